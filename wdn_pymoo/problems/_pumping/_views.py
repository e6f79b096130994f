"""A schedule, and the file's own operation, for the figures and the report."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.modelling import Priced
from wdn_pymoo.problems._pumping._account import Checked, price_table, storage_credit
from wdn_pymoo.problems._pumping._objectives import ScheduleObjectives
from wdn_pymoo.problems._views import Headline, View
from wdn_pymoo.problems._views_period import period_view

_TITLES = {"triggers.csv": "Start and stop levels", "pumps.csv": "Pumping", "timetable.csv": "Timetable"}


def _view(checked: Checked, objectives: ScheduleObjectives, stated: np.ndarray, priced: Priced) -> View:
    view = period_view(checked.run, checked.verdict.findings, stated).judged_by(checked.verdict)
    if priced.has_prices and view.period is not None:
        # Where pumps have their own tariffs, each counts by the energy that it takes.
        prices, energy = price_table(priced.system), checked.run.outcome.energy[0] + 1e-9
        price = pd.Series(np.average(prices, axis=1, weights=energy).round(10), prices.index, name="price")
        view = replace(view, period=replace(view.period, price=price))
    headlines = tuple(
        Headline(name.replace("_", " ").capitalize(), value, objectives.units[name])
        for name, value in checked.totals(objectives).items()
        if name not in objectives.names
    )
    return replace(view, currency=priced.currency, headlines=headlines)


def schedule_view(
    design: Checked,
    given: Checked,
    objectives: ScheduleObjectives,
    stated: np.ndarray,
    priced: Priced,
    tables: Mapping[str, pd.DataFrame],
) -> View:
    """``tables`` are the design's, by file name. ``stated`` is the minimum pressure by junction."""
    view, lead = _view(design, objectives, stated, priced), objectives.known[0]
    ours, theirs = (checked.totals(objectives)[lead] for checked in (design, given))
    saving = []
    if theirs > 0:
        share, (credit, left) = 1 - ours / theirs, storage_credit(design, given)
        remark = left and f"It counts the water left in the tanks, and is {share:z.1%} without. " + left
        saving = [Headline(f"Saving in {lead}", 100 * (share + credit), "%", remark)]
    shown = {title: tables[name] for name, title in _TITLES.items() if name in tables}
    if "Timetable" in shown:  # a header with a capital is shown as it is
        shown["Timetable"] = shown["Timetable"].rename(columns=lambda c: c if c == "clock" else f"Pump {c}")
    return replace(view, tables=shown, headlines=(*saving, *view.headlines))


def today_view(given: Checked, objectives: ScheduleObjectives, stated: np.ndarray, priced: Priced) -> View:
    """The file's own operation, at the same prices."""
    values = np.array([given.totals(objectives)[name] for name in objectives.names])
    return replace(_view(given, objectives, stated, priced), objectives=values)
