"""``report.html``: a verdict, the design behind it and the choice among others, in one offline file."""

import html
import math
import time
from collections.abc import Iterable
from dataclasses import replace
from importlib.resources import files
from string import Template

import numpy as np
from pymoo.core.problem import Problem

from wdn_pymoo import __version__
from wdn_pymoo._check import CheckResult
from wdn_pymoo._io.files import FilePath, write_atomic
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.errors import InputError
from wdn_pymoo.front import Front, design_table
from wdn_pymoo.plots._choosing import Choosing, lone_design
from wdn_pymoo.plots._contents import Contents, Sheet
from wdn_pymoo.plots._design import DesignLike, Source, Viewed, as_front, one_design, viewed
from wdn_pymoo.plots._packing import Packer
from wdn_pymoo.plots._style import Spec
from wdn_pymoo.plots._tables import page_table
from wdn_pymoo.problems import Plan, View, WaterProblem

MAX_BYTES = 15_000_000
MOST_DESIGNS = 500
_MOST_TIES = 20  # with one objective, the designs all tie
_MOST_CELLS = 400_000  # of a front's own table, where it has no network
_SOLVING = 3.0  # s of processor time, for the designs beside the chosen one
_OUTLINING = 3.0  # and for the works of the others
_LEAST_OUTLINING = 0.5  # s that those get even if the time is up
_WARNING = "Warning: "  # starts a note that belongs under the verdict
_SCRIPTS = ("data", "choice", "controls", "front", "verdict", "network", "works", "brief", "tables", "report")


def write_report(
    front: Source,
    path: FilePath,
    choice: DesignLike = None,
    *,
    title: str | None = None,
    notes: Iterable[str] = (),
    method: Iterable[str] = (),
    units: str = "auto",
    seconds: float = math.inf,
    command: str = 'write_report(front.problem, "design.html", front.X[{row}])',
    plan: Plan | None = None,
    advice: Iterable[str] = (),
) -> None:
    """Write a report as one HTML file of under 15 MB that works offline, atomically.

    Parameters
    ----------
    front
        Any front; a water problem, for one design that need not hold; or what :func:`~wdn_pymoo.check`
        returns. Of a large front, the page holds the pressures of the choice and of designs spread evenly
        over it, and the works of the others.
    path
        The file to write. One that exists is replaced.
    choice
        For a front, what a method of :mod:`wdn_pymoo.decision` returned: by default Young's for two
        objectives, and otherwise Kalai and Smorodinsky's. For a problem, the design's variables.
    title
        By default the network's name.
    notes, method
        Sentences to show under the verdict, and at the end.
    units
        ``"si"``, ``"us"``, or ``"auto"`` to follow the network's file.
    seconds
        About the longest to take. Fewer designs get their details if solving them would take longer.
    command
        What the page tells a reader to run for a design that it has no pressures of. ``{row}`` is its row.
    plan
        That of the chosen design, to show its projects and years.
    advice
        For a design that fails, sentences to add on what binds and what to try.
    """
    end, notes, method = time.monotonic() + seconds, _sentences(notes), _sentences(method)
    advice = _sentences(advice)
    parts: _Alone | _Several
    if isinstance(front, CheckResult | Problem):
        parts = _Alone(front, choice, units, plan)
    else:
        parts = _Several(as_front(front), choice, units, end, plan)
    title, count, shown = str(title or parts.name), parts.count, parts.units
    while True:
        packer = Packer()
        page, remarks = parts.page(count, packer)
        first = [*notes, *(one for one in remarks if one.startswith(_WARNING))]
        about = [one for one in dict.fromkeys([*method, *remarks]) if one not in first]
        page |= {"notes": [*map(shown.text, first)], "about": [*map(shown.text, about)], "command": command}
        page["advice"] = [*map(shown.text, advice)]
        text = _page(title, packer.text(page))
        if len(text) < MAX_BYTES:
            return write_atomic(path, text)
        if count == 1:
            raise InputError(
                f"The report would take {len(text) / 1e6:.0f} MB even when thinned, above the limit of "
                f"{MAX_BYTES // 10**6} MB. Draw the design with plot_network instead."
            )
        count //= 2


def _sentences(given: Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else [one if isinstance(one, str) else str(one) for one in given]


def _as_written(view: View, problem: WaterProblem | None, x: np.ndarray | None) -> View:
    """With what the design's file breaks beyond that view, such as in a later period."""
    if problem is None or x is None or view.failures:
        return view
    return replace(view, failures=tuple(problem.violations(x)))


def _opening(seen: Viewed, x: np.ndarray | None, plan: Plan | None) -> tuple[Contents, Sheet]:
    """The design that the page opens on."""
    view = _as_written(seen.view if plan is None else plan.added_to(seen.view), seen.problem, x)
    contents = Contents(view, seen.today, seen.units)
    return contents, contents.sheet(view)


class _Alone:
    """A check, or one design of a problem."""

    count = 1

    def __init__(
        self, source: CheckResult | Problem, design: DesignLike, units: str, plan: Plan | None
    ) -> None:
        seen = viewed(source, design, units, thorough=True)
        self.name, self.units = seen.name, seen.units
        if isinstance(source, CheckResult):
            allowed = source.verdict.reasons()
            self._notes = tuple(_WARNING + one if one in allowed else one for one in source.remarks)
            x, self._data = None, {"subject": "network"}
        else:
            x, self._notes = one_design(source, design)[1], source.notes
            self._data = {"subject": "design"} | lone_design(source, x, seen.today, seen.units)
        self._contents, self._sheet = _opening(seen, x, plan)

    def page(self, count: int, packer: Packer) -> tuple[Spec, list[str]]:
        details, remarks = self._contents.page([self._sheet], packer)
        return self._data | details, [*self._notes, *remarks]


class _Several:
    """A front, with the details of as many designs as there is time for."""

    def __init__(self, front: Front, choice: DesignLike, units: str, end: float, plan: Plan | None) -> None:
        self._front, self._choosing = front, Choosing(front, choice)
        problem, self._contents, self._sheets = front.problem, None, []
        self._end = end
        self._outlines: dict[int, Sheet] = {}
        self._rows = self._choosing.by_priority(MOST_DESIGNS if len(front.objectives) > 1 else _MOST_TIES)
        if isinstance(problem, WaterProblem) and problem.has_map:
            seen = viewed(problem, front.X[self._rows[0]], units, thorough=True)
            self.name, self.units, self._today = seen.name, seen.units, seen.today
            self._contents, sheet = _opening(seen, front.X[self._rows[0]], plan)
            self._sheets = [sheet, *self._solved(problem, self._contents, end)]
            self.count = len(self._sheets)
        else:
            self.name, self.units, self._today = "Pareto front", Units.chosen(units), None
            width = front.table.shape[1] if problem is None else problem.n_var
            self.count = min(len(self._rows), max(_MOST_CELLS // width, 1))

    def _solved(self, problem: WaterProblem, contents: Contents, end: float) -> list[Sheet]:
        sheets, began, longest = [], time.process_time(), 0.0
        allowed = min(end, (end + time.monotonic()) / 2)  # the rest is for writing
        for row in self._rows[1:]:
            now = time.monotonic()
            if time.process_time() - began >= _SOLVING or now + longest > allowed:
                break
            x = self._front.X[row]
            sheets.append(
                contents.sheet(_as_written(problem.view(x), None if self._passes(row) else problem, x))
            )
            longest = max(longest, time.monotonic() - now)
        return sheets

    def _passes(self, row: int) -> bool:
        """Whether EPANET has accepted a row already."""
        return self._front._is_verified and row not in self._front.failing

    def _outlined(self, rows: np.ndarray, contents: Contents) -> list[Sheet]:
        """The works of as many of some designs as there is time for."""
        front, sheets = self._front, []
        began, end = time.process_time(), max(self._end, time.monotonic() + _LEAST_OUTLINING)
        all_pass = all(sheet.details["verdict"]["holds"] for sheet in self._sheets)
        for row in rows.tolist():
            if row not in self._outlines:
                if time.process_time() - began > _OUTLINING or time.monotonic() > end:
                    break
                self._outlines[row] = contents.outline(front.problem.outline(front.X[row]))
                self._outlines[row].details["passes"] = all_pass and self._passes(row)
            sheets.append(self._outlines[row])
        return sheets

    def page(self, count: int, packer: Packer) -> tuple[Spec, list[str]]:
        front = self._front
        remarks: list[str]
        if self._contents is None:
            rows = self._rows[:count]
            details, remarks = {"details": self._columns(rows)}, []
        else:
            others = self._rows[count : len(self._rows) * count // self.count]
            sheets = self._sheets[:count] + self._outlined(others, self._contents)
            rows = self._rows[: len(sheets)]
            details, remarks = self._contents.page(sheets, packer)
        data: Spec = {"subject": "design", "noWorse": bool(getattr(front.problem, "no_worse", False))}
        data |= self._choosing.data(rows, self._today, self.units) | details
        return data, [*getattr(front.problem, "notes", ()), *self._choosing.remarks(count), *remarks]

    def _columns(self, rows: np.ndarray) -> list[Spec]:
        """Without a network, a design is its columns."""
        front = self._front
        if front.problem is None:
            table = front.table.iloc[rows, len(front.objectives) :]
        else:
            table = design_table(front.problem, front.X[rows])
        return [
            {
                "tables": [page_table("Design", one.rename_axis("name").to_frame("value"), Units())]
                if len(one)
                else []
            }
            for _, one in table.iterrows()
        ]


def _page(title: str, data: str) -> bytes:
    from plotly.offline import get_plotlyjs

    def read(name: str) -> str:
        return (files("wdn_pymoo.plots") / "page" / name).read_text(encoding="utf-8")

    text = Template(read("report.html")).substitute(
        title=html.escape(title),
        version=__version__,
        style=read("report.css"),
        plotly=get_plotlyjs(),
        data=data,
        script="\n".join(read(f"{name}.js") for name in _SCRIPTS),
    )
    return text.encode(errors="replace")
