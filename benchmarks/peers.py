"""Exact tools for one computer, on the full graph and one thread. Vertices are numbered from 0."""

from __future__ import annotations

import itertools
from collections.abc import Callable

import networkit
import numpy as np
import routingkit_ch

from benchmarks import workloads
from benchmarks.harness import timed

Ask = Callable[[int, int], float]


def _unweighted_graph(name: str) -> networkit.Graph:
    networkit.setNumberOfThreads(1)
    vertices, src, dst, _ = workloads.cleaned(name)
    graph = networkit.Graph(vertices)
    graph.addEdges((src.astype(np.uint64), dst.astype(np.uint64)))
    return graph


def breadth_first(name: str) -> Ask:
    """NetworKit 11.3 runs out of memory in the 128th search with one object, so each serves 120."""
    graph = _unweighted_graph(name)
    objects = (networkit.distance.BidirectionalBFS(graph, 0, 1, False) for _ in itertools.count())
    searches = itertools.chain.from_iterable(itertools.repeat(each, 120) for each in objects)

    def ask(u: int, v: int) -> float:
        search = next(searches)
        search.setSource(u)
        search.setTarget(v)
        search.run()
        return search.getDistance()

    return ask


def pruned_landmark_labeling(name: str) -> tuple[float, Ask]:
    """The seconds to build it, and its query."""
    labeling = networkit.distance.PrunedLandmarkLabeling(_unweighted_graph(name))
    return timed(labeling.run)[0], labeling.query


def contraction_hierarchy(name: str) -> tuple[float, Ask]:
    """The seconds to build it, and its query. The weights must be whole."""
    vertices, src, dst, weight = workloads.cleaned(name)
    arcs = [np.concatenate(both).astype(np.uint32) for both in ((src, dst), (dst, src), (weight, weight))]
    seconds, hierarchy = timed(lambda: routingkit_ch.ContractionHierarchy.build(vertices, *arcs))
    query = routingkit_ch.CHQuery(hierarchy)
    return seconds, lambda u, v: query.reset().add_source(u).add_target(v).run().get_distance()
