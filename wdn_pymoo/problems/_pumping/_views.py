"""A schedule, and the file's own operation, for the figures and the report."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.modelling import Priced
from wdn_pymoo.problems._pumping._account import Checked, price_table
from wdn_pymoo.problems._pumping._scorer import Scorer
from wdn_pymoo.problems._views import Headline, View
from wdn_pymoo.problems._views_period import period_view

_WORDING = {
    "max_starts": ("Most starts of a pump", "pump"),
    "min_run": ("Shortest run", "pump"),
    "min_rest": ("Shortest rest", "pump"),
    "tanks_full": ("Highest tank level", "tank"),
}
_TITLES = {"triggers.csv": "Start and stop levels", "pumps.csv": "Pumping", "timetable.csv": "Timetable"}


def _view(checked: Checked, scorer: Scorer, priced: Priced) -> View:
    stated = scorer.limits[0].standard.stated.min_pressure
    view = period_view(checked.run, checked.verdict.findings, stated, wording=_WORDING).judged_by(
        checked.verdict
    )
    if priced.has_prices and view.period is not None:
        # Where pumps have their own tariffs, each counts by the energy that it takes.
        prices, energy = price_table(priced.system), checked.run.outcome.energy[0] + 1e-9
        price = pd.Series(np.average(prices, axis=1, weights=energy).round(10), prices.index, name="price")
        view = replace(view, period=replace(view.period, price=price))
    objectives = scorer.objectives
    headlines = tuple(
        Headline(name.replace("_", " ").capitalize(), value, objectives.units[name])
        for name, value in checked.totals(objectives).items()
        if name not in objectives.names
    )
    return replace(view, currency=priced.currency, headlines=headlines)


def schedule_view(
    design: Checked, given: Checked, scorer: Scorer, priced: Priced, tables: Mapping[str, pd.DataFrame]
) -> View:
    """``tables`` are the design's, by file name."""
    view, lead = _view(design, scorer, priced), scorer.objectives.known[0]
    ours, theirs = (checked.totals(scorer.objectives)[lead] for checked in (design, given))
    saving = [Headline(f"Saving in {lead}", 100 * (1 - ours / theirs), "%")] if theirs > 0 else []
    shown = {title: tables[name] for name, title in _TITLES.items() if name in tables}
    if "Timetable" in shown:  # a header with a capital is shown as it is
        shown["Timetable"] = shown["Timetable"].rename(columns=lambda c: c if c == "clock" else f"Pump {c}")
    return replace(view, tables=shown, headlines=(*saving, *view.headlines))


def today_view(given: Checked, scorer: Scorer, priced: Priced) -> View:
    """The file's own operation, at the same prices."""
    values = scorer.objectives.values(given.run.outcome, given.switches.starts)[0]
    return replace(_view(given, scorer, priced), objectives=values)
