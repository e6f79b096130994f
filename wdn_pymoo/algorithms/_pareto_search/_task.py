"""A pymoo problem as ParetoSearch sees it: options from 0, one row of values a design, and its hints."""

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem

from wdn_pymoo.algorithms._help import Help
from wdn_pymoo.algorithms._pareto_search import _k_walk as walk
from wdn_pymoo.algorithms._pareto_search._k_moves import Space
from wdn_pymoo.errors import InputError

_EQUALITY_TOLERANCE = 1e-4  # pymoo's
_SCRAMBLE = np.uint64(0xD1342543DE82EF95)  # keeps a move's stream apart from its walker's


def _bounds(problem: Problem) -> np.ndarray:
    if not 1 <= problem.n_obj <= 3:
        raise InputError(f"ParetoSearch takes one to three objectives, not {problem.n_obj}. Use NSGA-III.")
    kind = np.dtype(problem.vtype or int).kind
    bounded = isinstance(problem.xl, np.ndarray) and isinstance(problem.xu, np.ndarray)
    bounds = np.array([problem.xl, problem.xu] if bounded else [[0], [1 if kind == "b" else np.nan]], float)
    if kind not in "iub" or not np.array_equal(bounds, np.rint(bounds)) or np.abs(bounds).max() >= 2**30:
        raise InputError(
            "ParetoSearch needs integer variables with whole bounds within ±10⁹. "
            "Give the problem vtype=int, xl and xu, or use AMOSA or HBMO for real variables."
        )
    if (bounds[0] > bounds[1]).any():
        raise InputError(f"Variable {(bounds[0] > bounds[1]).argmax()} has xl above xu. Exchange them.")
    return np.broadcast_to(bounds, (2, problem.n_var)).astype(np.int32)


class Task:
    """A design's values are its objectives, its summed violation, and then ``G`` and ``H``."""

    def __init__(self, problem: Problem, offer: Help) -> None:
        self.problem = problem
        self.hints = offer.hints()
        self._offer = offer
        self.lower, upper = _bounds(problem)
        top, count = (upper - self.lower).astype(int), problem.n_var
        self.dtype = np.int16 if top.max() < 2**15 else np.int32
        self.width = problem.n_obj + 1 + problem.n_ieq_constr + problem.n_eq_constr
        near = self.hints.neighbours or [[j for j in (i - 1, i + 1) if 0 <= j < count] for i in range(count)]
        flat = np.array([other for others in near for other in others], dtype=int)
        priced, price = min((self.hints.prices or {0: np.empty((0, 0))}).items())
        self.space = Space(
            top, np.cumsum([0, *map(len, near)]), flat, price, priced, self.hints.move is not None
        )

    def starts(self, rng: np.random.Generator) -> tuple[np.ndarray, int]:
        """The problem's designs, level ones from the largest down and random ones; and the first's count."""
        top = self.space.top
        own = [design - self.lower for design in self._offer.starting_designs()]
        levels = np.rint(np.linspace(1, 0, min(top.max() + 1, 16))[:, None] * top)
        X = np.vstack([*own, levels, rng.integers(0, top + 1, (16, len(top)))])
        return X.astype(self.dtype), len(own)

    def propose(
        self, walkers: walk.Walkers, view: walk.View, who: np.ndarray, X: np.ndarray, allowed: np.ndarray
    ) -> None:
        """Fill a row of ``X`` for each walker in ``who``, which is sorted, and the rise that it allows."""
        walk.propose(self.space, walkers, view, who, X, allowed, np.empty(X.shape[1], int))
        if self.hints.move is not None and len(who):
            turn = (np.arange(len(who)) - np.searchsorted(who, who)).astype(np.uint64)
            X[:] = self.hints.move(X, (walkers.seed[who] + turn) * _SCRAMBLE)

    def variables(self, X: np.ndarray) -> np.ndarray:
        """Options as the problem's own values."""
        return (X + self.lower).astype(bool) if self.problem.vtype is bool else X + self.lower

    def evaluate(self, X: np.ndarray) -> np.ndarray:
        """The values of designs. The violation is infinite where one of them is not a number."""
        n_obj, values = self.problem.n_obj, np.empty((len(X), self.width))
        if not len(X):
            return values
        if self.hints.evaluate is not None:
            values[:, :n_obj], G = self.hints.evaluate(X)
            values[:, n_obj], values[:, n_obj + 1 :] = G.sum(axis=1), G
            return values
        variables = self.variables(X.astype(int))
        out = self.problem.evaluate(variables, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return self._values(out["F"], out.get("G"), out.get("H"))

    def told(self, designs: Population) -> tuple[np.ndarray, np.ndarray]:
        """The options and values of designs that the caller has evaluated."""
        if any(one.F is None or np.size(one.F) != self.problem.n_obj for one in designs):
            raise InputError("tell got designs without F. Evaluate those of ask first, and give them back.")
        X, F, G, H = designs.get("X", "F", "G", "H")
        return (np.rint(X.astype(float)) - self.lower).astype(self.dtype), self._values(F, G, H)

    def _values(self, F: np.ndarray, G: np.ndarray | None, H: np.ndarray | None) -> np.ndarray:
        """pymoo's wrappers that do away with the constraints give no ``G`` or ``H``."""
        G = np.asarray(G).reshape(len(F), -1) if self.problem.n_ieq_constr else np.empty((len(F), 0))
        H = np.asarray(H).reshape(len(F), -1) if self.problem.n_eq_constr else np.empty((len(F), 0))
        violation = np.maximum(G, 0).sum(axis=1) + np.maximum(np.abs(H) - _EQUALITY_TOLERANCE, 0).sum(axis=1)
        sound = np.isfinite(F).all(axis=1) & np.isfinite(violation)
        return np.column_stack([F, np.where(sound, violation, np.inf), G, H]).astype(float)

    def population(self, X: np.ndarray, values: np.ndarray) -> Population:
        n_obj = self.problem.n_obj
        F, CV, G, H = np.split(values, [n_obj, n_obj + 1, n_obj + 1 + self.problem.n_ieq_constr], axis=1)
        return Population.new(X=self.variables(X), F=F, CV=CV, G=G, H=H)
