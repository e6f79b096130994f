"""The result of a comparison."""

import html
import warnings
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd
from pymoo.core.problem import Problem

from wdn_pymoo._io.files import FilePath
from wdn_pymoo.compare import _help, _ranks
from wdn_pymoo.compare._arguments import Reference, read_problems, read_references
from wdn_pymoo.compare._folder import read_folder
from wdn_pymoo.compare._indicators import Yardstick
from wdn_pymoo.compare._store import widened
from wdn_pymoo.compare._trial import Label, Trial, best_rows
from wdn_pymoo.errors import InfeasibleError, InputError, did_you_mean, some
from wdn_pymoo.front import Front, Objectives

_LABELS = ["problem", "algorithm", "seed"]
_HELP = ["help", "guided", "uncounted"]
_FIGURES = ["hypervolume", "igd_plus", "coverage", "least_cost", "best", "designs", "evaluations", "seconds"]


class Comparison:
    """The runs that :func:`compare` made, as tidy tables and fronts.

    Attributes
    ----------
    problem_help
        Who was offered the problem's help: ``own``, ``all`` or ``none``. It is empty if saved runs differ in
        that, or do not say.
    """

    def __init__(
        self,
        problems: Mapping[str, Problem],
        trials: Mapping[Label, Trial],
        references: Mapping[str, np.ndarray],
        problem_help: str = "own",
    ) -> None:
        self._problems, self._trials, self._references = dict(problems), dict(trials), dict(references)
        self.problem_help = problem_help

    @classmethod
    def from_folder(
        cls,
        folder: FilePath,
        problems: Problem | Mapping[str, Problem] | None = None,
        *,
        reference: Reference | Mapping[str, Reference] | None = None,
    ) -> "Comparison":
        """Open the runs that any release saved, without making any.

        Runs with one problem's name but another budget, ``problem_help``, release or problem are ranked
        apart, under names such as ``"hanoi (5,000 evaluations)"``.

        Parameters
        ----------
        folder
            The ``folder`` of :func:`compare`, or the output folder of a study with ``[compare]``.
        problems
            The problem, or a mapping from the saved names. With it, fronts have their hydraulics, and runs
            of release 0.1 the names and signs of their objectives.
        reference
            As for :func:`compare`.

        Returns
        -------
        Comparison
            A row for each saved run.
        """
        given = problems if isinstance(problems, Problem) else read_problems(problems) if problems else {}
        found, trials, policy = read_folder(folder, given)
        return cls(found, trials, read_references(reference, found), policy)

    def _figures_shown(self) -> pd.DataFrame:
        return self.summary.drop(columns=_HELP).dropna(axis=1, how="all")

    def __repr__(self) -> str:
        return "\n".join(
            [self._figures_shown().to_string(index=False, float_format="{:.4g}".format), *self.notes]
        )

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{html.escape(note)}</p>" for note in self.notes)
        return self._figures_shown().to_html(index=False, float_format="{:.4g}".format) + notes

    @cached_property
    def notes(self) -> list[str]:
        """Sentences on who had help from the problem, and on what work went uncounted."""
        return _help.describe(self.problem_help, self.summary)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each run.

        Its ``status`` is ``done``, ``infeasible`` or ``failed``, with the ``error``; ``reused`` says whether
        it was read from the folder. ``hypervolume`` is estimated above four objectives, and ``igd_plus``
        takes 2,000 evenly spread points of a larger reference. Both are empty with one objective. An
        infeasible run has a hypervolume and a ``coverage`` of 0, and a failed one no figures. ``least_cost``
        is of the first objective with ``cost`` in its name, ``best`` of the first objective in its natural
        sign, and ``designs`` the size of the front. ``evaluations`` and ``seconds`` are what it spent, and
        ``help``, ``guided`` and ``uncounted`` what it took from the problem.
        """
        rows = []
        for label, trial in self._trials.items():
            row: dict[str, object] = dict(zip(_LABELS, label, strict=True))
            row |= {"status": "failed", "reused": trial.reused, "error": trial.error}
            row |= {name: getattr(trial, name) for name in _HELP}
            if not trial.error:
                yardstick, F = self._yardsticks[label[0]], trial.F
                row |= self._figures(label[0], F, trial.marks[-1])
                row |= {"igd_plus": yardstick.igd_plus(F), "coverage": yardstick.coverage(F)}
                row |= {"status": "done" if len(F) else "infeasible"}
            rows.append(row)
        table = pd.DataFrame(rows, columns=[*_LABELS, "status", *_FIGURES, "reused", "error", *_HELP])
        return table.fillna({"designs": 0, "evaluations": 0}).astype({"designs": int, "evaluations": int})

    @cached_property
    def history(self) -> pd.DataFrame:
        """A row for each run at up to 30 marks in its budget: evaluations, seconds and the front so far."""
        rows = []
        for label, trial in self._trials.items():
            F, taken = trial.entries[:0], 0
            for mark in trial.marks:
                F, taken = np.vstack([F, trial.entries[taken : int(mark[2])]]), int(mark[2])
                F = F[best_rows(F)]
                rows.append(dict(zip(_LABELS, label, strict=True)) | self._figures(label[0], F, mark))
        figures = ["evaluations", "seconds", "hypervolume", "least_cost", "best", "designs"]
        return pd.DataFrame(rows, columns=[*_LABELS, *figures])

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """Mann-Whitney tests between algorithms, with Holm's correction within each problem.

        ``p_value`` is two-sided. ``wins`` is the chance that a run of ``algorithm`` beats one of ``other``,
        with ties as half (Vargha and Delaney's A), and ``effect`` is the same from −1 to 1 (Cliff's δ). Runs
        with no hypervolume are ranked by IGD+. Infeasible runs follow, and then those in which the algorithm
        raised. Runs that were lost with a worker are left out.
        """
        return _ranks.pair_tests(self.table, self._merit())

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each problem and algorithm: medians, the mean rank, and the test against the leader.

        It counts ``runs``, ``feasible`` and ``failed``. Columns that end in ``_iqr`` are interquartile
        ranges. ``least_cost`` and ``best`` are over the feasible runs. The lowest ``mean_rank`` leads.
        """
        table = self.table.copy()
        for row, ((problem, _, _), trial) in enumerate(self._trials.items()):
            if trial.raised:  # or the medians would be those of the runs that went well
                for name in ("hypervolume", "igd_plus", "coverage"):
                    table.loc[row, name] = getattr(self._yardsticks[problem], name)(trial.F)
        return _ranks.summarize(table, self._merit(), self.pairs)

    @cached_property
    def fronts(self) -> dict[str, Front]:
        """The merged front of all runs, for each problem on which any found a feasible design."""
        return {name: self.front(name) for name in self._problems if self._found(name)}

    def front(
        self, problem: str | None = None, algorithm: str | None = None, seed: int | None = None
    ) -> Front:
        """The merged front of a problem's runs, or of those with one algorithm or seed.

        ``problem`` may be left out if there is only one.

        Returns
        -------
        Front
            With the values of the problem's engine. ``verified()`` gives EPANET's.

        Raises
        ------
        InfeasibleError
            If none of these runs found a feasible design.
        """
        if problem is None:
            if len(self._problems) > 1:
                raise InputError(f"Name the problem whose front you want: {some(self._problems)}.")
            problem = next(iter(self._problems))
        for position, (kind, asked) in enumerate(zip(_LABELS, (problem, algorithm, seed), strict=True)):
            known = dict.fromkeys(label[position] for label in self._trials)
            if asked is not None and asked not in known:
                hint = did_you_mean(asked, map(str, known))
                raise InputError(f"The comparison has no {kind} {asked!r}.{hint}")
        found = self._found(problem, algorithm, seed)
        if not found:
            raise InfeasibleError(f"None of these runs found a feasible design for '{problem}'.")
        F = np.vstack([trial.F for trial in found])
        rows = best_rows(F)
        X = np.concatenate([trial.X for trial in found])[rows]
        return Front(self._problems[problem], widened(X), F[rows])

    def _found(self, problem: str, algorithm: str | None = None, seed: int | None = None) -> list[Trial]:
        return [
            trial
            for (p, a, s), trial in self._trials.items()
            if p == problem and algorithm in (None, a) and seed in (None, s) and len(trial.F)
        ]

    @cached_property
    def _yardsticks(self) -> dict[str, Yardstick]:
        yardsticks = {}
        for name, problem in self._problems.items():
            found = np.vstack([np.empty((0, problem.n_obj)), *(trial.F for trial in self._found(name))])
            yardsticks[name] = Yardstick(self._references.get(name, found), found)
            if name in self._references and len(found):
                self._check_signs(name, found)
        return yardsticks

    def _check_signs(self, problem: str, found: np.ndarray) -> None:
        objectives = Objectives.of(self._problems[problem])
        opposite = (self._references[problem] > 0).all(axis=0) & (found < 0).all(axis=0)
        for name in np.array(objectives.names)[opposite & np.array(objectives.maximize)]:
            warnings.warn(
                f"In rows of F, '{name}' is negated, but the reference for '{problem}' has it positive. "
                "Give natural signs as a DataFrame whose columns are named.",
                stacklevel=2,
            )

    def _figures(self, problem: str, F: np.ndarray, mark: np.ndarray) -> dict[str, object]:
        objectives = Objectives.of(self._problems[problem])
        best = objectives.flip(F.min(axis=0) if len(F) else np.full(len(objectives.names), np.nan))
        costs = [i for i, name in enumerate(objectives.names) if "cost" in name.lower().split("_")]
        return {
            "evaluations": int(mark[0]),
            "seconds": mark[1],
            "hypervolume": self._yardsticks[problem].hypervolume(F),
            "least_cost": best[costs[0]] if costs else np.nan,
            "best": best[0],
            "designs": len(F),
        }

    def _merit(self) -> pd.Series:
        """What runs are ranked by: hypervolume, IGD+ where that is 0, or the only objective.

        Infeasible runs follow, and then those that raised. Those that were lost with a worker have none.
        """
        volume = self.table["hypervolume"].astype(float)
        merit = volume.mask(volume == 0, -self.table["igd_plus"])
        for row, ((problem, _, _), trial) in enumerate(self._trials.items()):
            if trial.raised:
                merit[row] = -np.inf
            elif not trial.error and not len(trial.F):
                merit[row] = -np.finfo(float).max
            elif not trial.error and self._problems[problem].n_obj == 1:
                merit[row] = -trial.F.min()
        return merit
