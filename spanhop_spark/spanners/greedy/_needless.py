"""The edges that exact distances can do without, where they are many and cheap to find.

An edge is *needless* if the graph has a shorter route between its ends. Such a route needs no edge that is as
long, so all needless edges can go at once, and each machine judges its own. An edge that ties stays.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, Records
from spanhop_spark.certify import Detours, full_budget
from spanhop_spark.common import TUNING
from spanhop_spark.graph import Digraph, NumberedGraph, Resources
from spanhop_spark.search import seconds_to_search

_SAMPLE = 1000  # Edges.
_WORTH_DROPPING = 1 / 3  # The share of the edges that must be needless, unless the graph is small.
_MOST_WAYPOINTS = 8
_STARTING_A_SEARCH = 1e-6  # Seconds.


class Sieve(NamedTuple):
    detours: Detours
    budget: int  # For the search of one edge.

    def keeps(self, edges: Records) -> Array:
        return self.detours.lacking_shorter(edges, self.budget)


def sieve_for(graph: NumberedGraph, seconds: float, resources: Resources) -> Sieve | None:
    """None if a sample shows that few edges could be found needless in so many ``seconds``."""
    digraph, full = graph.digraph, full_budget(graph.vertices)
    sample = _sample_of(digraph) if digraph.edge_count > TUNING.edges_quick_to_choose else None

    def pays(sieve: Sieve) -> bool:
        return sample is None or sieve.keeps(sample).mean() < 1 - _WORTH_DROPPING

    if not pays(Sieve(Detours.of(digraph, resources, graph.reach, waypoints=0), full)):
        return None
    # Half of the time is for the waypoints, and half for the searches. Each has two cores.
    waypoints = int(seconds / (len(digraph.sides) * seconds_to_search(digraph.forward)))
    detours = Detours.of(digraph, resources, graph.reach, min(waypoints, _MOST_WAYPOINTS))
    budget = int((seconds / digraph.edge_count - _STARTING_A_SEARCH) / TUNING.seconds_per_searched_edge)
    sieve = Sieve(detours, min(max(budget, 0), full))
    return sieve if pays(sieve) else None


def _sample_of(graph: Digraph) -> Records:
    lists = graph.forward
    places = np.random.default_rng(0).integers(lists.half_edges, size=_SAMPLE)
    src = np.searchsorted(lists.starts.values, places.astype(lists.starts.values.dtype), "right") - 1
    weight = lists.weights.values[np.zeros_like(places) if lists.weights.is_repeated else places]
    dst = lists.neighbours.values[places]
    return Records(src=src.astype(np.int32), dst=dst.astype(np.int32), weight=weight.astype(np.float64))
