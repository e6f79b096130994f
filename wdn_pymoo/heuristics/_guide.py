"""The ``starts`` and ``improve`` of a model that sizes pipes."""

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics._blend import blend
from wdn_pymoo.heuristics._districts import swap_districts
from wdn_pymoo.heuristics._exchange import Exchange
from wdn_pymoo.heuristics._local import LocalSearch
from wdn_pymoo.heuristics._measured import Measured, best_designs
from wdn_pymoo.heuristics._relax import relax
from wdn_pymoo.heuristics._sized_network import SizedNetwork, weights_of

_FEWEST_CELLS = 250  # links times loadings; with fewer, blind moves are far quicker than guided ones
_FEWEST_STEPS, _MOST_STEPS = 50, 300  # of a relaxation; a small budget goes to fewer designs
_BLENDS, _TRADES = 8, 12  # in a row, at most
_TIGHT = 0.2  # a margin
_SERVICE = 0.3, 100.0  # what all the service is worth along a front, in units of the scale's stake
_SWAPPING, _BLENDING, _RELAXING = 0.35, 0.6, 0.4  # each a share of the calls that the ones before it leave


class _Call:
    """One call of the guide. It gathers every design that is evaluated whole."""

    def __init__(self, subject: SizedNetwork, rng: np.random.Generator) -> None:
        self.subject, self.rng, self.found = subject, rng, list[Measured]()
        self.cheapening = LocalSearch(subject, 1.0 * subject.is_price, self.found)
        self.trades = _TRADES if subject.cells >= _FEWEST_CELLS else 2

    def lanes(self, effort: Effort) -> int:
        return int(np.clip(effort.evaluations / (3 * _FEWEST_STEPS), 1, self.subject.lanes))

    def services(self, count: int) -> np.ndarray:
        """For designs spread along the front. The first ones mind the cost alone."""
        subject = self.subject
        spread = 0 if subject.is_price.all() else count * 5 // 8
        shares = (np.arange(spread) + self.rng.random(spread)) / max(spread, 1)
        worth = _SERVICE[0] * (_SERVICE[1] / _SERVICE[0]) ** shares
        return np.r_[np.zeros(count - spread), worth * subject.scale.stake / subject.service_range]

    def relax(self, position: np.ndarray, service: np.ndarray, effort: Effort) -> None:
        """Size afresh from these positions, mend what comes of it, and go on with the cheapest."""
        subject, scale = self.subject, self.subject.scale
        if not effort.take(1):
            return
        room = subject.margins.room(subject.observe(*scale.pipes(1.0 * scale.top[None]))[1][0])
        steps = int(np.clip(30 * np.log2(len(scale.top)) - 120, _FEWEST_STEPS, _MOST_STEPS))
        X = relax(subject, room, np.clip(position, 0, scale.top), service, steps, effort.part(0.6))
        if not effort.take(len(X)):
            return
        rounded, cheap, best = subject.measure(X), np.flatnonzero(service == 0), None
        self.found.append(rounded.plain())
        hope = rounded.F[cheap] @ subject.is_price * (1 + 0.002 * np.log1p(rounded.violation[cheap]))
        for row in cheap[np.argsort(hope, kind="stable")][:3]:
            if best is None or best.violation[0] > 0:
                best = self.cheapening.mend(rounded.rows([row]), effort.part(0.7))
        if service.any():
            self.blend(rounded.rows(service > 0), service[service > 0], effort.part(0.5))
        if best is not None:
            self.cheapening.settle(best, self.trades, effort)

    def blend(self, designs: Measured, service: np.ndarray, effort: Effort) -> None:
        subject = self.subject
        if subject.service_column is not None:
            designs = blend(subject, designs, service, _BLENDS, self.found, effort.part(0.7))
        for row, weights in enumerate(weights_of(subject, service)):
            search, part = (
                LocalSearch(subject, weights, self.found),
                effort.part(1.5 / (len(service) - row + 0.5)),
            )
            base = search.mend(designs.rows([row]), part)
            if base.margins[0, :-1].min(initial=np.inf) < _TIGHT:  # blending knows the limits only by a price
                search.settle(base, self.trades if subject.is_linear else 1, part)


class Guide:
    """Keeps nothing between calls, so threads may share it."""

    def __init__(self, subject: SizedNetwork) -> None:
        self.subject = subject

    @property
    def pays(self) -> bool:
        """Whether :meth:`improve` is worth its time."""
        return self.subject.cells >= _FEWEST_CELLS

    def prepare(self) -> None:
        """Compile the kernels or load them from disk."""
        subject, effort = self.subject, Effort()
        base = subject.measure(subject.scale.options(subject.scale.top[None]))
        moves = subject.moves(base)
        moves.harm(np.zeros(base.margins.shape[1]))
        effects = (
            moves.linear(np.arange(0), moves.cost, effort)
            if subject.is_linear
            else moves.measured(np.arange(0), base.F[0], effort)
        )
        Exchange(base.X[0], effects, effort.rng).combined(base.X[0], base.margins[0])
        if subject.service_column is not None:
            moves.weighted(weights_of(subject, np.ones(1))[0])
            subject.uniformity.annealed(
                base.X[0], subject.scale.cost, np.zeros(subject.linear.system.n_junctions), 0, 0, effort.rng
            )

    def starts(self, effort: Effort) -> np.ndarray:
        """Designs along the whole front, by rising cost."""
        subject, scale, rng = self.subject, self.subject.scale, effort.rng
        call = _Call(subject, rng)
        count = call.lanes(effort)
        level = scale.top * rng.uniform(0.3, 0.55, (count, 1))
        if subject.varies and effort.take(1):  # the tanks and controls suit the pipes that there are
            call.found.append((given := subject.measure(subject.given[None])).plain())
            shed = call.cheapening.shed(call.cheapening.mend(given, effort.part(0.3)), effort.part(0.35))
            level = (scale.positions(given.X) + scale.positions(shed.X)) / 2
        call.relax(level + rng.uniform(-0.3, 0.3, (count, len(scale.top))), call.services(count), effort)
        return best_designs(call.found)

    def improve(self, X: np.ndarray, weights: np.ndarray, effort: Effort) -> np.ndarray:
        """Swap districts, blend the designs, size them afresh from where they are, or trade pipes in one."""
        subject, scale, rng = self.subject, self.subject.scale, effort.rng
        call = _Call(subject, rng)
        count = call.lanes(effort)
        rows, service = np.arange(count) % len(X), call.services(count)
        if is_aimed := subject.service_column is not None and len(X) > 1:
            price, worth = weights @ subject.is_price, weights[:, subject.service_column]
            most = 10 * _SERVICE[1] * scale.stake / subject.service_range
            aimed = np.minimum(worth / np.maximum(price, 1e-100), most) * np.exp(
                0.3 * rng.standard_normal(len(X))
            )
            service = aimed[rows]
        if is_aimed and rng.random() < _SWAPPING:
            if effort.take(len(X)):
                swap_districts(subject, subject.measure(X), weights_of(subject, aimed), call.found, effort)
        elif is_aimed and aimed.any() and rng.random() < _BLENDING:
            rows = np.flatnonzero(aimed)
            if effort.take(len(rows)):
                call.blend(subject.measure(X[rows]), aimed[rows], effort)
        elif rng.random() < _RELAXING:
            position = scale.positions(X[rows])
            call.relax(
                position + rng.uniform(0, 1.5, (count, 1)) * rng.random(position.shape), service, effort
            )
        elif effort.take(1):
            row = 0 if rng.random() < 0.5 else int(rng.integers(len(X)))
            search = LocalSearch(subject, weights[row], call.found)
            base = search.mend(subject.measure(X[[row]]), effort.part(0.8))
            if search.priced and not subject.is_linear:
                base = search.shed(base, effort.part(0.3))
            search.settle(base, call.trades, effort)
        return best_designs(call.found)
