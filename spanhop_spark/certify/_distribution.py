"""How the stretch is spread over pairs. Near pairs suffer most, so it is split by true distance."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.certify._exact import in_groups, make_exact
from spanhop_spark.certify._stream import EdgeStream
from spanhop_spark.graph import Digraph
from spanhop_spark.query import Landmarks
from spanhop_spark.search import distance_rows
from spanhop_spark.store import Typical

_TYPICAL_SOURCES = 8
_MOST_PAIRS = 2**21  # Beyond this, the targets are a random sample too.
_EXACT = 1e-12  # An answer that is no more than this share too long differs by rounding alone.
_BAND_QUANTILES = (0.001, 0.01, 0.1, 0.5, 1.0)


@dataclass(frozen=True)
class Sampling:
    """An index's answers beside the input's distances."""

    stream: EdgeStream
    spanner: Digraph
    is_subgraph: bool
    landmarks: Landmarks | None
    seed: int

    def pairs(self, sources: int) -> tuple[int, Array, Array]:
        """The number of random sources, and each connected pair's true distance and stretch."""
        random, spanner = np.random.default_rng(self.seed % 2**64), self.spanner
        candidates = np.flatnonzero(spanner.forward.starts.values != spanner.forward.ends.values)
        chosen = random.choice(candidates, min(sources, len(candidates)), replace=False)
        del candidates
        most_targets = max(1, _MOST_PAIRS // max(len(chosen), 1))
        is_sampled = spanner.vertices > most_targets
        targets = (
            np.unique(random.integers(spanner.vertices, size=most_targets))
            if is_sampled
            else np.arange(spanner.vertices)
        )
        found, true = np.empty((2, len(chosen), len(targets)))
        for group in in_groups(len(chosen), spanner.vertices):
            rows = distance_rows(spanner.forward, chosen[group], resources=self.stream.resources)
            found[group] = rows[:, targets]
            make_exact(self.stream, spanner, chosen[group], rows, self.is_subgraph)
            true[group] = rows[:, targets]
        if self.landmarks:
            for source, row in zip(chosen.tolist(), found, strict=True):
                self.landmarks.shorten_from(source, targets, row)
        apart = (true > 0) & (true < np.inf)
        return len(chosen), true[apart], found[apart] / true[apart]


def typical_stretch(sampling: Sampling) -> Typical:
    """The figures are rounded, so that they do not depend on the order in which a search added weights.

    The share of exact answers is rounded down, so that 1 means all.
    """
    sources, true, stretch = sampling.pairs(_TYPICAL_SOURCES)
    if not len(stretch):
        return Typical(1.0, 1.0, sources)
    is_exact = stretch <= 1 + _EXACT
    error = np.max((stretch - 1) * true, initial=0, where=~is_exact)
    mean, share = round(float(stretch.mean()), 4), 10**4 * int(is_exact.sum()) // len(is_exact) / 10**4
    return Typical(mean, share, sources, float(f"{error:.6g}"))


def measure_stretch(sampling: Sampling, sources: int) -> dict[str, Any] | None:
    """The stretch overall and by true distance. None if no source reaches a vertex at a distance above 0."""
    sources, true, stretch = sampling.pairs(sources)
    if not len(true):
        return None
    limits = np.unique(np.quantile(true, _BAND_QUANTILES, method="lower"))
    bands = [(true > low) & (true <= high) for low, high in itertools.pairwise([0, *limits])]
    return {
        "sources": sources,
        "all": _describe(true, stretch),
        "by_distance": [_describe(true[band], stretch[band]) for band in bands],
    }


def _describe(true: Array, stretch: Array) -> dict[str, float]:
    median, p99 = np.quantile(stretch, [0.5, 0.99]).tolist()
    span = {"from": float(true.min()), "to": float(true.max()), "pairs": len(true)}
    return span | {"mean": float(stretch.mean()), "median": median, "p99": p99, "max": float(stretch.max())}
