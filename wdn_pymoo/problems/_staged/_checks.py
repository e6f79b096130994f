"""What is wrong, missing or worth knowing, found before a run."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wdn_pymoo.errors import InputError, some
from wdn_pymoo.hydraulics import System, clock
from wdn_pymoo.modelling import check_supply
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._conditions import Conditions
from wdn_pymoo.problems._staged._costs import PAYING, Prices
from wdn_pymoo.problems._staged._growth import Growth
from wdn_pymoo.problems._staged._node_files import NodeFiles


def check_tree_supply(system: System, growth: Growth, conditions: Conditions, choices: Choices) -> None:
    """Refuse demand behind closed links, and a pressure that the sources and pumps cannot give."""
    buildable = np.array([pipe.link for pipe in choices.pipes if pipe.action == "build"], dtype=int)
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


def check_prices(files: NodeFiles, prices: Prices, wanted: Sequence[str], is_price_given: bool) -> None:
    """Ask for what an objective needs, and would else take to be free."""
    system, conditions, choices, pumps = (
        files.system,
        files.conditions,
        files.choices,
        len(files.system.pumps),
    )
    if np.isnan(choices.carbon).any() and (prices.carbon_price or "carbon" in wanted):
        raise InputError(
            "Carbon needs a price list with a carbon column, in t CO2 for each metre. It may be 0."
        )
    uses_energy = prices.energy_price or prices.energy_carbon or "energy" in wanted
    if pumps and conditions.untimed and uses_energy:
        raise InputError(
            f"The pumps' energy needs the hours_per_day of condition {some(conditions.untimed)}. "
            "Give it, or 0 for a rare one such as a fire."
        )
    for name, has, what in (
        ("energy", pumps, "a pump"),
        ("energy_cost", pumps and prices.energy_price, "a pump and an energy_price"),
        ("carbon_cost", prices.carbon_price, "a carbon_price"),
    ):
        if name in wanted and not has:
            raise InputError(f"The objective '{name}' is 0 without {what}. Add that, or drop the objective.")
    if prices.station_cost and not choices.pumps:
        raise InputError("station_cost prices the pumps in pump_heads, and there are none. Name them.")
    if pumps and PAYING & set(wanted) and not (is_price_given or prices.energy_price):
        raise InputError(
            f"The energy of pump {some(system.link_ids[k] for k in system.pumps)} has no price, so pumping "
            "would cost nothing. Give energy_price for a kWh; it may be 0."
        )
    if (
        choices.pumps
        and prices.station_cost is None
        and ({"capital_cost"} | PAYING - {"energy_cost"}) & set(wanted)
    ):
        raise InputError(
            f"Pump {some(choices.pumps)} has heads to choose from, but its station has no price, so any size "
            "would cost nothing. Give station_cost; it may be 0."
        )
    if pumps and uses_energy and conditions.hours.sum() < 24 - 1e-6:
        raise InputError(
            f"The conditions' hours_per_day sum to {conditions.hours.sum():g}, so the rest of the day "
            "would use no energy. Add a condition for it, with demand_factor = 0 if nothing is drawn then."
        )


def remarks(files: NodeFiles, prices: Prices, objectives: Sequence[str], holds_period: bool) -> Iterator[str]:
    """Sentences on what is judged, and how."""
    system, conditions, choices = files.system, files.conditions, files.choices
    at_peak = [one.hour is None for one in conditions.given]
    if system.peak_time is not None and any(at_peak):
        hours = some(map(clock, np.unique(conditions.time[:, at_peak])))
        yield f"Conditions without an hour are solved at each tree node's peak-demand hour: {hours}."
    if holds_period:
        yield f"Each tree node must also hold through the file's period of {system.period / 3600:g} h."
        if choices.pumps:
            yield (
                f"In that period a designed pump keeps its duty of condition '{conditions.names[0]}', "
                "and EPANET runs each plan's file, which is slow."
            )
    elif system.varies:
        yield "Only the conditions are judged: steady states, with tanks at their initial levels."
    if files.growth.unused:
        yield f"No branch names area {some(files.growth.unused)}, so it stands from the start."
    if "pressure_violation" in objectives and not (conditions.admissible < conditions.desirable).any():
        yield "No admissible_pressure is below min_pressure, so no feasible plan has a violation."
    drawing = np.any([state.demand > 0 for state in conditions.states], axis=0)
    if (free := drawing & np.isnan(conditions.desirable).all(axis=0)).any():
        yield f"Junction {some(np.array(system.node_ids)[free])} has demand but no minimum pressure."
    if choices.pumps and not prices.station_cost:
        yield "Pumping stations are free."
    if len(system.pumps) and not prices.energy_price:
        yield "Pumping is free."
    elif len(system.pumps):
        yield f"A kWh costs {prices.energy_price:g}, at an efficiency of {prices.pump_efficiency:.0%}."
