"""The greedy rule on the coordinator: take edges lightest first, and keep one only if it has no detour."""

from __future__ import annotations

import numpy as np

from spanhop_spark._compiled import Array, compiled_in_place, wide
from spanhop_spark.certify._detours import allowance
from spanhop_spark.index._held import HeldGraph
from spanhop_spark.mpc._records import Records, concatenate
from spanhop_spark.paths._adjacency import Adjacency, read_only
from spanhop_spark.paths._dijkstra import meet
from spanhop_spark.paths._frontier import FORWARD, Frontier, start
from spanhop_spark.paths._guard import UNGUARDED, Guard


def add_needed(spanner: HeldGraph, offered: Records, stretch: float) -> HeldGraph:
    offered = offered[np.lexsort((offered.dst, offered.src, offered.weight))]
    own = Records(src=spanner.src, dst=spanner.dst, weight=spanner.weight)
    both, vertices = concatenate([own, offered]), len(spanner.ids)
    room = np.bincount(both.src, minlength=vertices) + np.bincount(both.dst, minlength=vertices)
    starts = np.cumsum(room) - room
    growing = Adjacency(starts, starts.copy(), np.empty(2 * len(both), np.int32), np.empty(2 * len(both)))
    _insert_all(growing, *own[np.argsort(own.weight, kind="stable")].columns(own.names))

    needed = np.zeros(len(offered), bool)
    searched = Adjacency(*map(read_only, growing))
    columns = (offered.src, offered.dst, offered.weight, allowance(offered.weight, stretch))
    _offer(growing, searched, UNGUARDED, Frontier.of(vertices), *columns, needed)
    grown = concatenate([own, offered[needed]])
    return HeldGraph.of(spanner.ids, grown.src, grown.dst, grown.weight)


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
    searched: Adjacency,
    guard: Guard,
    frontier: Frontier,
    src: Array,
    dst: Array,
    weight: Array,
    allowed: Array,
    needed: Array,
) -> None:
    for i in range(len(src)):
        start(frontier, FORWARD, wide(src[i]))
        if meet(searched, guard, frontier, wide(dst[i]), allowed[i], allowed[i], 1) > allowed[i]:
            needed[i] = True
            _insert(growing, src[i], dst[i], weight[i])
