"""The names for ``--algorithm``."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from spanhop_spark.rounds import Footprint, Graph
from spanhop_spark.spanners._ball_growing import ball_growing_spanner
from spanhop_spark.spanners._contraction import (
    baswana_sen_spanner,
    cluster_merging_spanner,
    contraction_spanner,
)
from spanhop_spark.spanners._elkin_neiman import elkin_neiman_spanner
from spanhop_spark.spanners._mpvx import mpvx_spanner
from spanhop_spark.spanners._near_additive import emulator, near_additive_spanner
from spanhop_spark.spanners._outcome import Outcome
from spanhop_spark.spanners._two_phase import two_phase_spanner

_CLUSTERS = Footprint(label_ids=2, label_bytes=2, more_ids=2, needs_sorted_graph=False)
_SHIFTS = Footprint(label_ids=2, label_bytes=12, more_ids=2)
_BALLS = Footprint(label_ids=4, label_bytes=14, more_ids=2)


@dataclass(frozen=True)
class Algorithm:
    build: Callable[..., Outcome]
    footprint: Footprint
    for_weights: str | None = None  # If this algorithm takes no weights, the name of the one to use instead.

    @property
    def only_contracts(self) -> bool:
        """Whether the algorithm takes few rounds, and never goes back to a graph that it has contracted."""
        return self.footprint is _CLUSTERS

    def with_settings(self, **settings: Any) -> Callable[[Graph], Outcome]:
        """The algorithm as a function of the graph alone. It ignores settings that it does not take."""
        wanted = inspect.signature(self.build).parameters
        return partial(self.build, **{name: value for name, value in settings.items() if name in wanted})


SPANNER_ALGORITHMS = {
    "contraction": Algorithm(contraction_spanner, _CLUSTERS),
    "baswana-sen": Algorithm(baswana_sen_spanner, _CLUSTERS),
    "cluster-merging": Algorithm(cluster_merging_spanner, _CLUSTERS),
    "two-phase": Algorithm(two_phase_spanner, _CLUSTERS),
    "ball-growing": Algorithm(ball_growing_spanner, _BALLS, "two-phase"),
    "mpvx": Algorithm(mpvx_spanner, _SHIFTS),
    "elkin-neiman": Algorithm(elkin_neiman_spanner, _SHIFTS),
    "near-additive": Algorithm(near_additive_spanner, Footprint(label_ids=6, label_bytes=48), "elkin-neiman"),
    "emulator": Algorithm(emulator, Footprint(label_ids=4, label_bytes=20), "elkin-neiman"),
}
