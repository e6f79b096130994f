"""The multi-objective fast messy GA as a pymoo algorithm."""

from math import ceil, inf
from numbers import Real
from typing import Any, Self

import numpy as np
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair

from wdn_pymoo.algorithms._amosa import AnnealingMove
from wdn_pymoo.algorithms._base import BaseAlgorithm
from wdn_pymoo.algorithms._first import SamplingLike, checked_sampling, first_designs
from wdn_pymoo.algorithms._hbmo import WorkerMutation
from wdn_pymoo.algorithms._help import help_of
from wdn_pymoo.algorithms._mofmga import _genes, _templates
from wdn_pymoo.algorithms._mofmga._crossover import Brood, CutAndSplice
from wdn_pymoo.algorithms._mofmga._memory import Archive, Tried, from_arrays, outcomes, to_arrays
from wdn_pymoo.algorithms._mofmga._selection import (
    Batch,
    best_of_each,
    pareto_standing,
    peers,
    standing,
    threshold_selection,
)
from wdn_pymoo.algorithms._mofmga._space import Space
from wdn_pymoo.algorithms._mofmga._strings import Strings
from wdn_pymoo.algorithms._operators import StepMutation, graded_designs, mutate, repaired
from wdn_pymoo.algorithms._settings import fraction, operator, switch, whole
from wdn_pymoo.errors import InputError

_TOURNAMENTS = 2  # before each deletion of genes
_REDRAWS = 3  # of a string whose design has been tried
_LONG_BUDGET = 50_000  # evaluations
# Long eras with many random strings find deceptive blocks, but a short budget holds too few of them.
_LEAN = {"pop_size": 60, "generations": 15, "scouts": 0, "mutation_prob": 0.8, "random_strings": 0.0}
_AMPLE = {"pop_size": 200, "generations": 12, "scouts": 2, "mutation_prob": 0.3, "random_strings": 2.0}
_PLAIN: dict[str, Any] = {"front_templates": 0, "scouts": 0, "mutation_prob": 0.0, "sampling": "uniform"}
_PLAIN |= dict.fromkeys(("lean", "near_strings", "aims", "elitism", "redraws", "starts", "guided"), False)


class MOFMGA(BaseAlgorithm):
    """The multi-objective fast messy genetic algorithm, for integer and binary problems.

    A chromosome is a string of (locus, allele) genes, read on a template that fills its gaps. Each era draws
    long random strings, filters them down to building blocks of its order, and joins those by cut and splice.
    The result is an archive under constrained dominance. One pymoo generation is one batch of strings.
    :meth:`plain` leaves out our additions.

    Parameters
    ----------
    pop_size
        The strings in a batch, over all templates.
    max_order
        Eras seek blocks of 1, 2, ... up to this many genes, and then start again at 1.
    generations
        The juxtapositional generations of an era.
    front_templates
        Templates drawn from along the front for each era, beside the best design in each objective.
    scouts
        Templates that search away from the archive.
    mutation_prob
        The probability that a child gets a new gene in front.
    archive_size
        The most designs in the result. A fuller archive is thinned evenly.
    crossover
        A pymoo ``Crossover``, by default :class:`CutAndSplice`. Any other crosses the designs that the
        strings express, and each variable that it changes becomes a gene.
    mutation
        A pymoo ``Mutation`` to make those genes: each variable that it changes becomes one.
    repair
        A pymoo ``Repair``, for every design before it is evaluated. What it changes becomes genes too.
    lean
        Which defaults the other settings have. Lean ones are a ``pop_size`` of 60, 15 ``generations``, no
        ``scouts`` or ``random_strings``, and :class:`AnnealingMove` with a ``mutation_prob`` of 0.8. The
        others are 200, 12, 2, 2, and one new gene with 0.3. By default lean, unless the budget is 50,000
        evaluations or more.
    random_strings
        An era starts with enough random strings to hold any block of its order, but at most this many
        times ``pop_size``.
    near_strings
        An era also starts with ``pop_size`` strings that lie near their template or its neighbours.
    aims
        Strings compete by their template's objective, or by their lead over the archive. Otherwise they
        compete by Pareto rank.
    elitism
        Children compete with their parents. Otherwise they replace them.
    redraws
        A string whose design has been tried gets a new gene before it is evaluated.
    sampling
        A pymoo ``Sampling``, or rows of variables, for the first batch. Random designs fill it up: ones that
        run from small to large, unless this is ``"uniform"``.
    starts, guided
        Unless ``sampling`` gives designs: start from the problem's ``starting_designs()`` and
        ``present_design``, and from the designs of its hints.
    **kwargs
        Those of pymoo's ``Algorithm``.

    Notes
    -----
    An era of order k starts from strings of n − k of the n genes, enough to hold any block of that order with
    95% probability, up to the cap of ``random_strings``. Filtering repeats two tournaments and deletes 40% of
    each string's genes, until k are left. Two strings compete only if they share as many loci as chance would
    give. Long eras find deceptive blocks, but a short budget holds too few of them: hence ``lean``.

    Examples
    --------
    >>> from pymoo.optimize import minimize
    >>> from wdn_pymoo import cases
    >>> result = minimize(cases.two_loop(), MOFMGA(), ("n_eval", 2000), seed=1)
    >>> bool((result.G <= 0).all())  # the archive is feasible
    True
    """

    pop_size: int
    generations: int
    scouts: int
    mutation_prob: float
    random_strings: float
    _FIRST_DEFAULTS = {"lean": False}

    def __init__(
        self,
        pop_size: int | None = None,
        *,
        max_order: int = 3,
        generations: int | None = None,
        front_templates: int = 4,
        scouts: int | None = None,
        mutation_prob: float | None = None,
        archive_size: int = 2000,
        crossover: Crossover | None = None,
        mutation: Mutation | None = None,
        repair: Repair | None = None,
        lean: bool | None = None,
        random_strings: float | None = None,
        near_strings: bool = True,
        aims: bool = True,
        elitism: bool = True,
        redraws: bool = True,
        sampling: SamplingLike = None,
        starts: bool = True,
        guided: bool = True,
        **kwargs: Any,
    ) -> None:
        super().__init__(**kwargs)
        self.lean = None if lean is None else switch("lean", lean)
        counts = {"pop_size": (pop_size, 2), "generations": (generations, 1), "scouts": (scouts, 0)}
        self._sizes: dict[str, float] = {
            name: whole(name, count, least) for name, (count, least) in counts.items() if count is not None
        }
        if mutation_prob is not None:
            self._sizes["mutation_prob"] = fraction("mutation_prob", mutation_prob)
        if random_strings is not None:
            if not (isinstance(random_strings, Real) and 0 <= random_strings <= 1000):
                raise InputError(f"random_strings is {random_strings!r}. Give a number from 0 to 1,000.")
            self._sizes["random_strings"] = float(random_strings)
        self._assign(_AMPLE | self._sizes)  # until the budget is known
        self.max_order = whole("max_order", max_order, 1)
        self.front_templates = whole("front_templates", front_templates, 0)
        self.archive_size = whole("archive_size", archive_size, 1)
        self.crossover = operator("crossover", crossover, Crossover) or CutAndSplice()
        self.repair = operator("repair", repair, Repair)
        self.mutation, self.sampling = operator("mutation", mutation, Mutation), checked_sampling(sampling)
        self.near_strings, self.aims = switch("near_strings", near_strings), switch("aims", aims)
        self.elitism, self.redraws = switch("elitism", elitism), switch("redraws", redraws)
        self.starts, self.guided = switch("starts", starts), switch("guided", guided)

    @classmethod
    def plain(cls, **settings: Any) -> Self:
        """The original method: random strings, filtering, and cut and splice, on each objective's best.

        Strings compete by Pareto rank, nothing mutates, and it takes nothing from the problem but
        evaluations. ``settings`` are those of the class, and can put any one addition back. A ``mutation``
        that is given gets every child, unless there is a ``mutation_prob``.

        Returns
        -------
        MOFMGA
            With those settings.
        """
        if settings.get("mutation") is not None:
            settings.setdefault("mutation_prob", 1.0)
        return cls(**_PLAIN | settings)

    def _setup(self, problem: Problem, **kwargs: Any) -> None:
        self._space = space = Space(problem)
        lean = not _LONG_BUDGET <= self._budget()[0] < inf if self.lean is None else self.lean
        self._assign((_LEAN if lean else _AMPLE) | self._sizes)
        self._mutation = self.mutation or (AnnealingMove() if lean else None)
        if help_of(self).for_all and self.mutation_prob and (workers := help_of(self).workers()):
            self._mutation = WorkerMutation([self.mutation or StepMutation(), *workers])
        n_templates = problem.n_obj + self.front_templates * (problem.n_obj > 1) + self.scouts
        if "pop_size" not in self._sizes:
            self.pop_size = max(self.pop_size, n_templates)
        if self.pop_size < n_templates:
            raise InputError(
                f"'pop_size' is {self.pop_size}, too few for {n_templates} templates. "
                "Raise it, or lower 'front_templates' and 'scouts'."
            )
        self._best, self._tried = Archive(space, problem.n_obj, self.archive_size), Tried(space.n_var)
        self._scouts = _templates.Scouts(space, problem.n_obj, self.scouts, self.random_state)
        self._era, self._step = 0, 0  # how many are done
        nothing, none = np.empty((0, space.n_var), np.int64), np.empty(0, np.int64)
        self._templates, self._aims = nothing, none
        self._batch = Batch(Strings(nothing, nothing), none, self._best.F, self._best.violation)
        self._asked: tuple[Strings, np.ndarray] | None = None

    @property
    def _order(self) -> int:
        return self._era % min(self.max_order, self._space.n_var) + 1

    @property
    def _lengths(self) -> list[int]:
        return _genes.lengths(self._space.n_var, self._order)

    def _initialize_infill(self) -> Population:
        space, random = self._space, self.random_state
        given = first_designs(self, self.pop_size)
        if self.starts and (present := help_of(self).present_design()) is not None:
            given.append(present)
        if isinstance(self.sampling, str):
            drawn = space.uniform(np.tile(np.arange(space.n_var), (self.pop_size, 1)), random)
        else:
            drawn = graded_designs(space.xl, space.xu, self.pop_size, random)
        return self._offer(self._repaired(np.vstack([space.within(given), drawn])[: self.pop_size]))

    def _initialize_advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        self._remember(infills)

    # An era, by the phases of Goldberg and others (1993) that Fallah-Mehdipour and others (2011) describe.
    # Each step makes one batch of strings, and each string is read on its template.

    def _infill(self) -> Population:
        if self._step == 0:  # initialisation: competitive templates, and probabilistically complete strings
            strings, template = self._begin_era()
        elif self._step < len(self._lengths):  # the primordial phase: selection, building-block filtering
            strings, template = self._filter()
        else:  # the juxtapositional phase: selection, cut and splice
            strings, template = self._juxtapose()
        strings, X = self._expressed(strings, self._templates[template])
        offered = self._offer(X)
        self._asked = strings[: len(offered)], template[: len(offered)]
        return offered

    def _advance(self, infills: Population | None = None, **kwargs: Any) -> None:
        if self._asked is None or infills is None or len(infills) != len(self._asked[1]):
            raise InputError("tell() needs the designs of the last ask(), all of them and in the same order.")
        batch = Batch(*self._asked, *self._remember(infills))
        if self.elitism and self._step >= len(self._lengths):  # children compete with their parents
            batch += self._batch
            batch = batch[best_of_each(batch.template, self._standing(batch), self.pop_size)]
        self._batch, self._asked, self.pop = batch, None, infills
        if self._best.violation[0] > 0:  # pymoo's result drops an infeasible optimum, but not the population
            self.pop = Population.merge(self._best.members, infills)
        self._step += 1
        if self._step == len(self._lengths) + self.generations:  # the next era seeks blocks of the next order
            self._scouts.move(batch, len(self._templates), self._best, self.random_state)
            self._era, self._step = self._era + 1, 0

    def _expressed(self, strings: Strings, bases: np.ndarray) -> tuple[Strings, np.ndarray]:
        """The strings and their designs, after redraws and repair."""
        X = strings.express(bases)
        for _ in range(_REDRAWS if self.redraws else 0):
            if (again := self._tried.repeats(X)).any():
                strings = _genes.mutated(self._space, strings, X, again, self.random_state)
                X = strings.express(bases)
        wanted = self._repaired(X)
        return _genes.rewritten(strings, X, wanted), wanted

    def _repaired(self, X: np.ndarray) -> np.ndarray:
        return X if self.repair is None else self._space.within(repaired(self, self._space.to_problem(X)))

    def _standing(self, batch: Batch) -> np.ndarray:
        return standing(batch, self._aims, self._best) if self.aims else pareto_standing(batch)

    def _set_optimum(self) -> None:
        self.opt = self._best.members

    def _offer(self, X: np.ndarray) -> Population:
        if not (count := ceil(min(len(X), self._evaluations_left()))):
            raise InputError("The budget of evaluations is spent. Ask only while has_next() is true.")
        return Population.new("X", self._space.to_problem(X[:count]))

    def _remember(self, infills: Population) -> tuple[np.ndarray, np.ndarray]:
        X, (F, violation) = self._space.from_problem(infills.get("X")), outcomes(infills)
        self._best.add(infills, X, F, violation)
        self._tried.add(X)
        return F, violation

    def _begin_era(self) -> tuple[Strings, np.ndarray]:
        """New templates, and probabilistically complete initialisation."""
        space, best, scouts, random = self._space, self._best, self._scouts, self.random_state
        rows, aims = _templates.from_archive(best, self.front_templates, random)
        self._templates, self._aims = np.vstack([best.X[rows], scouts.X]), np.append(aims, scouts.aims)
        length = self._lengths[0]
        complete = _genes.complete_size(space, self._order, length)
        n_uniform = ceil(min(complete, self.random_strings * self.pop_size))
        if not self.near_strings:
            n_uniform = max(n_uniform, self.pop_size)
        template = np.arange(n_uniform + (self.pop_size if self.near_strings else 0)) % len(self._templates)
        donors = _templates.neighbours(best, np.append(rows, rows[scouts.aims]), template, random)
        return _genes.first_strings(
            space, self._templates[template], donors, n_uniform, length, random
        ), template

    def _filter(self) -> tuple[Strings, np.ndarray]:
        """A round of building-block filtering: selection, then the deletion of genes at random."""
        batch, random = self._batch, self.random_state
        place = self._standing(batch)
        for _ in range(_TOURNAMENTS):
            rows = threshold_selection(batch, place, self._space.n_var, random)
            batch, place = batch[rows], place[rows]
        batch = batch[best_of_each(batch.template, place, self.pop_size)]
        return batch.strings.shortened(self._lengths[self._step], random), batch.template

    def _juxtapose(self) -> tuple[Strings, np.ndarray]:
        """A generation of selection, cut and splice, and mutation."""
        batch, random, n_var = self._batch, self.random_state, self._space.n_var
        batch = batch[threshold_selection(batch, self._standing(batch), n_var, random)]
        first = np.resize(random.permutation(len(batch)), ceil(self.pop_size / self.crossover.n_offsprings))
        matings = np.column_stack([first, peers(batch.template, self.crossover.n_parents - 1, random)[first]])
        strings, template, X = self._crossed(batch, matings)
        which = random.random(len(strings)) < self.mutation_prob
        if self._mutation is None or not which.any():
            return _genes.mutated(self._space, strings, X, which, random), template
        wanted = X.copy()
        moved = mutate(self._mutation, self.problem, self._space.to_problem(X[which]), random, algorithm=self)
        wanted[which] = self._space.within(moved)
        return _genes.rewritten(strings, X, wanted), template

    def _crossed(self, batch: Batch, matings: np.ndarray) -> tuple[Strings, np.ndarray, np.ndarray]:
        """The children of the strings in each row of ``matings``, their templates and their designs."""
        space, sides = self._space, np.arange(self.crossover.n_offsprings) % matings.shape[1]
        heads = batch[matings.T[sides].ravel()]
        brood = Brood(heads.strings, self._templates[heads.template])
        # pymoo crosses arrays, so named variables go as their numbers.
        X = batch.strings.express(self._templates[batch.template])
        parents = Population.new("X", X if getattr(self.problem, "vars", None) else space.to_problem(X))
        children = self.crossover(
            self.problem, parents[matings], random_state=self.random_state, algorithm=self, brood=brood
        )
        X = np.clip(np.rint(children.get("X").astype(float)), space.xl, space.xu).astype(np.int64)
        return brood.expressing(X), heads.template, X

    def _get_state(self) -> dict[str, Any]:
        batch, scouts = self._batch, self._scouts
        return {
            "era": self._era,
            "step": self._step,
            "templates": self._templates,
            "aims": self._aims,
            "loci": batch.strings.loci,
            "alleles": batch.strings.alleles,
            "template": batch.template,
            "F": batch.F,
            "violation": batch.violation,
            "scouts": scouts.X.copy(),
            "scout_aims": scouts.aims.copy(),
            "scout_records": scouts.records.copy(),
            "tried": self._tried.slots.copy(),
            "n_tried": self._tried.count,
            **to_arrays(self._space, self._best.members, "archive_"),
            **to_arrays(self._space, self.pop, "pop_"),
        }

    def _set_state(self, state: dict[str, Any]) -> None:
        self._era, self._step = int(state["era"]), int(state["step"])
        self._templates, self._aims = state["templates"], state["aims"]
        strings = Strings(state["loci"], state["alleles"])
        self._batch = Batch(strings, state["template"], state["F"], state["violation"])
        self._scouts.X, self._scouts.aims = state["scouts"].copy(), state["scout_aims"].copy()
        self._scouts.records = state["scout_records"].copy()
        self._tried.slots, self._tried.count = state["tried"].copy(), int(state["n_tried"])
        best = self._best
        best.members, best.X = from_arrays(self._space, state, "archive_"), state["archive_X"]
        best.F, best.violation = outcomes(best.members)
        self.pop, self.opt, self.is_initialized = from_arrays(self._space, state, "pop_"), best.members, True
