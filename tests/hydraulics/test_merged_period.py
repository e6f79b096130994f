"""A pipe and its twin, solved as one."""

import numpy as np
import pytest
from random_towns import random_town

from wdn_pymoo.hydraulics import Levers, System, open_period
from wdn_pymoo.network import Network, NewPipe


@pytest.mark.parametrize("headloss", ["H-W", "C-M"])
def test_twins_add_no_loops_and_carry_what_they_do_in_epanet(headloss):
    text = random_town(2, others=False, patterns=True, level_controls=True, headloss=headloss)
    town = System(Network.from_text(text))
    old = np.flatnonzero(town.is_pipe & (np.maximum(town.start, town.end) < town.n_junctions))[:6]
    ends = [(town.node_ids[town.start[k]], town.node_ids[town.end[k]]) for k in old]
    added = [
        NewPipe(f"twin{k}", *pair, 300, 0.1, town.roughness[k]) for k, pair in zip(old, ends, strict=True)
    ]
    system = System(town.network.edited(added))
    new = system.find("pipe", [pipe.id for pipe in added], "pipes")
    levers = Levers(pipes=np.r_[old, new], optional=new, merges=True)
    diameter = [[*system.diameter[old], 0.1, 0, 0.2, 0.15, 0, 0.3]]
    engines = [open_period(system, levers, engine=name) for name in ("compiled", "epanet")]
    (ours, (our_steps,)), (theirs, (their_steps,)) = (
        one.traces(one.designs(diameter=diameter)) for one in engines
    )
    assert ours.fastest == pytest.approx(theirs.fastest, abs=2e-3)
    assert ours.lowest == pytest.approx(theirs.lowest, abs=0.01)
    assert our_steps.flow[0] == pytest.approx(their_steps.flow[0], abs=2e-5)
    assert len(engines[0].graph.part_at) == len(open_period(town, Levers(), engine="compiled").graph.part_at)
