"""How high Eq. 4 can go, by mixed-integer programming on volumes alone.

With a mean supply m between a and b, the score k1 m - k2 s / m is at most k1 m - k2 s / b. Tangent planes
bound the standard deviation s from below, and the range of m is split until the bound meets a schedule.
"""

import heapq
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from wdn_pymoo.errors import InfeasibleError
from wdn_pymoo.problems._shortage._model import Model
from wdn_pymoo.problems._shortage._violations import volume

_GAP = 1e-5
_FEW_ZONES = 8
_RELAXED_GAP = 1e-3
_MOST_RELAXED = 60  # linear programmes that narrow the range before the integer ones start


@dataclass(frozen=True)
class Bound:
    """What no feasible schedule can beat.

    Attributes
    ----------
    score
        The bound on Eq. 4.
    converged
        Whether the programme was solved to the end. If not, more time may lower the bound.
    x
        The best schedule that the programme found, or None. Evaluate it, since it ignores the hydraulics.
    """

    score: float
    converged: bool
    x: np.ndarray | None


def _falls(count: int) -> np.ndarray:
    """A row for each interval, which gives 1 where a zone is shut at its start and -1 where it is opened."""
    return np.roll(np.eye(count), -1, axis=1) - np.eye(count)


class _Programme:
    """The variables are blocks: on or off, each zone's count and supply, the volumes held, m and s,
    and whether a zone is shut at an interval's start."""

    def __init__(self, model: Model, full_pressure: bool) -> None:
        self.model, timeline, stores = model, model.timeline, model.stores
        zones, intervals, steps = len(model.zones), timeline.n_intervals, timeline.n_steps
        self.sizes = {"on": zones * intervals, "count": zones, "supply": zones, "held": steps, "m": 1, "s": 1}
        self.sizes["shut"] = 0 if model.most_closures is None else zones * intervals
        self.size_of_zone = np.bincount(model.zone_of) / len(model.zone_of)
        self.worth = timeline.by_interval(model.weight)
        self.unit = model.total / 1000  # m³: volumes near 1 suit the solver's tolerances
        eye, slack = sparse.eye_array(zones), model.tolerance * len(stores.names) / self.unit
        self.basic = [
            self.row(0, 0, on=sparse.kron(eye, np.ones((1, intervals))), count=-eye),
            self.row(0, 0 if full_pressure else np.inf, on=sparse.kron(eye, self.worth[None]), supply=-eye),
            self.row(0, 0, supply=self.size_of_zone[None], m=[[-1]]),
        ]
        step, zone = np.divmod(np.arange(steps * zones), zones)
        drawn = sparse.coo_array(
            (
                model.zone_demand.ravel() / self.unit,
                (step, zone * intervals + step // timeline.steps_per_interval),
            )
        )
        inflow = model.pooled_inflow / self.unit
        inflow[0] += stores.initial.sum() / self.unit
        change = sparse.eye_array(steps) - sparse.eye_array(steps, k=-1)
        lossy = stores.spill.any() or model.system.has_emitter.any()
        if model.has_storage:
            self.basic.append(self.row(-np.inf if lossy else inflow, inflow, on=drawn, held=change))
        self.volumes = np.asarray(drawn.sum(axis=0)).ravel()
        self.low, self.high = np.zeros(sum(self.sizes.values())), np.ones(sum(self.sizes.values()))
        self.high[self.at("count")] = intervals
        self.low[model.n_switched * intervals : zones * intervals] = 1
        self.low[self.at("held")], self.high[self.at("held")] = (
            -slack,
            stores.capacity.sum() / self.unit + slack,
        )
        self.low[self.at("held").stop - 1] = stores.initial.sum() / self.unit - slack
        self.owed = model.owed[model.kinds.zone]
        self.limits = {"justice": self.row(self.owed - 1e-9, np.inf, on=model.kinds.shares)}
        if model.longest_outage is not None:
            self.limits["outage"] = self._outage(model.longest_outage)
        if model.most_closures is not None:
            self.limits |= self._closures(model.most_closures)
        if model.crew is not None:
            self.limits["crew"] = self.row(0, 0, on=sparse.kron(eye, _falls(intervals)[~model.crew]))
        if np.isfinite(model.allowance):
            most = (model.allowance + 1e-9 * model.total) / self.unit
            self.limits["available"] = self.row(-np.inf, most, on=self.volumes[None])
        self.planes: list[LinearConstraint] = []
        if zones <= _FEW_ZONES:  # the planes that are exact wherever the supplies take two values
            for subset in range(1, 2**zones - 1):
                self.score(subset >> np.arange(zones) & 1)

    def at(self, block: str) -> slice:
        start = sum(list(self.sizes.values())[: list(self.sizes).index(block)])
        return slice(start, start + self.sizes[block])

    def row(self, low: object, high: object, **blocks: object) -> LinearConstraint:
        given = {name: sparse.coo_array(block) for name, block in blocks.items()}
        height = next(iter(given.values())).shape[0]
        parts = [given.get(name, sparse.coo_array((height, size))) for name, size in self.sizes.items()]
        return LinearConstraint(sparse.hstack(parts, format="csr"), low, high)

    def _closures(self, most: np.ndarray) -> dict[str, LinearConstraint]:
        zones, count = self.model.shape
        falls = _falls(count)
        each = sparse.eye_array(zones)
        return {
            "shut": self.row(-np.inf, 0, on=sparse.kron(each, falls), shut=-sparse.eye_array(zones * count)),
            "closures": self.row(0, most, shut=sparse.kron(each, np.ones((1, count)))),
        }

    def _outage(self, longest: np.ndarray) -> LinearConstraint:
        count, windows = self.model.timeline.n_intervals, {}
        for most in np.unique(longest).tolist():
            start = np.repeat(np.arange(count), most + 1)
            ends = start, (start + np.tile(np.arange(most + 1), count)) % count
            windows[most] = sparse.coo_array((np.ones(len(start)), ends))
        least = np.repeat(longest < count, count)
        return self.row(least, np.inf, on=sparse.block_diag([windows[most] for most in longest.tolist()]))

    def solve(
        self,
        cost: Mapping[str, float | np.ndarray],
        rows: list[LinearConstraint],
        whole: bool,
        seconds: float,
        span: tuple[float, float] = (0, 1),
    ) -> OptimizeResult:
        """scipy's result of minimising a cost given by block."""
        weights, low, high = np.zeros(len(self.low)), self.low.copy(), self.high.copy()
        for block, weight in cost.items():
            weights[self.at(block)] = weight
        low[self.at("m")], high[self.at("m")] = span
        integers = np.arange(len(low)) < (self.at("count").stop if whole else 0)
        options = {"time_limit": max(seconds, 0.05), "mip_rel_gap": 1e-6}
        return milp(
            weights, constraints=rows, integrality=integers, bounds=Bounds(low, high), options=options
        )

    def score(self, supply: np.ndarray) -> tuple[float, float, float]:
        """The score, mean and deviation of the zones' supplies. The tangent plane there is kept."""
        mean = float(self.size_of_zone @ supply)
        deviation = float(np.sqrt(self.size_of_zone @ (supply - mean) ** 2))
        if deviation > 1e-7:
            slope = self.size_of_zone * (supply - mean) / deviation
            self.planes.append(self.row(-np.inf, 0, supply=slope[None], s=[[-1]]))
        return self.model.k1 * mean - self.model.k2 * deviation / max(mean, 1e-12), mean, deviation

    def thirst(self, seconds: float) -> str:
        """A sentence if the least that the zones' own limits allow is more than is available."""
        model, rows = self.model, [row for name, row in self.limits.items() if name != "available"]
        result = self.solve({"on": self.volumes}, rows, True, seconds)
        if result.x is None or (least := result.mip_dual_bound * self.unit) <= model.allowance:
            return ""
        needed = (result.x[self.at("on")] * self.volumes).reshape(model.shape).sum(axis=1) * self.unit
        demand = model.zone_demand.sum(axis=0)
        zone = int((needed - model.allowance / model.total * demand)[: model.n_switched].argmax())
        remedies = ["lower justice", "shorten supply_hours"]
        if "outage" in self.limits:
            remedies.append("raise max_outage_hours")
        if "closures" in self.limits:
            remedies.append("raise max_closures")
        if "crew" in self.limits:
            remedies.append("lengthen crew_hours")
        return (
            f"Zone {model.zones[zone]} stands in the way: "
            f"within its limits it draws {needed[zone] / demand[zone]:.1%} of its demand. "
            f"The zones together need at least {least / model.total:.1%}, against "
            f"{model.allowance / model.total:.1%} available. Raise available, or {', or '.join(remedies)}."
        )

    def shortfall(self, whole: bool, seconds: float) -> str:
        """Why there is no schedule: the first limit that cannot be met, and by how much."""
        model, held = self.model, self.at("held")
        if "available" in self.limits and (reason := self.thirst(seconds / 2)):
            return reason
        needed = [*self.basic, *(limit for name, limit in self.limits.items() if name != "justice")]
        self.high[self.at("s")] = 1e9  # here s is what the limit lacks
        fair = model.kinds.shares
        lacking = self.row(self.owed, np.inf, on=fair, s=np.ones((fair.shape[0], 1)))
        result = self.solve({"s": 1}, [*needed, lacking], whole, seconds / 2)
        if result.x is not None:
            least = max(result.mip_dual_bound if whole else result.fun, 0)
            owed = self.owed[(self.owed - fair @ result.x[self.at("on")]).argmax()]
            return (
                "Justice cannot be met: the worst-served junction can get at most "
                f"{owed - least:.1%} "
                f"of its demand, against {owed:.1%}. Lower justice, or add storage or inflow."
            )
        low, high, ones = self.low[held].copy(), self.high[held].copy(), np.ones((self.sizes["held"], 1))
        self.low[held], self.high[held], eye = -np.inf, np.inf, sparse.eye_array(len(ones))
        within = [self.row(low, np.inf, held=eye, s=ones), self.row(-np.inf, high, held=eye, s=-ones)]
        result = self.solve({"s": 1}, [*needed, *within], whole, seconds / 2)
        if result.x is None:
            return "The limits on storage cannot be met. Add storage or inflow."
        amount = volume(max(result.mip_dual_bound if whole else result.fun, 0) * self.unit)
        if (result.x[held] - high).max() > (low - result.x[held]).max():
            return "The storage overflows by at least " + amount + ". Add capacity, or set spill=True."
        remedy = "Add" if model.longest_outage is None else "Raise max_outage_hours, or add"
        return "The storage falls at least " + amount + f" short. {remedy} storage or inflow."


def upper_bound(model: Model, seconds: float, full_pressure: bool) -> Bound:
    """Without ``full_pressure``, an hour may count for less than 1, which can even out the supplies."""
    deadline, programme = time.monotonic() + seconds, _Programme(model, full_pressure)
    even = full_pressure and np.ptp(programme.worth) < 1e-12
    grid = 1 / (len(model.zone_of) * len(programme.worth))  # with even weights, m is a multiple of this
    spans, x = [(-model.k1, 0.0, 1.0)], None
    for whole in (False, True):
        best, gap, solves = -np.inf, _GAP if whole else _RELAXED_GAP, 0
        while spans and -spans[0][0] > best + gap and (whole or solves < _MOST_RELAXED):
            if (left := deadline - time.monotonic()) <= 0 and (whole or solves):
                break
            (negated, a, b), solves = heapq.heappop(spans), solves + 1
            rows = [*programme.basic, *programme.limits.values(), *programme.planes]
            cost: dict[str, float] = {"m": -model.k1, "s": model.k2 / max(b, 1e-9)}
            result = programme.solve(cost, rows, whole, left / 2, (a - 1e-9, b + 1e-9))
            if result.status == 2:
                continue
            proven = result.mip_dual_bound if whole else result.fun
            negated = negated if proven is None else max(negated, proven)
            parts = [(a, b)]
            if result.x is not None:
                score, mean, deviation = programme.score(result.x[programme.at("supply")])
                if score > best:
                    best, x = score, np.rint(result.x[programme.at("on")]).astype(int) if whole else None
                if deviation * model.k2 * (1 / max(mean, 1e-9) - 1 / max(b, 1e-9)) > gap / 2:
                    cut = max(mean, (3 * a + b) / 4)
                    below = np.floor(cut / grid + 1e-6) * grid
                    parts = [(a, below), (below + grid, b)] if even else [(a, cut), (cut, b)]
            for low, high in parts:
                heapq.heappush(spans, (max(negated, -model.k1 * high), low, high))
        if not spans:
            raise InfeasibleError("No schedule meets the limits. " + programme.shortfall(whole, seconds))
    if x is not None:
        x = x[: model.n_var]
    return Bound(math.ceil(-spans[0][0] * 1e9) / 1e9, bool(-spans[0][0] <= best + _GAP), x)


def no_room(model: Model, seconds: float) -> str:
    """Why the volumes allow no schedule, if that can be proved in about this time. Otherwise nothing."""
    programme = _Programme(model, False)
    if np.isfinite(model.allowance) and not model.has_storage:
        return programme.thirst(seconds)
    result = programme.solve({}, [*programme.basic, *programme.limits.values()], True, seconds / 2)
    return programme.shortfall(True, seconds / 2) if result.status == 2 else ""
