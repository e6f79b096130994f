"""Batches of messy chromosomes: lists of (locus, allele) genes that may miss or repeat a locus."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

NO_GENE = -1  # the locus that pads a short string


@dataclass(frozen=True)
class Strings:
    """A string in each row, genes first and padding last."""

    loci: np.ndarray
    alleles: np.ndarray

    @classmethod
    def join(cls, batches: Sequence["Strings"]) -> "Strings":
        """The batches one after another."""
        shape = sum(map(len, batches)), max(batch.loci.shape[1] for batch in batches)
        loci, alleles, start = np.full(shape, NO_GENE), np.zeros(shape, np.int64), 0
        for batch in batches:
            block = np.s_[start : start + len(batch), : batch.loci.shape[1]]
            loci[block], alleles[block] = batch.loci, batch.alleles
            start += len(batch)
        return cls(loci, alleles)

    def __len__(self) -> int:
        return len(self.loci)

    def __getitem__(self, rows: np.ndarray | slice) -> "Strings":
        return Strings(self.loci[rows], self.alleles[rows])

    @property
    def lengths(self) -> np.ndarray:
        return (self.loci != NO_GENE).sum(axis=1)

    def express(self, templates: np.ndarray) -> np.ndarray:
        """The designs: the first gene for a locus wins, and each string's template fills the gaps."""
        X = np.array(templates, dtype=np.int64)
        rows, places = np.nonzero(self.loci != NO_GENE)
        first = np.full(X.size, self.loci.shape[1])
        np.minimum.at(first, rows * X.shape[1] + self.loci[rows, places], places)
        named = np.flatnonzero(first < self.loci.shape[1])
        X.flat[named] = self.alleles[named // X.shape[1], first[named]]
        return X

    def kept(self, keep: np.ndarray) -> "Strings":
        """The strings with only some of their genes, in the same order."""
        keep = keep & (self.loci != NO_GENE)
        counts = keep.sum(axis=1)
        filled = np.arange(max(counts.max(), 1)) < counts[:, None]
        loci, alleles = np.full(filled.shape, NO_GENE), np.zeros(filled.shape, np.int64)
        loci[filled], alleles[filled] = self.loci[keep], self.alleles[keep]
        return Strings(loci, alleles)

    def followed_by(self, other: "Strings") -> "Strings":
        """Each string with the other batch's genes after its own."""
        both = Strings(np.hstack([self.loci, other.loci]), np.hstack([self.alleles, other.alleles]))
        return both.kept(np.array(True))

    def shortened(self, length: int, random: np.random.Generator) -> "Strings":
        """The strings with genes deleted at random, down to a length."""
        lots = np.where(self.loci == NO_GENE, 2.0, random.random(self.loci.shape))
        return self.kept(lots <= np.sort(lots, axis=1)[:, [min(length, lots.shape[1]) - 1]])

    def masks(self, n_var: int) -> np.ndarray:
        """The loci that each string names, as packed bits."""
        named = np.zeros((len(self), 64 * (n_var // 64 + 1)), dtype=bool)
        named[np.arange(len(self))[:, None], self.loci] = True
        named[:, NO_GENE] = False
        return np.packbits(named, axis=1).view(np.uint64)


def cut_and_splice(
    first: Strings,
    second: Strings,
    cut_rate: float,
    splice_prob: float,
    longest: int,
    random: np.random.Generator,
) -> Strings:
    """Two children of each pair: all that start with the first's head, then all that start with the second's.

    A string is cut with probability ``cut_rate * (length - 1)``. One that is not cut is both head and tail.
    """
    parents = Strings.join([first, second])
    joints = np.maximum(parents.lengths - 1, 0)[:, None]
    cut = random.random(joints.shape) < cut_rate * joints
    before = np.arange(parents.loci.shape[1]) <= random.integers(np.maximum(joints, 1))
    spliced = random.random(joints.shape) < splice_prob
    mates = np.roll(np.arange(len(parents)), len(first))
    children = parents.kept(before | ~cut).followed_by(parents.kept((~before | ~cut) & spliced)[mates])
    return Strings(children.loci[:, :longest], children.alleles[:, :longest])
