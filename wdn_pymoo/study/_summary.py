"""A run in a few lines of text."""

from wdn_pymoo._core.words import counted
from wdn_pymoo._io.shown_units import Units
from wdn_pymoo.decision import alternatives, choice_lines, number_style
from wdn_pymoo.study._outcome import Run, Solution

_MOST_VIOLATIONS = 5
_SI = Units()
_RULE = "!" * 79


def summary(run: Run, units: Units = _SI) -> list[str]:
    """What the search took and, if it found a front, its range and the chosen design.

    The table of objectives is in ``units``. The sentences are in SI.
    """
    lines = [_search_line(run)]
    if isinstance(run.outcome, Solution):
        lines += [_front_line(run.outcome, run.settings.max_designs), *_check_lines(run.outcome)]
        if run.bound:
            lines.append(str(run.bound))
        if not run.outcome.unmet:
            lines += _chosen_lines(run.outcome, units)
            lines += run.problem.summary(run.outcome.x)
            lines += _verdict_lines(run.outcome)
            lines += _disagreement_lines(run.outcome)
    return lines


def _chosen_lines(solution: Solution, units: Units) -> list[str]:
    front, choice = solution.front, solution.choice
    if len(front.objectives) > 1:
        return [*choice_lines(alternatives(front), choice, units), ""]
    (name,), (stored,) = front.objectives, front.units
    unit, factor = units.of(stored, name)
    value = factor * choice.objectives[name]
    label = f"{name} ({unit})" if unit else name
    return [f"Row {choice.row} is chosen, with {label}: {format(value, number_style(value))}", ""]


def warning_lines(solution: Solution) -> list[str]:
    """What a reader of the report must know beside its verdict."""
    lines = [solution.unmet] if solution.unmet else []
    if solution.period_violations:
        lines.append("The designs were sized for their loadings alone, and not for the whole period.")
        lines += [
            "Over the period: " + sentence for sentence in solution.period_violations[:_MOST_VIOLATIONS]
        ]
    return [*lines, *solution.verdict.reasons()[len(solution.verdict.failures) :]]


def method_lines(run: Run) -> list[str]:
    """How a run came to its result."""
    if not isinstance(run.outcome, Solution):
        return [_search_line(run)]
    bound = [str(run.bound)] if run.bound else []
    return [_search_line(run), *bound, *_check_lines(run.outcome), *run.outcome.disagreements]


def _search_line(run: Run) -> str:
    how = (
        ", ".join(run.compared["algorithms"])
        if run.compared
        else f"{run.settings.algorithm}, seed {run.settings.seed}"
    )
    line = f"Searched {counted(run.evaluations, 'design')} in {run.seconds:.1f} s ({how})."
    if run.screened:
        line += f" {run.screened:,} of them were ruled out by their objectives, without running the period."
    if run.guided:
        line += f" The model's own guidance solved {run.guided:,} of them."
    if run.was_improving:
        gain = "found its first feasible design" if run.late_gain == 1 else f"gained {run.late_gain:.1%}"
        line += (
            f" Warning: the search was still improving, and {gain} in the last quarter of its budget. "
            "Give it more."
        )
    if run.interrupted:
        line += " The search was interrupted, so this is the front so far."
    return line


def _front_line(solution: Solution, max_designs: int) -> str:
    front = solution.front
    line = f"Front: {counted(len(front), 'design')}, checked in EPANET"
    if solution.found > max_designs or solution.checked is not None:
        line += f", thinned from {solution.found:,}"
    if front.dropped:
        line += f"; EPANET found {front.dropped:,} more infeasible"
    return f"{line}. Its rows count from 0."


def _check_lines(solution: Solution) -> list[str]:
    lines = []
    if solution.is_fallback:
        lines.append(
            "EPANET accepts none of the search's best designs. These are repaired ones, and others "
            "that it does accept. To search in EPANET itself, add --engine epanet."
        )
    if solution.checked is not None:
        lines.append(
            f"The time allowed EPANET to check {counted(solution.checked, 'design')}; no other is written. "
            "For a fuller front give more seconds, or a budget in evaluations."
        )
    return lines


def _disagreement_lines(solution: Solution) -> list[str]:
    if not solution.disagreements:
        return []
    heading = "The engines disagree on the chosen design. EPANET's results are the ones that count."
    return [heading, *("  " + sentence for sentence in solution.disagreements)]


def _verdict_lines(solution: Solution) -> list[str]:
    verdict, violations = solution.verdict, solution.period_violations
    lines = [verdict.headline("The chosen design"), *("  " + reason for reason in verdict.reasons())]
    if not violations:
        return lines
    rest = len(violations) - _MOST_VIOLATIONS
    return [
        *lines,
        _RULE,
        "WARNING: over the whole period the chosen design breaks the limits.",
        *("  " + violation for violation in violations[:_MOST_VIOLATIONS]),
        *([f"  ... and {rest} more, in run.json."] if rest > 0 else []),
        "The front's other designs were not checked over the period, and may do so too.",
        'To hold every time step, leave out --peak-only (in a study: period = "peak").',
        _RULE,
    ]
