"""Cut and splice as a pymoo operator."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.variable import get
from pymoo.util import default_random_state

from wdn_pymoo.algorithms._mofmga._genes import rewritten
from wdn_pymoo.algorithms._mofmga._space import Space
from wdn_pymoo.algorithms._mofmga._strings import Strings, cut_and_splice
from wdn_pymoo.algorithms._settings import fraction
from wdn_pymoo.errors import InputError


@dataclass
class Brood:
    """The strings of a crossover's children, in pymoo's order, and the templates that they are read on.

    pymoo's ``_do`` takes and gives whole designs alone, so this goes beside them. Each string begins as that
    of the parent who gives the child its head, and :class:`CutAndSplice` replaces it.
    """

    strings: Strings
    templates: np.ndarray

    def expressing(self, X: np.ndarray) -> Strings:
        """The strings, with genes in front wherever the operator has made other designs."""
        return rewritten(self.strings, self.strings.express(self.templates), X)


class CutAndSplice(Crossover):
    """The messy GA's crossover, for :class:`MOFMGA` or any of pymoo's genetic algorithms.

    Each parent's string of genes may be cut, and its head is spliced to the other's tail. Short strings are
    seldom cut, so they double in length; long ones cross much as at one point.

    An individual keeps its string in ``individual.get("genes")``: rows of (locus, allele). One that has none
    starts with a gene for every variable, in random order. Where a mutation has changed ``X``, the genes
    follow it. The parent that gave the head fills the loci that a child does not name.

    Parameters
    ----------
    cut_rate
        A string is cut with probability ``cut_rate * (length - 1)``. By default ``1 / n_var``.
    splice_prob
        The probability that a head gets a tail. A string is clipped to ``2 * n_var`` genes.
    **kwargs
        Those of pymoo's ``Crossover``, such as ``repair``.
    """

    def __init__(self, cut_rate: float | None = None, splice_prob: float = 1.0, **kwargs: Any) -> None:
        super().__init__(n_parents=2, n_offsprings=2, **{"prob": 1.0} | kwargs)
        self.cut_rate = None if cut_rate is None else fraction("cut_rate", cut_rate)
        self.splice_prob = fraction("splice_prob", splice_prob)

    @default_random_state
    def do(
        self,
        problem: Problem,
        pop: Population,
        parents: np.ndarray | None = None,
        *args: Any,
        random_state: Any = None,
        **kwargs: Any,
    ) -> Population:
        """Two children for each pair in ``pop``, or for each pair of its indices in ``parents``."""
        pairs = pop if parents is None else [pop[mating] for mating in parents]
        members = [pair[side] for side in (0, 1) for pair in pairs]
        if "brood" in kwargs:  # MOFMGA keeps the strings itself
            X = np.array([member.X for member in members])
            return Population.new("X", self._children(problem, X, random_state, kwargs))
        space = Space(problem)
        X = space.from_problem([member.X for member in members])
        strings = [_string(m.get("genes"), x, random_state) for m, x in zip(members, X, strict=True)]
        brood = Brood(Strings.join(strings), X)
        X = self._children(problem, X, random_state, kwargs | {"brood": brood})
        children = brood.expressing(X)
        offspring = Population.new("X", space.to_problem(X))
        genes = np.stack([children.loci, children.alleles], axis=2)
        for child, own, length in zip(offspring, genes, children.lengths, strict=True):
            child.set("genes", own[:length].copy())
        return offspring

    def _children(
        self, problem: Problem, X: np.ndarray, random: np.random.Generator, kwargs: dict[str, Any]
    ) -> np.ndarray:
        """Rows of children, from rows of all the first parents and then all the second."""
        parents = X.reshape(2, -1, X.shape[1])
        children = self._do(problem, parents.copy(), random_state=random, **kwargs)
        if ((prob := get(self.prob, size=parents.shape[1])) < 1).any():
            children = np.where((random.random(len(prob)) < prob)[:, None], children, parents)
        return children.reshape(X.shape)

    def _do(
        self, problem: Problem, X: np.ndarray, *args: Any, random_state: np.random.Generator, **kwargs: Any
    ) -> np.ndarray:
        """The children's designs by side, mating and variable. Their strings are left in ``brood``."""
        brood, (_, matings, n_var) = kwargs.get("brood"), X.shape
        if brood is None:
            whole = np.concatenate(X).astype(np.int64)
            brood = Brood(Strings.join([_string(None, x, random_state) for x in whole]), whole)
        rate = 1 / n_var if self.cut_rate is None else self.cut_rate
        first, second = brood.strings[:matings], brood.strings[matings:]
        brood.strings = cut_and_splice(first, second, rate, self.splice_prob, 2 * n_var, random_state)
        return brood.strings.express(brood.templates).reshape(X.shape)


def _string(genes: np.ndarray | None, x: np.ndarray, random: np.random.Generator) -> Strings:
    if genes is None:
        loci = random.permutation(len(x))
        return Strings(loci[None], x[loci][None])
    genes = np.array(genes, dtype=np.int64)
    if genes.ndim != 2 or genes.shape[1] != 2 or not ((genes[:, 0] >= 0) & (genes[:, 0] < len(x))).all():
        raise InputError(f"'genes' must be rows of (locus, allele), with loci from 0 to {len(x) - 1}.")
    loci, first = np.unique(genes[:, 0], return_index=True)
    genes[first, 1] = x[loci]
    return Strings(genes[None, :, 0], genes[None, :, 1])
