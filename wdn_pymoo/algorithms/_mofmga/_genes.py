"""Where new genes come from, and how fast filtering takes them away."""

import math

import numpy as np

from wdn_pymoo.algorithms._mofmga._space import Space
from wdn_pymoo.algorithms._mofmga._strings import NO_GENE, Strings

_CONFIDENCE = 0.95
_KEPT = 0.6  # of a string's genes, in a round of filtering
_JUMP_SHARE = 0.2  # of new genes have any allele; the rest are one step from the present one


def lengths(n_var: int, order: int) -> list[int]:
    """The length of an era's first strings, and then after each round of filtering."""
    schedule = [max(n_var - order, order)]
    while schedule[-1] > order:
        schedule.append(max(int(schedule[-1] * _KEPT), order))
    return schedule


def complete_size(space: Space, order: int, length: int) -> float:
    """How many random strings it takes to hold any given block of an order, with 95% probability."""
    loci = math.prod((length - i) / (space.n_var - i) for i in range(order))
    alleles = math.prod((1 / np.sort(space.xu - space.xl + 1)[-order:]).tolist())
    return -math.log(1 - _CONFIDENCE) / max(loci * alleles, 1e-300)


def first_strings(
    space: Space,
    bases: np.ndarray,
    donors: np.ndarray,
    n_uniform: int,
    length: int,
    random: np.random.Generator,
) -> Strings:
    """A string on random loci for each row of ``bases``. The first ``n_uniform`` have random alleles.

    Few of those are feasible on a tightly constrained problem. So each of the rest takes the alleles of its
    base or its donor, and moves from one to all of them by a step.
    """
    count = len(bases)
    loci = random.permuted(np.tile(np.arange(space.n_var), (count, 1)), axis=1)[:, :length]
    alleles = np.take_along_axis(np.where(random.random((count, 1)) < 0.5, donors, bases), loci, axis=1)
    moved = random.random(loci.shape) < space.n_var ** -random.random((count, 1))
    alleles = np.where(moved, space.stepped(loci, alleles, random), alleles)
    alleles[:n_uniform] = space.uniform(loci[:n_uniform], random)
    return Strings(loci, alleles)


def mutated(
    space: Space, strings: Strings, X: np.ndarray, which: np.ndarray, random: np.random.Generator
) -> Strings:
    """The strings, which express ``X``, with a new gene in front of some."""
    loci = random.integers(space.n_var, size=(len(X), 1))
    stepped = space.stepped(loci, np.take_along_axis(X, loci, axis=1), random)
    alleles = np.where(random.random(loci.shape) < _JUMP_SHARE, space.uniform(loci, random), stepped)
    return Strings(np.where(which[:, None], loci, NO_GENE), alleles).followed_by(strings)


def rewritten(strings: Strings, X: np.ndarray, wanted: np.ndarray) -> Strings:
    """The strings, which express ``X``, with the genes in front that make them express ``wanted``."""
    if np.array_equal(wanted, X):
        return strings
    every = Strings(np.tile(np.arange(X.shape[1]), (len(X), 1)), wanted)
    return every.kept(wanted != X).followed_by(strings)
