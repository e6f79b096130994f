"""Competitive templates: the whole designs on which an era's strings are read."""

import numpy as np

from wdn_pymoo.algorithms._mofmga._memory import Archive
from wdn_pymoo.algorithms._mofmga._selection import ON_FRONT, Batch
from wdn_pymoo.algorithms._mofmga._space import Space

_REDRAWN = 0.3  # of a restarted scout's variables


def from_archive(
    archive: Archive, n_front: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Rows of the archive, and their aims: the best in each objective, then some from along the front.

    The farther a design lies from those already taken, the likelier it is to be the next.
    """
    F = archive.F / archive.scale()
    n_obj = F.shape[1]
    rows = F.argmin(axis=0).tolist()
    gap = np.min([np.linalg.norm(F - F[row], axis=1) for row in rows], axis=0)
    for _ in range(n_front if n_obj > 1 else 0):
        rows.append(int(random.choice(len(F), p=gap / gap.sum() if gap.any() else None)))
        gap = np.minimum(gap, np.linalg.norm(F - F[rows[-1]], axis=1))
    return np.array(rows), np.append(np.arange(n_obj), np.full(len(rows) - n_obj, ON_FRONT))


def neighbours(
    archive: Archive, rows: np.ndarray, which: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """A design of the archive for each of ``rows[which]``: the nearer on the front, the likelier."""
    F = archive.F / archive.scale()
    nearest = np.argsort(np.linalg.norm(F - F[rows, None], axis=2), axis=1, kind="stable")
    return archive.X[nearest[which, (len(F) ** random.random(len(which))).astype(int) % len(F)]]


class Scouts:
    """Templates that follow one objective from era to era, and move elsewhere when an era brings no gain.

    Every other template comes from the archive, so without these a run would stay in its first basin.
    """

    def __init__(self, space: Space, n_obj: int, count: int, random: np.random.Generator) -> None:
        self._space, self._n_obj = space, n_obj
        self.X = space.uniform(np.tile(np.arange(space.n_var), (count, 1)), random)
        self.aims = np.arange(count) % n_obj
        self.records = np.full((count, 2), np.inf)  # the violation and the objective

    def move(self, batch: Batch, n_templates: int, archive: Archive, random: np.random.Generator) -> None:
        """End an era, in which the scouts were the last of the templates."""
        loci = np.arange(self._space.n_var)
        for scout, aim in enumerate(self.aims.tolist()):
            own = batch[batch.template == n_templates - len(self.X) + scout]
            best = own[np.lexsort((own.F[:, aim], own.violation))[:1]]
            if len(best) and (record := (best.violation[0], best.F[0, aim])) < tuple(self.records[scout]):
                self.X[scout], self.records[scout] = best.strings.express(self.X[[scout]])[0], record
            else:
                self.aims[scout], self.records[scout] = (aim + 1) % self._n_obj, np.inf
                leader = archive.X[archive.F[:, self.aims[scout]].argmin()]
                redrawn = random.random(len(loci)) < _REDRAWN
                self.X[scout] = np.where(redrawn, self._space.uniform(loci, random), leader)
