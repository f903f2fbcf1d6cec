"""Exact distances in the input from a few sources, such as landmarks, without the driver holding the input.

Start from the spanner's distances. The executors report, for each source and vertex, the edge that would
shorten its distance most; the coordinator adds those edges and searches on from them. When no edge shortens
anything, the distances are exact. Most shortest paths leave the spanner only a few times, so this takes a few
rounds. The distances and the added edges are in mapped files.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from spanhop_spark.arrays import (
    AnyArray,
    Array,
    Records,
    as_int64,
    compiled_in_place,
    item_bytes,
    narrowest_among,
    prefetch,
    read_only,
    real_at,
    salt,
    types_that_hold,
    uniform,
)
from spanhop_spark.bellman_ford import Query, distances_from
from spanhop_spark.certify._stream import EDGES, EdgeStream
from spanhop_spark.common import TUNING, for_each
from spanhop_spark.graph import (
    NO_EDGE,
    ROUNDING,
    Adjacency,
    Digraph,
    digraph_of,
    digraph_of_chunks,
    scan_for_edge,
)
from spanhop_spark.query import Landmarks
from spanhop_spark.rounds import Graph, Table, clean, find_minima
from spanhop_spark.search import bytes_to_search, distance_rows, search_on

_LABEL_BYTES = 88  # Beside each half-edge of an exploration, for its labels and offers.
_BYTES_PER_EXPLORED_EDGE = 240  # Room for both its half-edges, each with its labels.
_EDGES_AT_A_TIME = 2**19
_WORTH_ROUNDS = 2**27  # Bytes. With more, a few rounds are quicker than a new search of all edges.
_AHEAD = 16  # Distances are prefetched this many edges ahead.


def in_groups(count: int, vertices: int) -> Iterator[slice]:
    """Split ``count`` sources into groups whose distances to every vertex are found together."""
    size = max(TUNING.least_sources_together, TUNING.distances_at_a_time // max(vertices, 1))
    return (slice(first, first + size) for first in range(0, count, size))


def make_exact(stream: EdgeStream, spanner: Digraph, sources: Array, rows: Array, is_subgraph: bool) -> None:
    """Turn the spanner's distances, which have a row for each source, into the input's."""
    edges = stream.edges()
    with stream.machines.step("exact distances"):
        if not _fits_a_machine(edges, rows, stream) and not stream.graph_input.common_weight:
            edges = _light_enough(stream, rows).stored()
        if _fits_a_machine(edges, rows, stream):
            _search_on_one_machine(stream, edges, sources, rows)
        elif is_subgraph:
            shorten_in_rounds(stream, edges, spanner, rows)
        else:
            by_exploration(stream, sources, rows)


def _fits_a_machine(edges: Table, rows: Array, stream: EdgeStream) -> bool:
    size = TUNING.bytes_per_searched_edge * edges.rows + 3 * rows.nbytes
    return size <= min(stream.machine_memory, _WORTH_ROUNDS)


def _light_enough(stream: EdgeStream, rows: Array) -> Table:
    """The edges that may lie on a shortest route: those no heavier than the distance to their far end."""
    distances = stream.resources.zeros(rows.shape[1], np.float64)
    for row in rows:
        np.maximum(distances, row, out=distances, where=row < np.inf)
    farthest = stream.share(distances)
    return stream.edges().map_by_machine(
        lambda _, e: e[e.weight <= np.maximum(farthest.value[e.src], farthest.value[e.dst])], schema=EDGES
    )


def _search_on_one_machine(stream: EdgeStream, edges: Table, sources: Array, rows: Array) -> None:
    vertices, is_directed = rows.shape[1], stream.is_directed

    def search(_: int, e: Records) -> Records:
        return Records(distance=distance_rows(digraph_of(vertices, e, is_directed).forward, sources).ravel())

    found = edges.gather().map_by_machine(search, rows=rows.size, schema=Records(distance=EDGES.weight))
    rows[:] = stream.to_driver(found).distance.reshape(rows.shape)


def by_exploration(stream: EdgeStream, sources: Array, rows: Array, parents: Array | None = None) -> None:
    """Fill in a row for each of the distinct sources, by a search on the executors, which needs no subgraph.

    ``parents``, which has the same shape, gets the vertex before each one that is reached.
    """
    rows[:] = np.inf
    rows[np.arange(len(sources)), sources] = 0
    if not len(sources):
        return
    ascending = np.argsort(sources)
    graph = clean(stream.edges().stored().rebalance(_BYTES_PER_EXPLORED_EDGE).stored(), reserve=_LABEL_BYTES)
    assert isinstance(graph, Graph)
    query = Query(paths=parents is not None)
    for batch in distances_from(graph, sources[ascending].astype(np.int32), query).batches:
        for pairs in stream.machines.chunks(batch.where(lambda each: each.distance < np.inf)):
            row = ascending[np.searchsorted(sources[ascending], pairs.source)]
            rows[row, pairs.vertex] = pairs.distance
            if parents is not None:
                parents[row, pairs.vertex] = pairs.parent


def shorten_in_rounds(
    stream: EdgeStream, edges: Table, spanner: Digraph, rows: Array, parents: Array | None = None
) -> Digraph:
    """Mend the spanner's distances and parents until they are exact. Return the edges that this added."""
    resources, shortcuts = stream.resources, list[Records]()
    added = Digraph.without_edges(spanner.vertices, spanner.is_directed)

    def search(i: int) -> None:
        search_on(spanner.forward, added, rows[i], None if parents is None else parents[i])

    while found := _shortcuts(stream, edges, rows):
        shortcuts.extend(found)
        added = digraph_of_chunks(spanner.vertices, lambda: shortcuts, spanner.is_directed, resources)
        for_each(range(len(rows)), search, resources.threads(bytes_to_search(spanner.forward, by_heap=True)))
    return added


def _shortcuts(stream: EdgeStream, edges: Table, rows: Array) -> list[Records]:
    """The edges that shorten some distance in ``rows``.

    An edge speaks for the one distance that it shortens most, so no machine sends more than it got.
    """
    sources, shared = len(rows), stream.folder.share(_by_vertex(stream, rows))
    is_directed = stream.is_directed

    def offers_of(_: int, e: Records) -> Records:
        gains, labels = np.zeros(len(e)), np.empty(len(e), np.int64)
        _best_gains(shared.value, sources, is_directed, e.src, e.dst, e.weight, gains, labels)
        return e.assign(loss=-gains, label=labels)[gains > 0]

    offers = edges.map_by_machine(
        offers_of, schema=EDGES.assign(loss=EDGES.weight, label=np.empty(0, np.int64))
    )
    if (offers := offers.stored()).rows > rows.shape[1]:
        offers = find_minima(offers, ("label",), ("loss", "src", "dst")).table().select(*EDGES.names).stored()
    # The shared file must last until they have been fetched, since Spark may have to repeat their round.
    return list(stream.folder.hold(offers).chunks(_EDGES_AT_A_TIME)) if offers.rows else []


def _by_vertex(stream: EdgeStream, rows: Array) -> AnyArray:
    """The distances of each vertex side by side, in the narrowest type.

    The greatest distance stands for no route. An edge from such a vertex then shortens nothing, and no edge
    leads to one from a vertex that is reached.
    """
    step = max(1, TUNING.distances_at_a_time // 8 // len(rows))
    parts = [slice(first, first + step) for first in range(0, rows.shape[1], step)]
    greatest = max(rows[:, part].max(initial=0, where=rows[:, part] < np.inf) for part in parts)

    def finite(part: slice) -> Array:
        return np.minimum(rows[:, part], greatest)

    types = np.bitwise_and.reduce([types_that_hold(finite(part).ravel()) for part in parts])
    table = stream.resources.zeros(rows.shape[::-1], narrowest_among(types))
    for part in parts:
        table[part] = finite(part).T
    return AnyArray.of(read_only(table))


@compiled_in_place
def _best_gains(
    distances: AnyArray,
    sources: int,
    is_directed: bool,
    src: Array,
    dst: Array,
    weight: Array,
    gains: Array,
    labels: Array,
) -> None:
    """For each edge, the most that it shortens a distance, and as its label that distance's place."""
    row_bytes = sources * item_bytes(distances)
    for i in range(len(src)):
        later = min(i + _AHEAD, len(src) - 1)
        for v in (as_int64(src[later]), as_int64(dst[later])):
            prefetch(distances.bytes, v * row_bytes, (v + 1) * row_bytes)
        near, far = as_int64(src[i]) * sources, as_int64(dst[i]) * sources
        for source in range(sources):
            a, b = real_at(distances, near + source), real_at(distances, far + source)
            gain = max(a, b) * (1 - ROUNDING) - (min(a, b) + weight[i])
            if gain > gains[i] and (a < b or not is_directed):
                gains[i], labels[i] = gain, (near if a > b else far) + source


def choose_landmarks(stream: EdgeStream, count: int, seed: int) -> Array:
    """The vertices of highest degree, which many shortest paths pass. Random ties spread them on a mesh."""
    degrees = stream.degrees
    count = min(count, int(np.count_nonzero(degrees)))
    if not count:
        return np.empty(0, np.int32)
    candidates = np.flatnonzero(degrees >= np.partition(degrees, -count)[-count]).astype(np.int32)
    ties = uniform(candidates, salt(seed, "landmarks"))
    return candidates[np.lexsort((ties, -degrees[candidates]))[:count]]


def routes_to_landmarks(stream: EdgeStream, spanner: Digraph, chosen: Array, is_subgraph: bool) -> Landmarks:
    """An emulator is no subgraph to start from, so the executors search. Its input has equal weights."""
    zeros, shape = stream.resources.zeros, (spanner.vertices, len(chosen))
    landmarks = Landmarks(zeros(shape, np.float64), zeros(shape, np.int32), zeros(shape, np.float64))
    every = np.arange(spanner.vertices, dtype=np.int32)
    for group in in_groups(len(chosen), spanner.vertices):
        sources = chosen[group]
        parents = zeros((len(sources), spanner.vertices), np.int32)
        parents[:] = every  # A source is its own parent, and so is a vertex that it does not reach.
        with stream.machines.step("exact distances"):
            if is_subgraph:
                rows = distance_rows(spanner.forward, sources, parents, stream.resources)
                added = shorten_in_rounds(stream, stream.edges(), spanner, rows, parents)
            else:
                by_exploration(stream, sources, rows := zeros(parents.shape, np.float64), parents)
        for column, own in enumerate(parents, start=group.start):
            if weight := stream.graph_input.common_weight:
                landmarks.steps[:, column] = weight * (own != every)
            elif is_subgraph:
                _weigh_steps(spanner.forward, added.forward, own, landmarks.steps, column)
        landmarks.distances[:, group], landmarks.parents[:, group] = rows.T, parents.T
    return Landmarks(read_only(landmarks.distances), read_only(landmarks.parents), read_only(landmarks.steps))


@compiled_in_place
def _weigh_steps(spanner: Adjacency, added: Adjacency, parents: Array, steps: Array, column: int) -> None:
    """The spanner has the lightest edge between two vertices, if it has any."""
    for v, parent in enumerate(parents):
        if parent != v:
            place = scan_for_edge(spanner, v, parent)
            if place != NO_EDGE:
                steps[v, column] = real_at(spanner.weights, place)
            else:
                steps[v, column] = real_at(added.weights, scan_for_edge(added, v, parent))
