"""One schedule as EPANET runs its file, beside the file's own operation: tables and sentences."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdn_pymoo._io.shown_units import figure
from wdn_pymoo.hydraulics import Record
from wdn_pymoo.modelling import Switches, Verdict
from wdn_pymoo.problems._pumping._objectives import ScheduleObjectives

_DECIMALS = {"cost": 2, "starts": 0}
_WORTH_SAYING = 0.001  # of the water pumped: a smaller change in storage is not counted


@dataclass(frozen=True)
class Checked:
    """A run in EPANET, with the decided pumps' switching and how it stands against each limit."""

    run: Record
    switches: Switches
    verdict: Verdict

    def totals(self, objectives: ScheduleObjectives) -> dict[str, float]:
        """Every objective that can be measured."""
        outcome, starts = self.run.outcome, self.switches.starts.sum(axis=1)
        return {name: float(one.of_running(outcome, starts)[0]) for name, one in objectives.totals.items()}


def level_table(run: Record) -> pd.DataFrame:
    """m above the bottom, by tank, at every step."""
    system, hours = run.system, pd.Index(run.trace.time / 3600, name="time_h")
    levels = (run.trace.head - system.elevation)[:, system.tanks]
    return pd.DataFrame(levels, hours, np.array(system.node_ids)[system.tanks])


def _pumped(run: Record) -> np.ndarray:
    """m³ by pump."""
    return np.diff(run.trace.time) @ run.trace.flow[:-1, run.system.pumps]


def pump_table(design: Checked, given: Checked, decided: np.ndarray, has_prices: bool) -> pd.DataFrame:
    """A row for each pump: its work under the schedule, and under the file's own operation."""
    columns: dict[str, np.ndarray] = {}
    for prefix, checked in (("", design), ("given_", given)):
        run, starts = checked.run, checked.run.outcome.starts[0].copy()
        starts[decided] = checked.switches.starts[0]
        running = np.diff(run.trace.time) @ run.trace.is_open[:-1, run.system.pumps] / 3600
        own = {"starts": starts, "running_h": running, "pumped_m3": _pumped(run)}
        own["energy_kwh"] = run.outcome.energy[0]
        if has_prices:
            own["cost"] = run.outcome.energy_cost[0]
        columns |= {prefix + name: values.round(4) for name, values in own.items()}
    system = design.run.system
    return pd.DataFrame(columns, pd.Index(np.array(system.link_ids)[system.pumps], name="pump"))


def _stored(run: Record) -> float:
    """m³ in the tanks at the end, but for a constant."""
    system, total = run.system, 0.0
    for node, level in zip(system.tanks.tolist(), run.outcome.level_end[0], strict=True):
        curve = system.volume_curves.get(node)
        total += level * system.tank_area[node] if curve is None else np.interp(level, *curve.T)
    return float(total)


def storage_credit(design: Checked, given: Checked) -> tuple[float, str]:
    """What the water left in the tanks adds to a saving, as a share of today's bill, and a sentence on it.

    A m³ more or less at the end counts at today's mean for a m³ that is pumped into the network.
    """
    system, trace = given.run.system, given.run.trace
    reservoirs = np.flatnonzero(~system.is_tank)[system.n_junctions :]
    supplied = -np.diff(trace.time) @ trace.demand[:-1, reservoirs].sum(axis=1)
    pumped = _pumped(given.run).sum()
    pumped = min(pumped, supplied) if supplied > 0 else pumped  # boosters move the same water again
    gain = _stored(design.run) - _stored(given.run)
    if not abs(gain) > _WORTH_SAYING * pumped > 0:
        return 0.0, ""
    ours, theirs = design.run.outcome.level_end[0], given.run.outcome.level_end[0]
    tank = (np.sign(gain) * (ours - theirs)).argmax()
    words = "The tanks end with " + figure(abs(gain), "m³", ",.0f") + (" more" if gain > 0 else " less")
    words += f" than under the file's operation: tank {system.node_ids[system.tanks[tank]]} at "
    return gain / pumped, words + figure(ours[tank], "m") + " against " + figure(theirs[tank], "m") + "."


def comparison(design: Checked, given: Checked, objectives: ScheduleObjectives) -> list[str]:
    """The saving over the file's own operation, and what must be known to judge it."""
    ours, theirs = design.totals(objectives), given.totals(objectives)
    lead = next((name for name in ("cost", "energy") if name in ours), "energy")

    def shown(name: str, value: float) -> str:
        return f"{value:,.{_DECIMALS.get(name, 1)}f} {objectives.units[name]}".strip()

    lines = [f"Over {design.run.duration / 3600:g} h, against the file's own operation:"]
    for name in ours:
        change = f" ({ours[name] / theirs[name] - 1:+z.1%})" if theirs[name] > 0 else ""
        figures = f"{shown(name, ours[name])} against {shown(name, theirs[name])}"
        lines.append(f"  {name.replace('_', ' ')}: {figures}{change}")
    if theirs[lead] <= 0:
        return [*lines, "As given, the pumps cost nothing, so there is no saving to state."]
    saving = theirs[lead] - ours[lead]
    size = f"{shown(lead, abs(saving))}, or {abs(saving) / theirs[lead]:.1%} of the {lead}"
    lines.append(
        f"The saving is {size}." if saving >= 0 else f"There is no saving: the schedule adds {size}."
    )
    credit, left = storage_credit(design, given)
    if left:
        lines.append(left + f" Counting that water, the saving is {saving / theirs[lead] + credit:z.1%}.")
    if broken := given.verdict.failures:
        lines.append("The file's own operation does not keep to the same limits. " + broken[0])
    return lines
