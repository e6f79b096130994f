"""Choose all sizes at once for cost and service: price every option by the adjoint, anneal, and solve."""

import numpy as np

from wdn_pymoo.algorithms import Effort
from wdn_pymoo.heuristics._linear import Solved
from wdn_pymoo.heuristics._measured import Measured
from wdn_pymoo.heuristics._sized_network import SizedNetwork, link_prices, weights_of

_HEAT, _SWEEPS = 0.025, 12
_DOUBT = (
    0.02,
    0.1,
    1.2,
)  # least, first and most: by how much a change of head is taken to be worse than priced
_MENDING = 0.005  # of the cost, for the root of a violation
_HEED = 0.002  # of the cost: what the multipliers gain in all when limits are broken by one unit


def _option_prices(
    subject: SizedNetwork,
    x: np.ndarray,
    solved: Solved,
    step: int,
    price: np.ndarray,
    spare: np.ndarray,
    doubt: float,
) -> np.ndarray:
    """By variable and option: its cost, and what it alone takes from the heads that ``price`` values."""
    scale = subject.scale
    share, drop = subject.linear.shares(solved, step)
    share = np.clip(scale.bundles @ share, 1e-6, 1)[:, None]
    with np.errstate(all="ignore"):
        capacity = scale.capacity / scale.capacity[scale.rows, x, None]
        growth = (1 + share * (capacity - 1)) ** -scale.exponent - 1  # of the pipe's own loss
        harm = (scale.bundles @ price)[:, None] * growth / share
        table = scale.cost + harm + doubt * np.abs(harm)
        is_barred = growth * drop[scale.lead, None] > spare[scale.lead, None]
    table[is_barred | ~np.isfinite(table) | (np.arange(table.shape[1]) >= scale.counts[:, None])] = np.inf
    return table


def blend(
    subject: SizedNetwork,
    now: Measured,
    service: np.ndarray,
    steps: int,
    found: list[Measured],
    effort: Effort,
) -> Measured:
    """Improve each design for its cost less ``service`` times its reward. Those returned may just fail."""
    scale, rng, count = subject.scale, effort.rng, len(now.X)
    now, weights = Measured(*(part.copy() for part in now)), weights_of(subject, service)
    cost = np.maximum(scale.cost[scale.rows, now.X].sum(axis=1), 0.1 * scale.stake)
    doubt, worth, last = np.full(count, _DOUBT[1]), np.zeros(now.margins.shape), now
    for step in range(steps):
        if not effort.take(2 * count):
            break
        broken = np.clip(-last.margins, 0, 3)
        each = _HEED * cost / (np.count_nonzero(broken, axis=1) + 5)
        worth = np.where(broken > 0, 2.5 * worth + each[:, None] * np.sqrt(broken), 0.95 * worth)
        diameter, roughness = scale.pipes_of(now.X)
        X, heat = now.X.copy(), _HEAT * max(1 - 1.3 * max(step / steps, effort.progress), 0)
        for row, solved in enumerate(subject.observe(diameter, roughness)[0]):
            x, margin, reward = (
                X[row],
                now.margins[row],
                subject.reward(solved, diameter[row]).times(service[row]),
            )
            price = link_prices(subject, solved, margin, worth[row], reward)
            table = _option_prices(
                subject, x, solved, reward.step, price, subject.margins.spare(margin), doubt[row]
            )
            table[rng.random(len(x)) < doubt[row] - 0.3] = np.inf  # in much doubt, few pipes change at once
            table[scale.rows, x] = scale.cost[scale.rows, x]
            x[:] = subject.uniformity.annealed(x, table, reward.evenness, heat * rng.random(), _SWEEPS, rng)
        last = subject.measure(X)
        found.append(last.plain())
        rise = ((last.F - now.F) * weights).sum(axis=1)
        better = rise + _MENDING * cost * (np.sqrt(last.violation) - np.sqrt(now.violation)) < 0
        better &= last.violation < np.maximum(now.violation, 0.1)
        for part, new in zip(now, last, strict=True):
            part[better] = new[better]
        doubt = np.clip(np.where(better, 0.7, 1.8) * doubt, _DOUBT[0], _DOUBT[2])
    return now
