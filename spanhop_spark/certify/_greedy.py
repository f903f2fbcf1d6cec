"""The greedy rule on the coordinator: take edges lightest first, and keep one only if it has no detour."""

from __future__ import annotations

import numpy as np

from spanhop_spark.certify._detours import allowance
from spanhop_spark.certify._measuring import has_detour
from spanhop_spark.common import Array, Records, as_int64, compiled_in_place, concatenate
from spanhop_spark.index import LocalGraph
from spanhop_spark.paths import (
    FORWARD,
    UNGUARDED,
    Adjacency,
    Frontier,
    Guard,
    common_weight,
    read_only,
    start,
)


def add_needed(spanner: LocalGraph, candidates: Records, stretch: float) -> LocalGraph:
    candidates = candidates[np.lexsort((candidates.dst, candidates.src, candidates.weight))]
    own = Records(src=spanner.src, dst=spanner.dst, weight=spanner.weight)
    both, vertices = concatenate([own, candidates]), len(spanner.ids)
    room = np.bincount(both.src, minlength=vertices) + np.bincount(both.dst, minlength=vertices)
    starts = np.cumsum(room) - room
    growing = Adjacency(starts, starts.copy(), np.empty(2 * len(both), np.int32), np.empty(2 * len(both)))
    _insert_all(growing, *own[np.argsort(own.weight, kind="stable")].columns(own.names))

    needed = np.zeros(len(candidates), bool)
    read_only_view = Adjacency(*map(read_only, growing))
    columns = (candidates.src, candidates.dst, candidates.weight, allowance(candidates.weight, stretch))
    _offer(
        growing,
        read_only_view,
        UNGUARDED,
        Frontier.of(vertices),
        common_weight(both.weight),
        *columns,
        needed,
    )
    edges = concatenate([own, candidates[needed]])
    return LocalGraph.of(spanner.ids, edges.src, edges.dst, edges.weight)


@compiled_in_place
def _insert(graph: Adjacency, a: int, b: int, weight: float) -> None:
    for v, u in ((a, b), (b, a)):
        at = graph.ends[v]
        while at > graph.starts[v] and graph.weights[at - 1] > weight:
            graph.neighbours[at], graph.weights[at] = graph.neighbours[at - 1], graph.weights[at - 1]
            at -= 1
        graph.neighbours[at], graph.weights[at] = u, weight
        graph.ends[v] += 1


@compiled_in_place
def _insert_all(graph: Adjacency, src: Array, dst: Array, weight: Array) -> None:
    for i in range(len(src)):
        _insert(graph, src[i], dst[i], weight[i])


@compiled_in_place
def _offer(
    growing: Adjacency,
    read_only_view: Adjacency,
    guard: Guard,
    frontier: Frontier,
    each_weight: float,
    src: Array,
    dst: Array,
    weight: Array,
    allowed: Array,
    needed: Array,
) -> None:
    for i in range(len(src)):
        start(frontier, FORWARD, as_int64(src[i]))
        if not has_detour(read_only_view, guard, frontier, each_weight, as_int64(dst[i]), allowed[i], 1):
            needed[i] = True
            _insert(growing, src[i], dst[i], weight[i])
