"""A sized network, and the one that stands today, for the figures and the report."""

from dataclasses import replace

import numpy as np

from wdn_pymoo.hydraulics import EpanetPeriod, Results, System, record
from wdn_pymoo.modelling import Finding, Limits, by_link, excusing
from wdn_pymoo.problems._sizing._scenarios import SizingScenarios
from wdn_pymoo.problems._views import Scene, View, judged
from wdn_pymoo.problems._views_period import period_view
from wdn_pymoo.problems._views_steady import steady_findings, steady_scene


class SizingViews:
    """From EPANET. With ``peak_only`` the period is shown, and what it breaks is a warning."""

    def __init__(self, scenarios: SizingScenarios, peak_only: bool) -> None:
        self.variables = scenarios.variables
        self.limits = scenarios.limits
        self.peak_only = peak_only
        self.steady = scenarios.loadings_in_epanet if scenarios.loadings.binds else None
        self.period = scenarios.period_in_epanet.ordinary if scenarios.period or peak_only else None

    def design(self, x: np.ndarray) -> View:
        """Of one design's checked options."""
        system, limits, views = self.variables.system, self.limits, []
        diameter, roughness, action, cost = self._pipes(x)
        if self.steady:
            results = self.steady.solve(x)
            found = excusing(self._findings(results, limits.steady), self._findings(results, limits.own))
            views.append(
                _steady_view(system, results, limits.own, found, limits.describe(results, limits.steady))
            )
        if self.period:
            sized, spans = self.variables.links, []
            for engine, standard in zip(self.period.engines, self.period.standards, strict=True):
                assert isinstance(engine, EpanetPeriod)
                run = engine.record(engine.designs(diameter=diameter[sized], roughness=roughness[sized]))
                floor = standard.stated.min_pressure
                spans.append(period_view(run, standard.findings(run), floor, diameter=diameter))
            views.append(next((span for span in spans if span.failures), spans[0]))
        view = _joined(views, self.peak_only)
        scene = replace(view.scenes[0], action=action, cost=cost)
        return replace(view, scenes=(scene,), currency=self.variables.currency)

    def outline(self, x: np.ndarray) -> View:
        """Its pipes alone."""
        system = self.variables.system
        diameter, _, action, cost = self._pipes(x)
        pressure, velocity = np.full((1, system.n_junctions), np.nan), np.full((1, len(diameter)), np.nan)
        scene = Scene(system, ("",), pressure, velocity, diameter, action=action, cost=cost)
        return View("", (scene,), currency=self.variables.currency)

    def today(self) -> View | None:
        """None if the file's pipes are placeholders."""
        standing, limits, views = self.variables.before, self.limits, []
        if not standing.diameter[standing.is_pipe].any():
            return None
        if self.steady:
            fastest = by_link(limits.own.max_velocity, self.variables.system, standing, np.nan)
            own, results = replace(limits.own, max_velocity=fastest), limits.given
            views.append(
                _steady_view(
                    standing, results, own, self._findings(results, own), limits.describe(results, own)
                )
            )
        if self.period:
            standard = self.period.standards[0]
            run = record(standing, standard.duration)
            views.append(period_view(run, standard.stated_findings(run), standard.stated.min_pressure))
        return _joined(views, self.peak_only)

    def _findings(self, results: Results, limits: Limits) -> list[Finding]:
        return list(steady_findings(results, self.limits.enforced(limits)))

    def _pipes(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Diameter, roughness, action and cost, by link."""
        system = self.variables.system
        diameter, roughness = system.diameter.copy(), system.roughness.copy()
        action, cost = np.full(len(diameter), "", dtype=object), np.full(len(diameter), np.nan)
        for (index, slot), link in zip(self.variables.slots, self.variables.links.tolist(), strict=True):
            option, actions = x[index], self.variables.all[index].actions
            diameter[link], roughness[link] = slot.diameter[option], slot.roughness[option]
            cost[link] = slot.cost[option]
            if actions and cost[link] > 0:
                action[link] = actions[option]
        return diameter, roughness, action, cost


def loadings_scope(count: int) -> str:
    """What is judged, in words."""
    return f"under all {count} loadings" if count > 1 else "under its loading"


def _steady_view(
    system: System, results: Results, limits: Limits, found: list[Finding], failures: list[str]
) -> View:
    scope = loadings_scope(len(results.loadings))
    return View(scope, (steady_scene(system, results, limits),), judged(found), tuple(failures))


def _joined(views: list[View], peak_only: bool) -> View:
    """The loadings and the period as one view."""
    if len(views) == 1:
        return views[0]
    steady, period = views
    criteria = tuple(one._replace(title=f"{one.title}, as sized for") for one in steady.criteria)
    if peak_only:
        warned = tuple(
            one if one.finding.holds else one._replace(finding=replace(one.finding, holds=True, noted=True))
            for one in period.criteria
        )
        return replace(steady, criteria=(*criteria, *warned), period=period.period)
    return replace(
        steady,
        scope=f"{steady.scope} and {period.scope}",
        criteria=(*period.criteria, *criteria),
        failures=(*steady.failures, *period.failures),
        period=period.period,
    )
