"""What households draw to refill their own tanks when a zone opens."""

import numpy as np

from wdn_pymoo._core.jit import kernel, subroutine


@subroutine
def refill(demand: np.ndarray, on: np.ndarray, steps_held: float, sign: float, drawn: np.ndarray) -> float:
    """Add ``sign`` times the refills to ``drawn``, by step, and return their sum.

    What an outage has missed, up to ``steps_held`` steps of mean demand, is spread evenly over the next spell
    of supply. ``on`` is by interval, and its end joins its start.
    """
    count, size, held, total = len(on), len(demand) // len(on), 0.0, 0.0
    for step in range(len(demand)):
        held += demand[step] * steps_held / len(demand)
    for first in range(count):
        if on[first - 1] or not on[first]:
            continue
        missed, before, length = 0.0, first - 1, 0
        while not on[before]:
            for step in range(size):
                missed += demand[before * size + step]
            before -= 1
        while on[(first + length) % count]:
            length += 1
        total += min(missed, held)
        for step in range(first * size, (first + length) * size):
            drawn[step % len(drawn)] += sign * min(missed, held) / (length * size)
    return total


@kernel
def add_refills(demand: np.ndarray, on: np.ndarray, steps_held: float, drawn: np.ndarray) -> None:
    """:func:`refill` for each row of ``demand``, under each schedule."""
    for schedule in range(len(on)):
        for row in range(len(demand)):
            refill(demand[row], on[schedule, row], steps_held, 1.0, drawn[schedule, row])
