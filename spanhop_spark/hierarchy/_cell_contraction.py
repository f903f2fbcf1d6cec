"""What one machine does in a pass: it loads its cell, contracts inner vertices, and reports every edge.

An *inner* vertex has no edge to another cell, so no other machine is affected by its removal.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    AnyArray,
    Array,
    Records,
    as_int64,
    compiled_in_place,
    compiled_inline,
    order,
    prefetch,
    prefetch_items,
    read_only,
    real_at,
    salt,
    uniform,
    vertex_at,
)
from spanhop_spark.common import TUNING
from spanhop_spark.graph import Adjacency, Digraph, edges_of, sort_lists
from spanhop_spark.hierarchy._cells import Cells
from spanhop_spark.hierarchy._changing_graph import EDGE, NO_MIDDLE, SPARE, ChangingGraph
from spanhop_spark.hierarchy._contraction import (
    NO_TABLE,
    DistanceTable,
    bytes_of_table,
    contract,
    drop_needless_edges,
)
from spanhop_spark.search import UNLIMITED

STAYS = -1  # As a level.
# An edge in the list of ``v`` on one side, by ``Core.numbers``. ``level`` is that of ``v``.
REPORTED_EDGES = Records(
    v=np.empty(0, np.int32),
    side=np.empty(0, np.int8),
    level=np.empty(0, np.int32),
    u=np.empty(0, np.int32),
    weight=np.empty(0),
    remainder=np.empty(0),
    middle=np.empty(0, np.uint32),
    hops=np.empty(0, np.float32),
)
_MOST_DEGREE, _MOST_DEGREE_WITH_A_TABLE = 256, 1024
_BYTES_PER_VERTEX = 64  # What a cell takes beside its edges.
_MOST_GROWTH = 6  # The factor by which the pool may grow, however much memory there is.
# A cell stops at this many inner vertices for each one on its border. The most important ones must wait for a
# pass that sees beyond the border, or they get many needless shortcuts.
_INNER_PER_BORDER = 3
_AHEAD = 6  # Members between the steps of prefetching.


class Core(NamedTuple):
    """The vertices that have not been contracted yet, numbered anew, with their edges and shortcuts."""

    graph: Digraph
    # These three stand beside the neighbours of either side.
    remainders: AnyArray
    middles: AnyArray
    hops: AnyArray
    numbers: Array  # Each vertex's number, which it keeps through all passes.
    levels: Array

    @classmethod
    def whole(cls, graph: Digraph, numbers: Array, levels: Array) -> Core:
        remainders, middles, hops = map(AnyArray.repeating, (0, NO_MIDDLE, 1))
        return cls(graph, remainders, middles, hops, read_only(numbers), read_only(levels))


def work_of_a_pass(graph: Digraph) -> int:
    return max(TUNING.pass_work_per_item * (graph.vertices + graph.edge_count), TUNING.least_pass_work)


def contract_cell(core: Core, cells: Cells, cell: int, memory: int, work: int, threads: int = 1) -> Records:
    """The lists of the cell's vertices afterwards, as ``REPORTED_EDGES``. ``work`` is for all cells."""
    first, end = cells.bounds[cell : cell + 2].tolist()
    members = cells.members[first:end]
    most_edges = (memory - _BYTES_PER_VERTEX * len(members)) // (EDGE.itemsize + REPORTED_EDGES.width)
    graph, outward = _load(core, cells, first, end, most_edges, work * len(members) // len(cells.members))
    numbers, levels = core.numbers[members], core.levels[members]
    inner = np.flatnonzero(~outward.reshape(-1, graph.sides).any(axis=1))
    staying = min(_INNER_PER_BORDER * (len(members) - len(inner)), len(inner) // 2)
    removed = inner[:0]
    if not _is_worth_a_table(graph, np.arange(len(members)), memory):
        removed = contract(
            graph, numbers, levels, inner, most=len(inner) - staying, most_degree=TUNING.high_degree
        )
    if more := len(inner) - staying - len(removed):
        left = np.setdiff1d(np.arange(len(members)), removed, assume_unique=True)
        table, most_degree = NO_TABLE, _MOST_DEGREE
        if _is_worth_a_table(graph, left, memory):
            table = DistanceTable.of(_lists_among(graph, left), left, threads)
            drop_needless_edges(graph, left, table)
            most_degree = _MOST_DEGREE_WITH_A_TABLE
        dense = contract(graph, numbers, levels, np.intersect1d(inner, left), more, most_degree, table)
        removed = np.append(removed, dense)
    final_levels = np.full(len(members), STAYS, np.int32)
    final_levels[removed] = levels[removed]

    sizes = graph.sizes + outward
    lists = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    owners, edges = lists // graph.sides, np.empty(len(lists), EDGE)
    _copy_lists(core, graph, members, numbers, outward, cells.places, first, edges)
    edges = edges[order([lists, edges["weight"].copy()])]
    return Records(
        v=numbers[owners],
        side=(lists % graph.sides).astype(np.int8),
        level=final_levels[owners],
        u=edges["to"].copy(),
        weight=edges["weight"].copy(),
        remainder=edges["remainder"].copy(),
        middle=edges["middle"].copy(),
        hops=edges["hops"].astype(np.float32),
    )


def contraction_order(graph: Adjacency) -> Array:
    """An undirected graph's vertices, the most important first: those that stay, and the others by level."""
    whole, cells = Digraph.of(graph), Cells.whole(graph.vertices)
    every, levels = cells.members.copy(), np.zeros(graph.vertices, np.int32)
    core = Core.whole(whole, every, levels)
    changing, _ = _load(
        core, cells, first=0, end=graph.vertices, most_edges=UNLIMITED, work=work_of_a_pass(whole)
    )
    removed = contract(changing, every, levels, every.astype(np.int64), len(every), TUNING.high_degree)
    left = np.setdiff1d(every, removed, assume_unique=True)
    by_degree = np.lexsort((uniform(left, salt("contraction order")), -changing.sizes[left]))
    by_level = np.argsort(levels[removed], kind="stable")[::-1]
    return np.concatenate([left[by_degree], removed[by_level]])


def _is_worth_a_table(graph: ChangingGraph, left: Array, memory: int) -> bool:
    """Whether the vertices that are ``left`` are dense, and the cell has work and room for their table."""
    degrees = graph.sizes[left * graph.sides]
    has_room = bytes_of_table(len(left)) + graph.pool.nbytes <= memory
    return has_room and degrees.mean() > TUNING.high_degree / 2 and len(left) * degrees.sum() < graph.work[0]


def _lists_among(graph: ChangingGraph, vertices: Array) -> Adjacency:
    """The forward lists of the ``vertices``, which are numbered anew. No edge may lead to any other."""
    starts, sizes = (column[vertices * graph.sides] for column in (graph.starts, graph.sizes))
    offsets, renumbered = np.append(0, np.cumsum(sizes)), np.zeros(len(graph.starts), np.int32)
    renumbered[vertices] = np.arange(len(vertices))
    places = np.repeat(starts - offsets[:-1], sizes) + np.arange(offsets[-1])
    neighbours, weights = renumbered[graph.pool["to"][places]], graph.pool["weight"][places]
    sort_lists(offsets, neighbours.view(np.uint32), weights)
    return Adjacency.over(offsets, neighbours, weights)


def _load(
    core: Core, cells: Cells, first: int, end: int, most_edges: int, work: int
) -> tuple[ChangingGraph, Array]:
    """The edges within the cell, and for each list the number of those that leave it."""
    members, sides = cells.members[first:end], core.graph.sides
    degrees = [side.ends.values[members].astype(np.int64) - side.starts.values[members] for side in sides]
    rooms = np.stack(degrees, axis=1).ravel() + SPARE
    used = int(rooms.sum())
    graph = ChangingGraph(
        sides=len(sides),
        starts=np.cumsum(rooms) - rooms,
        sizes=np.zeros(len(rooms), np.int64),
        rooms=rooms,
        pool=np.empty(min(most_edges, _MOST_GROWTH * used + 2**17), EDGE),  # What is unused is never mapped.
        used=np.array([used]),
        work=np.array([work]),
    )
    assert used <= len(graph.pool), "the cell was cut for more memory"
    _fill_lists(core, graph, members, cells.places, first)
    return graph, rooms - SPARE - graph.sizes


@compiled_in_place
def _fill_lists(core: Core, graph: ChangingGraph, members: Array, places: Array, first: int) -> None:
    for own in range(len(graph.starts)):
        lists, member = core.graph[own % graph.sides], own // graph.sides
        _prefetch_lists(lists, members, places, member)
        for i in range(*edges_of(lists, as_int64(members[member]))):
            u = places[vertex_at(lists.neighbours, i)] - first
            if 0 <= u < len(members):
                _read_edge(core, lists, i, u, graph.pool, graph.starts[own] + graph.sizes[own])
                graph.sizes[own] += 1


@compiled_inline
def _prefetch_lists(lists: Adjacency, members: Array, places: Array, member: int) -> None:
    """With shuffled ids, a member's offset, its list and its neighbours' places each miss the cache."""
    if member + 3 * _AHEAD < len(members):
        last = as_int64(members[member + 3 * _AHEAD])
        prefetch_items(lists.starts, last, last + 2)
        start, end = edges_of(lists, as_int64(members[member + 2 * _AHEAD]))
        prefetch_items(lists.neighbours, as_int64(start), as_int64(end))
        prefetch_items(lists.weights, as_int64(start), as_int64(end))
        for i in range(*edges_of(lists, as_int64(members[member + _AHEAD]))):
            u = as_int64(vertex_at(lists.neighbours, i))
            prefetch(places, u, u + 1)


@compiled_in_place
def _copy_lists(
    core: Core,
    graph: ChangingGraph,
    members: Array,
    numbers: Array,
    outward: Array,
    places: Array,
    first: int,
    edges: Array,
) -> None:
    """Copy each list, and then its ``outward`` edges, which leave the cell. Their ends become numbers."""
    at = 0
    for own in range(len(graph.starts)):
        for i in range(graph.starts[own], graph.starts[own] + graph.sizes[own]):
            edges[at] = graph.pool[i]
            edges[at].to = numbers[graph.pool[i].to]
            at += 1
        if not outward[own]:
            continue
        lists = core.graph[own % graph.sides]
        for i in range(*edges_of(lists, as_int64(members[own // graph.sides]))):
            u = vertex_at(lists.neighbours, i)
            if not 0 <= places[u] - first < len(members):
                _read_edge(core, lists, i, as_int64(core.numbers[u]), edges, at)
                at += 1


@compiled_in_place
def _read_edge(core: Core, lists: Adjacency, i: int, to: int, edges: Array, at: int) -> None:
    edge = edges[at]
    edge.to, edge.weight, edge.remainder = to, real_at(lists.weights, i), real_at(core.remainders, i)
    edge.middle, edge.hops = real_at(core.middles, i), real_at(core.hops, i)
