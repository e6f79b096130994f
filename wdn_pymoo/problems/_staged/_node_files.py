"""A plan's EPANET file at each tree node."""

from dataclasses import dataclass, replace

import numpy as np

from wdn_pymoo.hydraulics import System
from wdn_pymoo.network import Edit, Network, SetPipe
from wdn_pymoo.problems._staged import _files as files
from wdn_pymoo.problems._staged._choices import Choices
from wdn_pymoo.problems._staged._conditions import Conditions
from wdn_pymoo.problems._staged._growth import Growth


@dataclass(frozen=True)
class NodeFiles:
    """Edits the user's file. ``rows`` is one plan's row of `Choices.rows`.

    ``flows`` are those of the designed pumps in m³/s, by condition and pump, at that tree node.
    """

    system: System
    growth: Growth
    conditions: Conditions
    choices: Choices

    def through_period(self, rows: np.ndarray, node: int, flows: np.ndarray) -> Network:
        """With the file's own times and patterns. Designed pumps keep the first condition's duty."""
        return self._present(self._grown(self._built(self.system.network, rows, node, 0, flows), node), node)

    def today(self) -> Network:
        """As it stands before the plan's first works."""
        nodes, links, factor = self.growth.today
        network = files.scaled(self.system.network, dict(zip(self.system.node_ids, factor, strict=True)))
        return self._only(network, nodes, links)

    def in_condition(self, rows: np.ndarray, node: int, place: int, flows: np.ndarray) -> Network:
        """One moment, if the condition has an hour or demands of its own; else the period that it is in."""
        system, conditions, network = self.system, self.conditions, self.system.network
        state = conditions.states[conditions.state_of[node, place]]
        if system.varies and (state.own_demand or conditions.given[place].hour is not None):
            network = files.at_moment(system, state.time)
        network = self._built(network, rows, node, place, flows)
        if state.own_demand:
            return self._present(files.with_demands(network, system, conditions.demand(node, place)), node)
        return self._present(self._grown(network, node), node)

    def _built(self, network: Network, rows: np.ndarray, node: int, place: int, flows: np.ndarray) -> Network:
        choices = self.choices
        twins = {twin.id: twin for twin in choices.twins}
        edits: list[Edit] = []
        for pipe, row in zip(choices.pipes, rows[choices.pipe_choice[node]], strict=True):
            name, diameter, roughness = pipe.slot.pipe, choices.value[row], choices.roughness[row]
            if diameter and name in twins:
                edits.append(replace(twins[name], diameter=diameter, roughness=roughness))
            elif diameter:
                edits.append(SetPipe(name, diameter, roughness, False if name in choices.opened else None))
            elif row and name not in twins:
                edits.append(SetPipe(name, closed=True))
        network = network.edited(edits)
        if not choices.pumps:
            return network
        heads = choices.value[rows[choices.head_choice[node, place]]]
        duties = {p: (q, h) for p, q, h in zip(choices.pumps, flows[place], heads, strict=True) if q}
        network = files.held(network, {pump: pump not in duties for pump in choices.pumps})
        return files.with_duties(network, duties)

    def _grown(self, network: Network, node: int) -> Network:
        return files.scaled(network, dict(zip(self.system.node_ids, self.growth.factor[node], strict=True)))

    def _present(self, network: Network, node: int) -> Network:
        return self._only(network, self.growth.has_node[node], self.growth.has_link[node])

    def _only(self, network: Network, nodes: np.ndarray, links: np.ndarray) -> Network:
        system = self.system
        joined = np.isin(np.arange(len(system.node_ids)), [system.start[links], system.end[links]])
        absent = np.array(system.node_ids)[~(nodes & joined)]
        return files.without(network, set(absent), set(np.array(system.link_ids)[~links]))
