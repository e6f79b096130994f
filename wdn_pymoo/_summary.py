"""A run in a few lines of text."""

from wdn_pymoo._run import Run, Solution

_MOST_VIOLATIONS = 5


def summary(run: Run) -> list[str]:
    """What the search took and, if it found a front, its range and the chosen design."""
    lines = [
        f"Searched {_count(run.evaluations, 'design')} in {run.seconds:.1f} s "
        f"({run.settings.algorithm}, seed {run.settings.seed})."
    ]
    if isinstance(run.outcome, Solution):
        lines += [_front_line(run.outcome, run.settings.max_designs), "", *_table(run.outcome), ""]
        lines += _period_lines(run.outcome.period_violations)
    return lines


def _front_line(solution: Solution, max_designs: int) -> str:
    front = solution.front
    line = f"Front: {_count(len(front), 'design')}, checked in EPANET"
    if solution.found > max_designs:
        line += f", thinned from {solution.found:,}"
    if front.dropped:
        line += f"; EPANET found {front.dropped:,} more infeasible"
    return f"{line}. Chosen by {solution.method}: row {solution.row} (from 0)."


def _table(solution: Solution) -> list[str]:
    front = solution.front
    rows = [["", "chosen", "best", "worst"]]
    for name, unit, maximize in zip(front.objectives, front.units, front.maximize, strict=True):
        values = front.table[name]
        ends = sorted([values.min(), values.max()], reverse=maximize)
        style = ",.0f" if values.abs().max() >= 10_000 else ".5g"
        cells = [format(value, style) for value in (values.iloc[solution.row], *ends)]
        rows.append([f"{name} ({unit})" if unit else name, *cells])
    first = max(len(row[0]) for row in rows)
    width = max(len(cell) for row in rows for cell in row[1:]) + 3
    return ["  " + row[0].ljust(first) + "".join(cell.rjust(width) for cell in row[1:]) for row in rows]


def _period_lines(violations: list[str] | None) -> list[str]:
    if violations is None:
        return []
    if not violations:
        return ["The chosen design holds the limits over the whole period."]
    rest = len(violations) - _MOST_VIOLATIONS
    return [
        "Warning: over the whole period the chosen design breaks the limits.",
        *(f"  {violation}" for violation in violations[:_MOST_VIOLATIONS]),
        *([f"  ... and {rest} more, in run.json."] if rest > 0 else []),
        "Add --whole-period to optimise over every time step.",
    ]


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"
