"""A schedule, and the file's own operation, for the figures and the report."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from wdn_pymoo.modelling import Priced
from wdn_pymoo.problems._pumping._account import Checked, storage_credit
from wdn_pymoo.problems._pumping._objectives import ScheduleObjectives
from wdn_pymoo.problems._views import Headline, View
from wdn_pymoo.problems._views_period import period_view, with_tariff

_TITLES = {"triggers.csv": "Start and stop levels", "pumps.csv": "Pumping", "timetable.csv": "Timetable"}


def _view(checked: Checked, objectives: ScheduleObjectives, stated: np.ndarray, priced: Priced) -> View:
    view = period_view(checked.run, checked.verdict.findings, stated).judged_by(checked.verdict)
    view = with_tariff(view, checked.run) if priced.has_prices else view
    over = f"over {checked.run.duration / 3600:g} h"
    headlines = tuple(
        Headline(
            name.replace("_", " ").capitalize(), value, objectives.units[name], over * (name != "peak_power")
        )
        for name, value in checked.totals(objectives).items()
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
    if "Pumping" in shown:
        shown["Pumping"] = shown["Pumping"].rename(columns=lambda name: name.replace("given_", "today's_"))
    captions = {"Timetable": "0 is off, and 1 is on at full speed."}
    return replace(view, captions=captions, tables=shown, headlines=(*saving, *view.headlines))


def today_view(given: Checked, objectives: ScheduleObjectives, stated: np.ndarray, priced: Priced) -> View:
    """The file's own operation, at the same prices."""
    values = np.array([given.totals(objectives)[name] for name in objectives.names])
    return replace(_view(given, objectives, stated, priced), objectives=values)
