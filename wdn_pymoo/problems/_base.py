"""What every model offers to fronts, studies and figures."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from pymoo.core.problem import Problem

from wdn_pymoo._core.progress import doing
from wdn_pymoo._core.words import counted
from wdn_pymoo._io.record import Reading
from wdn_pymoo._lower_bound import LowerBound
from wdn_pymoo.errors import InputError
from wdn_pymoo.front import Front, constraints, numbers, require_writable
from wdn_pymoo.hydraulics import Engine, Results, System, open_engine, record, solving_in_epanet
from wdn_pymoo.modelling import Criterion, Finding, Options, Verdict
from wdn_pymoo.network import Network, load_network
from wdn_pymoo.problems._plan import Plan
from wdn_pymoo.problems._views import Judged, View
from wdn_pymoo.problems._views_period import period_view

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel
    from wntr.sim import SimulationResults


class WaterProblem(Problem):
    """A pymoo problem on a water network: the base of every model.

    A model calls this constructor, and writes pymoo's ``_evaluate`` and :meth:`designed_network`. All else
    has a default.

    Parameters
    ----------
    network
        A path to an EPANET file, a WNTR ``WaterNetworkModel`` or a :class:`~wdn_pymoo.network.Network`.
    criteria
        A :class:`Criterion` for each column of ``F``, or the name of one that is minimised.
    options
        For each variable, by the name of its column in a front, the numbers that it may stand for. The
        variable is an index into them, from 0. Without options, give pymoo's ``n_var``, ``xl`` and ``xu``.
    limits
        For each column of ``G``, the name of the limit that is missed by so much: ``"Minimum pressure (m)"``.
    **keywords
        Those of pymoo's ``Problem``.

    Attributes
    ----------
    network
        The network as it was loaded.
    criteria
        One for each column of ``F``.
    notes
        Sentences for the user: what was repaired, which loading and which engine are used, and why.
    readings
        How each table was read: its columns and their units, and what was passed over.
    engine_name
        ``"compiled"`` or ``"epanet"``, if the model says.
    present_design
        The variables that describe the network as it stands, or None.
    table_names
        The files that :meth:`tables` and :meth:`front_tables` may give, so that a run can check its folder.
    holds_period
        Whether a feasible design passes through the file's whole period.
    has_period
        Whether the file has a period that the search leaves out. A run then asks :meth:`period_violations`.
    has_works
        Whether designs are works on an existing network, which :meth:`phased` hands over.
    no_worse
        Whether a limit that the given network misses need only be missed by no more.
    """

    network: Network
    criteria: tuple[Criterion, ...]
    notes: tuple[str, ...] = ()
    readings: tuple[Reading, ...] = ()
    engine_name = ""
    present_design: np.ndarray | None = None
    table_names: tuple[str, ...] = ()
    holds_period = False
    has_period = False
    has_works = False
    no_worse = False
    _why_engine = ""
    _options: Options | None = None
    _limit_names: tuple[str, ...] = ()

    def __init__(
        self,
        network: "str | PathLike[str] | WaterNetworkModel | Network | None" = None,
        criteria: Sequence[Criterion | str] | None = None,
        options: Mapping[str, Iterable[float]] | None = None,
        limits: Sequence[str] = (),
        **keywords: Any,
    ) -> None:
        if network is not None:
            self.network = load_network(network)
            self.notes = (*self.network.notes, *self.notes)
        elif not hasattr(self, "network"):
            raise InputError(f"{type(self).__name__} has no network. Pass one to WaterProblem's constructor.")
        if criteria is not None:
            self.criteria = _read_criteria(criteria)
        elif not hasattr(self, "criteria"):
            self.criteria = tuple(Criterion(f"f{i + 1}") for i in range(keywords.get("n_obj", 1)))
        if limits:
            self._limit_names = (limits,) if isinstance(limits, str) else tuple(limits)
        implied: dict[str, object] = {"n_obj": len(self.criteria), "n_ieq_constr": len(self._limit_names)}
        if options is not None:
            self._options = Options(options)
            implied |= {"n_var": len(options), "xl": 0, "xu": self._options.counts - 1, "vtype": int}
        super().__init__(**implied | keywords)
        if self.n_var < 0:
            raise InputError(f"{type(self).__name__} has no variables. Give options, or n_var, xl and xu.")

    def __repr__(self) -> str:
        aims = ", ".join(f"{'most' if one.maximize else 'least'} {one.name}" for one in self.criteria)
        engine = f"; {self.engine_name} engine" if self.engine_name else ""
        return f"<{type(self).__name__} of {self.network.name}: {self.headline()}; {aims}{engine}>"

    # Variables

    def rounded(self, X: np.ndarray) -> np.ndarray:
        """Designs as they are evaluated: whole numbers, where pymoo's default operators have made reals."""
        is_real = isinstance(X, np.ndarray) and X.dtype.kind == "f"
        if self.vtype is int and is_real and (np.abs(X) < 2**53).all():
            return np.rint(X).astype(np.int64)
        return X

    def option_values(self, X: np.ndarray) -> np.ndarray:
        """The numbers that one design or a batch picks from ``options``.

        Returns
        -------
        numpy.ndarray
            In the shape of ``X``, and in the units of ``options``.
        """
        return np.asarray(X) if self._options is None else self._options.values(X)

    def design_table(self, X: np.ndarray) -> pd.DataFrame:
        """The designs as a person reads them.

        Returns
        -------
        pandas.DataFrame
            A row for each, with the columns that follow the objectives in a front. Diameters are in mm.
        """
        return pd.DataFrame(self.option_values(np.atleast_2d(X)), columns=self._columns())

    def designs_from_table(self, table: pd.DataFrame) -> np.ndarray:
        """The inverse of :meth:`design_table`. Other columns are passed over.

        Returns
        -------
        numpy.ndarray
            A row of variables for each row of the table.
        """
        if self._options is None:
            return numbers(table, self._columns(), "The table")
        return self._options.from_table(table)

    def _columns(self) -> list[str]:
        if self._options is None:
            return [f"x{i + 1}" for i in range(self.n_var)]
        return list(self._options.columns)

    # The search

    def do(self, X: np.ndarray, return_values_of: list[str], *args: Any, **kwargs: Any) -> dict[str, Any]:
        with doing("Evaluating designs"):
            return super().do(self.rounded(X), return_values_of, *args, **kwargs)

    def prepare(self) -> None:
        """Compile the kernels or load them from disk, which the first evaluation would otherwise do."""

    def starting_designs(self) -> np.ndarray:
        """Designs for a search to start from.

        Returns
        -------
        numpy.ndarray
            Rows of variables: the present design, if there is one, and both bounds.
        """
        known = [x for x in (self.present_design, self.xu, self.xl) if x is not None]
        return self.rounded(np.array(known, dtype=float).reshape(-1, self.n_var))

    @property
    def resolutions(self) -> dict[str, float]:
        """By objective: the least gain for which a run keeps a further design on its front."""
        return {}

    def finished(self, x: np.ndarray) -> np.ndarray:
        """A last improvement to a run's best design in the first objective. The result is evaluated."""
        return x

    def trimmed(self, X: np.ndarray, seconds: float = math.inf) -> np.ndarray:
        """Feasible designs without the works that do nothing, as far as time allows. A run writes these."""
        return X

    def lower_bound(
        self, front: Front | None = None, *, seconds: float = 10, work: float = math.inf
    ) -> LowerBound:
        """A cost that no feasible design is below, where one can be proven: for steady pipe sizing.

        Parameters
        ----------
        front
            Of this problem. Its cheapest design gives the gap, and makes the proof faster.
        seconds
            After which the bound is returned as it stands.
        work
            Likewise, in columns of linear programmes, for a bound that is the same on each run.

        Returns
        -------
        LowerBound
            Its ``cost`` and ``gap``; or None for those, and the ``reason``.

        Notes
        -----
        There is none with pumps, emitters, leakage, pressure-driven or negative demands, or tanks over a
        period; with pressure breaker or general purpose valves, or a valve at one of several sources; with
        ``no_worse``, demand where no minimum pressure applies, or a subclass that changes the evaluation; or
        for a period with an ``Accuracy`` above 0.001, or one that starts between two steps of its patterns.

        The proof leaves out fires, valves' settings, all but the three loadings of most demand, and a period
        but for its peak, so the bound is lower by what those cost. For EPANET's tolerances it lets a design
        miss a pressure by 1 cm and a velocity by 0.1%, each head loss be out by 0.2 mm, and a shut link pass
        0.003 L/s.
        """
        return LowerBound(None, f"No bound is proven for {type(self).__name__}, only for steady pipe sizing.")

    # EPANET's verdict

    def verify(self, X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Evaluate the designs in the rows of ``X`` in EPANET itself.

        This runs the class's ``_evaluate``, while every engine hands its batches to EPANET.

        Returns
        -------
        tuple of numpy.ndarray
            ``F`` in pymoo's signs, and ``G``, with a row for each design.
        """
        X, out = self.rounded(np.atleast_2d(X)), dict.fromkeys("FGH")
        with solving_in_epanet():
            if self.elementwise:  # not through the runner, whose threads would stay on the search's engine
                each = list(map(self.elementwise_func(self, (), {}), X))
                out = {name: np.array([one[name] for one in each]) for name in "FGH" if name in each[0]}
            else:
                type(self)._evaluate(self, X, out)
        F, G, H = (np.asarray(self._format_dict(out, len(X), [name])[name], float) for name in "FGH")
        return F, constraints(G, H)

    def violations(self, x: np.ndarray) -> list[str]:
        """The limits that one design breaks in EPANET.

        Returns
        -------
        list of str
            A sentence for each: where, and by how much.
        """
        excesses = self._excesses(x)
        return [f"{name} is missed by {excess:.4g}." for name, excess in excesses if not excess <= 0]

    def verdict(self, x: np.ndarray) -> Verdict:
        """EPANET's verdict on one design. The exit status, the records and the report all come from it.

        Returns
        -------
        Verdict
            Whether it ``holds``, its ``scope`` and the ``periods`` run; and as sentences the ``failures``,
            the faults ``excused`` by ``no_worse``, ``remarks`` and EPANET's ``warnings``.
        """
        own, failures = self._verdict(x), tuple(self.violations(x))
        return own if failures == own.failures else replace(own, failures=failures, is_unavoidable=False)

    def _verdict(self, x: np.ndarray) -> Verdict:
        return Verdict(scope="over the whole period" if self.holds_period else "")

    def _excesses(self, x: np.ndarray) -> list[tuple[str, float]]:
        """The name of each limit, and one design's ``G`` for it in EPANET."""
        names, G = dict(enumerate(self._limit_names)), self.verify(x)[1][0].tolist()
        return [(names.get(column, f"Constraint {column + 1}"), excess) for column, excess in enumerate(G)]

    def period_violations(self, x: np.ndarray) -> list[str]:
        """What one design breaks in the part of the period that the search left out.

        Returns
        -------
        list of str
            A sentence for each broken limit.
        """
        return []

    def given_failures(self) -> list[str]:
        """Where the network as given misses the limits, if ``no_worse`` would excuse that.

        Returns
        -------
        list of str
            A sentence for each.
        """
        return []

    def obstacles(self, x: np.ndarray) -> list[str]:
        """Where nothing is feasible and ``x`` came closest: what stands in the way of every design."""
        return []

    def disagreements(self, x: np.ndarray) -> list[str]:
        """Where the search's engine and EPANET differ on one design."""
        return []

    # One design

    def designed_network(self, x: np.ndarray) -> Network:
        """The user's network with one design built into it.

        Returns
        -------
        Network
            In the units of the user's file. A subclass may return a WNTR model instead.
        """
        raise InputError(
            f"{type(self).__name__} does not say how a design changes the network. "
            "Give it a method designed_network(x), for example with Engine.designed_network."
        )

    def _designed(self, x: np.ndarray) -> Network:
        return load_network(self.designed_network(x))

    def model(self, x: np.ndarray) -> "WaterNetworkModel":
        """One design, for WNTR.

        Returns
        -------
        wntr.network.WaterNetworkModel
            A new one, in SI.
        """
        return self._designed(x).model()

    def write_inp(self, x: np.ndarray, path: str | PathLike[str], *, allow_failing: bool = False) -> None:
        """Write one design as an EPANET file.

        Raises
        ------
        InfeasibleError
            If the design fails in EPANET, unless ``allow_failing``. Nothing is written.
        """
        network = self._designed(x)
        require_writable(self, x, path, allow_failing)
        network.write(path)

    def pressures(self, x: np.ndarray) -> pd.DataFrame:
        """One design's pressures, from EPANET.

        Returns
        -------
        pandas.DataFrame
            m: a row for each junction, and a column for each time or loading.
        """
        system, results = self._pressures_from(x)
        count = system.n_junctions
        index = pd.Index(results.node_ids[:count], name="junction")
        return pd.DataFrame(results.pressure[0, :, :count].T, index, list(results.loadings))

    def velocities(self, x: np.ndarray) -> pd.DataFrame:
        """One design's velocities, from EPANET.

        Returns
        -------
        pandas.DataFrame
            m/s: a row for each pipe, and a column for each time or loading.
        """
        system, results = self._pressures_from(x)
        pipes = system.is_pipe
        index = pd.Index(np.array(results.link_ids)[pipes], name="pipe")
        return pd.DataFrame(results.velocity[0][:, pipes].T, index, list(results.loadings))

    def results(self, x: np.ndarray) -> "SimulationResults":
        """Run one design through its file's period in EPANET.

        Returns
        -------
        wntr.sim.SimulationResults
            DataFrames in SI, by time in s and id: see ``Results.to_wntr``.
        """
        return self._through_period(x).solve().to_wntr()

    def _pressures_from(self, x: np.ndarray) -> tuple[System, Results]:
        engine = self._through_period(x)
        return engine.system, engine.solve()

    def _through_period(self, x: np.ndarray) -> Engine:
        return open_engine(self._designed(x), "whole", engine="epanet")

    def phased(self, x: np.ndarray, yearly_budget: float | None = None) -> Plan:
        """One design's works in projects, and with a ``yearly_budget`` the projects in years.

        Returns
        -------
        Plan
            Its tables, in m and the price list's currency, and each year's network.
        """
        raise InputError(f"{type(self).__name__} has no works on an existing network, so it has no plan.")

    # What figures and the report show

    @property
    def has_map(self) -> bool:
        """Whether designs can be drawn, which takes :meth:`designed_network`."""
        return type(self).designed_network is not WaterProblem.designed_network

    def view(self, x: np.ndarray, thorough: bool = False) -> View:
        """One design in EPANET. ``thorough`` allows for slow extras, as it is the one that was chosen."""
        criteria = tuple(
            Judged(name, "", Finding(name, excess <= 0, 0, max(excess, 0), "", (), None, ""))
            for name, excess in self._excesses(x)
        )
        failures = () if all(one.finding.holds for one in criteria) else tuple(self.violations(x))
        view = period_view(record(System(self._designed(x))))
        tables = WaterProblem.outline(self, x).tables
        return replace(view, scope="that its model sets", criteria=criteria, failures=failures, tables=tables)

    def outline(self, x: np.ndarray) -> View:
        """What one design builds or sets, as a quick view with no hydraulics and no verdict."""
        decisions = self.design_table(np.atleast_2d(x)).melt(var_name="variable")
        return View("", (), tables={"Decisions": decisions})

    def today(self) -> View | None:
        """The network as it stands, to show beside a design."""
        if self.present_design is not None:
            return self.view(self.present_design)
        return period_view(record(System(self.network)))

    # What a run prints and writes

    def headline(self) -> str:
        """What is to be decided, in a few words, for the first line of a run."""
        return counted(self.n_var, "variable")

    def summary(self, x: np.ndarray) -> list[str]:
        """The model's own account of a chosen design.

        Returns
        -------
        list of str
            The lines that follow its objectives in a run's summary.
        """
        return []

    def facts(self, x: np.ndarray) -> dict[str, Any]:
        """JSON values about a chosen design, for ``run.json``."""
        return {}

    def tables(self, x: np.ndarray) -> dict[str, pd.DataFrame]:
        """The tables of a chosen design.

        Returns
        -------
        dict of pandas.DataFrame
            By file name, in metric units. An index is written only if it has a name.
        """
        return {}

    def front_tables(self, X: np.ndarray) -> dict[str, pd.DataFrame]:
        """As :meth:`tables`, for those with a row for each design of a front."""
        return {}


def _read_criteria(given: Sequence[Criterion | str]) -> tuple[Criterion, ...]:
    listed = [given] if isinstance(given, Criterion | str) else given
    criteria = tuple(Criterion(one) if isinstance(one, str) else one for one in listed)
    if not criteria or not all(isinstance(one, Criterion) for one in criteria):
        raise InputError('criteria needs a Criterion or a name for each objective, as in ["leakage"].')
    names = [one.name for one in criteria]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Two criteria are called '{name}'. Give each a name of its own.")
    return criteria
