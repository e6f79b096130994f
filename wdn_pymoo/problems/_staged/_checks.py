"""What no plan can mend, found before a run."""

from dataclasses import replace

import numpy as np

from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import System
from wdn_pymoo.modelling import check_supply
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._conditions import Conditions
from wdn_pymoo.problems._staged._growth import Growth


def check_tree_supply(system: System, growth: Growth, conditions: Conditions, choices: Choices) -> None:
    """Refuse demand behind closed links, and a pressure that the sources and pumps cannot give."""
    buildable = np.array([pipe.link for pipe in choices.pipes if pipe.stage is None], dtype=int)
    opened = np.isin(system.link_ids, [*choices.opened, *choices.pumps])
    on_curves = np.setdiff1d(system.pumps, choices.pump_links)
    tallest = np.append([choices.value[c.first + c.options - 1] for c in choices.all], 0)
    for index, node in enumerate(growth.nodes):
        states = [
            replace(
                state,
                name=f"{node.name}, {state.name}",
                demand=conditions.demand(index, place),
                closed=(state.closed & ~opened) | ~growth.has_link[index],
            )
            for place, state in enumerate(conditions.states[at] for at in conditions.state_of[index])
        ]
        if node.add or not index:
            check_supply(system, states, buildable, None)
        if growth.has_link[index, on_curves].any():
            continue
        sources = system.n_junctions + np.flatnonzero(growth.has_node[index, system.n_junctions :])
        for place, state in enumerate(states):
            lift = tallest[choices.head_choice[index, place]].sum()
            highest, required = state.head[sources].max() + lift, conditions.required(index, place)
            short = np.nan_to_num(system.elevation + required - highest)
            if short.max() > 0 and state.demand.min() >= 0:
                worst, ids = short.argmax(), np.array(system.node_ids)
                raise InputError(
                    f"{system.network.name}: at '{state.name}' no source can give the pressure that is "
                    f"required at junction {some(ids[short > 0])}. Water can reach {highest:.2f} m, so "
                    f"{ids[worst]} gets at most {highest - system.elevation[worst]:.2f} m of the "
                    f"{required[worst]:.2f} m. Lower min_pressure there, or pump higher."
                )
