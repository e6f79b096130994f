"""A run in a few lines of text."""

from wdn_pymoo._run import Run, Solution
from wdn_pymoo.decision._alternatives import alternatives
from wdn_pymoo.decision._text import choice_lines

_MOST_VIOLATIONS = 5


def summary(run: Run) -> list[str]:
    """What the search took and, if it found a front, its range and the chosen design."""
    lines = [
        f"Searched {_count(run.evaluations, 'design')} in {run.seconds:.1f} s "
        f"({run.settings.algorithm}, seed {run.settings.seed})."
    ]
    if isinstance(run.outcome, Solution):
        lines.append(_front_line(run.outcome, run.settings.max_designs))
        if not run.outcome.unmet:
            lines += [*choice_lines(alternatives(run.outcome.front), run.outcome.choice), ""]
            lines += _period_lines(run.outcome.period_violations)
    return lines


def _front_line(solution: Solution, max_designs: int) -> str:
    front = solution.front
    line = f"Front: {_count(len(front), 'design')}, checked in EPANET"
    if solution.found > max_designs:
        line += f", thinned from {solution.found:,}"
    if front.dropped:
        line += f"; EPANET found {front.dropped:,} more infeasible"
    return f"{line}. Its rows count from 0."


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
