"""Exact tools for one computer, on the full graph and one thread unless it says so.

Vertices are numbered from 0.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import networkit
import numpy as np
import routingkit_ch

from benchmarks import workloads
from benchmarks.harness import timed

Ask = Callable[[int, int], float]


def _unweighted_graph(name: str, directed: bool = False) -> networkit.Graph:
    networkit.setNumberOfThreads(1)
    vertices, src, dst, _ = workloads.cleaned(name, directed)
    graph = networkit.Graph(vertices, directed=directed)
    graph.addEdges((src.astype(np.uint64), dst.astype(np.uint64)))
    return graph


def breadth_first(name: str, directed: bool = False) -> Ask:
    """A new object for each pair is quickest. In NetworKit 11.3 a reused one keeps its old queues."""
    graph = _unweighted_graph(name, directed)

    def ask(u: int, v: int) -> float:
        search = networkit.distance.BidirectionalBFS(graph, u, v, False)
        search.run()
        return search.getDistance()

    return ask


def dijkstra(name: str) -> Ask:
    networkit.setNumberOfThreads(1)
    vertices, src, dst, weight = workloads.cleaned(name)
    graph = networkit.Graph(vertices, weighted=True)
    graph.addEdges((weight, (src.astype(np.uint64), dst.astype(np.uint64))))

    def ask(u: int, v: int) -> float:
        search = networkit.distance.BidirectionalDijkstra(graph, u, v)  # With no parents kept, 11.3 crashes.
        search.run()
        return search.getDistance()

    return ask


def pruned_landmark_labeling(name: str) -> tuple[float, Ask]:
    """The seconds to build it, and its query."""
    labeling = networkit.distance.PrunedLandmarkLabeling(_unweighted_graph(name))
    return timed(labeling.run)[0], labeling.query


def contraction_hierarchy(name: str, directed: bool = False) -> tuple[float, Ask]:
    """The seconds to build it, and its query. The weights must be whole."""
    vertices, src, dst, weight = workloads.cleaned(name, directed)
    ways = [(src, dst, weight)] if directed else [(src, dst, weight), (dst, src, weight)]
    arcs = [np.concatenate(column).astype(np.uint32) for column in zip(*ways, strict=True)]
    seconds, hierarchy = timed(lambda: routingkit_ch.ContractionHierarchy.build(vertices, *arcs))
    query = routingkit_ch.CHQuery(hierarchy)
    return seconds, lambda u, v: query.reset().add_source(u).add_target(v).run().get_distance()


def street_network(name: str) -> Any:
    """pandana's, which works on all cores. Each vertex's number is also its place on a line."""
    import pandana
    import pandas as pd

    vertices, src, dst, weight = workloads.cleaned(name)
    places = pd.Series(np.arange(vertices, dtype=float))
    return pandana.Network(places, places, pd.Series(src), pd.Series(dst), pd.DataFrame({"weight": weight}))


def in_igraph(name: str) -> Any:
    """Its edges have the attribute ``weight``."""
    import igraph

    vertices, src, dst, weight = workloads.cleaned(name)
    return igraph.Graph(vertices, np.column_stack([src, dst]), edge_attrs={"weight": weight.tolist()})
