"""Reliability and resiliency (Eqs. 20 to 25)."""

import numpy as np

_SLACK = 1 - 1e-9  # a supply that equals the threshold is a success, whatever the rounding


def efficiency(
    delivered: np.ndarray, demand: np.ndarray, threshold: float, geometric: bool
) -> dict[str, float]:
    """The six criteria as shares of 1, from volumes by step and consumer."""

    def over_nodes(factors: np.ndarray) -> float:
        return float(np.prod(factors ** (1 / len(factors) if geometric else 1)))

    network = delivered.sum(axis=1, keepdims=True) >= _SLACK * threshold * demand.sum(axis=1, keepdims=True)
    nodes = delivered >= _SLACK * threshold * demand
    owed, got = threshold * demand.sum(axis=0), delivered.sum(axis=0)
    return {
        "time_reliability": float(network.mean()),
        "node_time_reliability": over_nodes(nodes.mean(axis=0)),
        "volume_reliability": float(got.sum() / demand.sum()),
        "node_volume_reliability": over_nodes(np.divide(got, owed, out=np.ones(len(got)), where=got < owed)),
        "resiliency": float(_recovery(network)[0]),
        "node_resiliency": over_nodes(_recovery(nodes)),
    }


def _recovery(success: np.ndarray) -> np.ndarray:
    """The share of failures that a success or the period's end follows; 1 where nothing fails."""
    following = np.vstack([success[1:], np.ones_like(success[:1])])
    failures = (~success).sum(axis=0)
    return np.divide(
        (~success & following).sum(axis=0), failures, out=np.ones(len(failures)), where=failures > 0
    )
