"""A run in a few lines of text."""

from wdn_pymoo._model_tables import model_lines
from wdn_pymoo._run import Run, Solution
from wdn_pymoo.decision._alternatives import alternatives
from wdn_pymoo.decision._text import choice_lines

_MOST_VIOLATIONS = 5
_RULE = "!" * 79


def summary(run: Run) -> list[str]:
    """What the search took and, if it found a front, its range and the chosen design."""
    lines = [_search_line(run)]
    if isinstance(run.outcome, Solution):
        lines.append(_front_line(run.outcome, run.settings.max_designs))
        if not run.outcome.unmet:
            lines += [*choice_lines(alternatives(run.outcome.front), run.outcome.choice), ""]
            lines += model_lines(run.outcome.front, run.outcome.choice.row)
            period = _period_lines(run.outcome.period_violations)
            lines += [_RULE, *period, _RULE] if run.outcome.period_violations else period
    return lines


def report_notes(run: Run) -> list[str]:
    """What a reader of the report must know about the run, warnings first."""
    assert isinstance(run.outcome, Solution)
    period = " ".join(line.strip() for line in _period_lines(run.outcome.period_violations))
    return [note for note in (run.outcome.unmet, period, _search_line(run), *run.problem.notes) if note]


def _search_line(run: Run) -> str:
    how = (
        ", ".join(run.compared["algorithms"])
        if run.compared
        else f"{run.settings.algorithm}, seed {run.settings.seed}"
    )
    line = f"Searched {_count(run.evaluations, 'design')} in {run.seconds:.1f} s ({how})."
    return line + " The search was interrupted, so this is the front so far." * run.interrupted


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
        "WARNING: over the whole period the chosen design breaks the limits.",
        *(f"  {violation}" for violation in violations[:_MOST_VIOLATIONS]),
        *([f"  ... and {rest} more, in run.json."] if rest > 0 else []),
        "The front's other designs were not checked over the period, and may do so too.",
        'To hold every time step, add --whole-period (in a study: period = "whole").',
    ]


def _count(n: int, noun: str) -> str:
    return f"{n:,} {noun}{'s' * (n != 1)}"
