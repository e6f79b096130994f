"""Factors on demand and roughness, by sample."""

import math

import numpy as np
from scipy import special

from wdn_pymoo.modelling.scenarios._scenario import Scenario

_SEED = 1
_LEAST_ROUGHNESS = 0.2  # of the file's


def search_samples(scenario: Scenario, count: int, junctions: int, pipes: int) -> tuple[np.ndarray, ...]:
    """Sobol' points, which cover the spread more evenly than chance does. ``count`` is a power of 2."""
    from scipy.stats import qmc  # half a second to import

    width = 1 + junctions + pipes
    kind = qmc.Sobol if width <= qmc.Sobol.MAXDIM else qmc.LatinHypercube
    shares = kind(width, seed=_SEED).random(count)
    return factors(scenario, special.ndtri(shares.clip(1e-9, 1 - 1e-9)), junctions)


def factors(scenario: Scenario, normal: np.ndarray, junctions: int) -> tuple[np.ndarray, ...]:
    """Of demand and roughness, from normal columns: one that all junctions share, then their own."""
    shared, own, pipes = np.split(normal, [1, 1 + junctions], axis=1)
    demand = (
        math.sqrt(scenario.demand_correlation) * shared + math.sqrt(1 - scenario.demand_correlation) * own
    )
    return (
        np.maximum(1 + (scenario.demand_cv or 0) * demand, 0),
        np.maximum(1 + (scenario.roughness_cv or 0) * pipes, _LEAST_ROUGHNESS),
    )
