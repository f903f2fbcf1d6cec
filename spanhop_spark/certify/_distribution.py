"""How the stretch is spread over pairs. Near pairs suffer most, so it is split by true distance."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from spanhop_spark.certify._exact import ExactDistances
from spanhop_spark.common import Array
from spanhop_spark.index import Landmarks, LocalGraph
from spanhop_spark.paths import distance_rows

_BAND_QUANTILES = (0.001, 0.01, 0.1, 0.5, 1.0)


def measure_stretch(
    exact: ExactDistances, spanner: LocalGraph, landmarks: Landmarks | None, sources: int, seed: int
) -> dict[str, Any] | None:
    """Over all pairs of a random source and a vertex that it reaches; None if there is no such pair."""
    candidates = np.union1d(spanner.src, spanner.dst)
    chosen = np.random.default_rng(seed % 2**64).permutation(candidates)[:sources]
    if not len(chosen):
        return None
    true = exact(chosen)
    apart = (true > 0) & (true < np.inf)
    if not apart.any():
        return None
    found = distance_rows(spanner.adjacency, chosen)
    if landmarks:
        for source, row in zip(chosen, found, strict=True):
            landmarks.shorten_from(source, row)
    true, stretch = true[apart], found[apart] / true[apart]
    limits = np.unique(np.quantile(true, _BAND_QUANTILES, method="lower"))
    bands = [(true > low) & (true <= high) for low, high in itertools.pairwise([0, *limits])]
    return {
        "sources": len(chosen),
        "all": _describe(true, stretch),
        "by_distance": [_describe(true[band], stretch[band]) for band in bands],
    }


def _describe(true: Array, stretch: Array) -> dict[str, float]:
    median, p99 = np.quantile(stretch, [0.5, 0.99]).tolist()
    span = {"from": float(true.min()), "to": float(true.max()), "pairs": len(true)}
    return span | {"mean": float(stretch.mean()), "median": median, "p99": p99, "max": float(stretch.max())}
