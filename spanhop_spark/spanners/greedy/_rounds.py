"""The greedy choice of edges, for a stretch that the user names.

The coordinator takes the edges in order, in batches. After some batches, and then after twice as many, the
executors strike out the later edges that now have a detour. Batches end at edges that a hash picks, so the
result depends neither on the machines nor on how much the coordinator can fetch at a time.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, Records, hash_rows, salt
from spanhop_spark.certify import EDGES, Detours, EdgeStream
from spanhop_spark.common import progress
from spanhop_spark.graph import Digraph, digraph_of
from spanhop_spark.read import GraphInput
from spanhop_spark.rounds import Table
from spanhop_spark.spanners.greedy._candidates import Candidates
from spanhop_spark.spanners.greedy._rule import add_needed

_LEAST_BATCH = 64
_BATCH_SHARE = 8  # A batch is this small a part of the spanner's vertices and edges.
_FEWEST_BATCHES, _MOST_BATCHES = 32, 4096  # Batches between two rounds on the executors.
_BYTES_TO_OFFER = 384  # For each edge that is fetched, with room for the sample's error.
# The spanner is held twice while a batch is added. Each vertex has its distances to the waypoints.
_BYTES_PER_EDGE, _BYTES_PER_WEIGHTED_EDGE, _BYTES_PER_VERTEX = 32, 64, 160


class TooManyEdges(Exception):
    """The spanner outgrew its limit. It would have had at most ``edges`` in the end."""

    def __init__(self, edges: int) -> None:
        self.edges = edges


class Step(NamedTuple):
    spanner: Digraph
    batch: Records  # The edges that were just offered to the spanner.
    left: int  # Edges still waiting.


def bytes_for_greedy(graph_input: GraphInput, vertices: int, edges: int) -> int:
    for_an_edge = _BYTES_PER_WEIGHTED_EDGE if graph_input.common_weight is None else _BYTES_PER_EDGE
    return (2 if graph_input.directed else 1) * _BYTES_PER_VERTEX * vertices + for_an_edge * edges


def most_greedy_edges(graph_input: GraphInput, vertices: int, memory: int) -> int:
    """The most edges that fit in ``memory``. Below 0 if the vertices alone are too many."""
    free = memory - bytes_for_greedy(graph_input, vertices, edges=0)
    return free // bytes_for_greedy(graph_input, vertices=0, edges=1)


def needs_every_edge(common_weight: float | None, stretch: float | None) -> bool:
    """If all edges weigh the same, any detour is twice as long as its edge."""
    return bool(common_weight) and stretch is not None and stretch < 2


def choose_greedily(candidates: Candidates, stretch: float, most_edges: int) -> Digraph:
    stream = candidates.stream
    with stream.machines.step(f"greedy choice to {stretch:.4g}"):
        if needs_every_edge(stream.graph_input.common_weight, stretch):
            if candidates.edges.rows > most_edges:
                raise TooManyEdges(candidates.edges.rows)
            return digraph_of(stream.vertices, stream.to_driver(candidates.edges), stream.is_directed)
        start = Step(candidates.start(stretch), EDGES, candidates.edges.rows)
        for step in itertools.chain([start], growing(candidates, start.spanner, stretch)):
            if step.spanner.edge_count > most_edges:
                raise TooManyEdges(step.spanner.edge_count + step.left)
    return step.spanner


def growing(candidates: Candidates, spanner: Digraph, stretch: float) -> Iterator[Step]:
    """Add the edges that the stretch needs, batch by batch."""
    stream, waiting, batches = candidates.stream, candidates.in_order, _FEWEST_BATCHES
    files = []  # A lost executor makes Spark repeat earlier rounds, so their files stay until the end.
    while True:
        size = max(_LEAST_BATCH, (spanner.vertices + spanner.edge_count) // _BATCH_SHARE)
        if spanner.edge_count:
            waiting, own_files = _lacking(stream, waiting, spanner, stretch)
            files.append(own_files)
        sample = waiting.map(partial(_first_ends, size, batches)).collect()
        with stream.machines.step("find edges with no detour"):
            stream.machines.run(*([waiting] if spanner.edge_count else []), sample)
        ends, left = _first_ends(size, batches, sample.records), waiting.rows
        is_last = len(ends) < batches
        with progress("greedy choice", min(left, batches * size)) as step:
            for batch in _batches(stream, waiting, ends, size, is_last) if left else ():
                spanner = add_needed(spanner, batch, stretch)
                left, step.done = left - len(batch), step.done + len(batch)
                yield Step(spanner, batch, left)
        if is_last or not left:
            return
        waiting, batches = waiting.where(partial(_is_after, ends[-1:])), min(2 * batches, _MOST_BATCHES)


def _lacking(stream: EdgeStream, edges: Table, spanner: Digraph, stretch: float) -> tuple[Table, object]:
    """The edges that have no detour, and the files that their round reads."""
    detours = stream.folder.share(Detours.of(spanner))
    lacking = edges.map_by_machine(lambda _, e: e[detours.value.lacking(e, stretch)], schema=edges.schema)
    return lacking.stay(), detours.files


def _first_ends(size: int, count: int, edges: Records) -> Records:
    """The first of the edges that end a batch, in order. One in ``size`` does."""
    return _in_order(edges[_ends_a_batch(edges, size)])[:count]


def _ends_a_batch(edges: Records, size: int) -> Array:
    return hash_rows([edges.src, edges.dst], salt("batch")) % np.uint64(size) == 0


def _batches(
    stream: EdgeStream, waiting: Table, ends: Records, size: int, is_last: bool
) -> Iterator[Records]:
    """The batches up to the last of the ``ends``, and with ``is_last`` the edges after it too."""
    at_a_time = max(1, stream.resources.memory // _BYTES_TO_OFFER // size)
    for first in range(0, len(ends) + is_last, at_a_time):
        after, stop = ends[max(first - 1, 0) : first], first + at_a_time
        until = ends[:0] if is_last and stop > len(ends) else ends[:stop][-1:]
        piece = waiting.map(
            partial(_between, after, until), rows=min(waiting.rows, 2 * size * min(at_a_time, len(ends) + 1))
        )
        with stream.machines.step("next batches"):
            edges = _in_order(stream.to_driver(piece))
        cuts = np.unique([0, *np.flatnonzero(_ends_a_batch(edges, size)) + 1, len(edges)])
        yield from (edges[start:end] for start, end in itertools.pairwise(cuts.tolist()))


def _in_order(e: Records) -> Records:
    return e[np.lexsort((e.dst, e.src, e.turn))]


def _is_after(edge: Records, e: Records) -> Array:
    by_ends = (e.src > edge.src) | ((e.src == edge.src) & (e.dst > edge.dst))
    return (e.turn > edge.turn) | ((e.turn == edge.turn) & by_ends)


def _between(after: Records, until: Records, e: Records) -> Records:
    """The edges beyond ``after``, up to and with ``until``. Each limit is one edge, or none."""
    e = e[~_is_after(until, e)] if len(until) else e
    return e[_is_after(after, e)] if len(after) else e
