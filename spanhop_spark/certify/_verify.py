"""Checking a stored spanner against a graph, trusting nothing that the build said."""

from __future__ import annotations

import itertools
import math
from dataclasses import astuple

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, Records, as_int64, compiled_in_place
from spanhop_spark.certify._detours import Certificate, certify_stretch
from spanhop_spark.certify._exact import by_exploration, in_groups, make_exact
from spanhop_spark.certify._stream import EDGES, EdgeStream
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.errors import SpanhopError
from spanhop_spark.graph import NO_EDGE, Digraph, Ids, NumberedGraph, find_edge, id_chunks, weight_between
from spanhop_spark.numbering import NumberedVertices, Numbering
from spanhop_spark.query import Landmarks
from spanhop_spark.read import GraphInput, name_of
from spanhop_spark.rounds import Table, find_minima
from spanhop_spark.search import Method, distance_rows
from spanhop_spark.store import Manifest
from spanhop_spark.text import parse_integers

_TOLERANCE = 1e-12
_PARTS_OF_A_ROW = 8  # Asking for all vertices at once would take more memory than the coordinator has.
_COMPARED_AT_A_TIME = 2**20


class Refutation(SpanhopError):
    """The index is not what it claims to be. The text holds a witness."""

    def __str__(self) -> str:
        return f"the check failed: {self.args[0]}"


def numbered_as_in(graph_input: GraphInput, ids: Ids, folder: WorkFolder) -> NumberedVertices:
    """The index's numbers for the graph's keys. The keys change until no two of the ids share one."""
    while True:
        keys, first = folder.zeros(len(ids), graph_input.keys.dtype), 0
        for chunk in id_chunks(ids):
            keys[first : first + len(chunk)] = graph_input.keys.of(_as_the_graph_has(chunk, graph_input))
            first += len(chunk)
        if numbering := Numbering.of(keys, folder.zeros):
            return NumberedVertices(ids, folder.share(numbering))
        graph_input.keys = graph_input.keys.next_attempt()


def _as_the_graph_has(ids: pa.Array, graph_input: GraphInput) -> pa.Array:
    """The graph's ids may be of another type than the index's, as when one came from text."""
    if graph_input.keys.named:
        return ids
    values, fits = (ids.to_numpy(), True) if pa.types.is_integer(ids.type) else parse_integers(ids)
    for row in np.flatnonzero(~(fits & (values == values.astype(graph_input.keys.dtype))))[:1]:
        raise Refutation(f"vertex {ids[row].as_py()!r} is in the index but not in the graph")
    return pa.array(values)


def check_vertices(stream: EdgeStream, ids: Ids) -> None:
    machines = stream.machines
    ends = stream.rows().map(
        lambda e: Records(key=np.concatenate([e.src, e.dst]), number=np.concatenate([e.v, e.u])),
        rows=2 * stream.graph_input.rows,
    )
    stranger = ends.map(lambda ends: ends[ends.number < 0][:1]).collect()
    numbers = ends.select("number").where(lambda ends: ends.number >= 0)
    known = find_minima(numbers, ("number",)).table().stay()
    with machines.step("vertices"):
        machines.run(stranger, known)
    if len(stranger.records):
        vertex = name_of(stream.graph_input, machines, int(stranger.records.key[0]))
        raise Refutation(f"vertex {vertex!r} is in the graph but not in the index")
    if known.rows < len(ids):
        extra = int(_are_among(stream, known, "number", len(ids)).argmin())
        raise Refutation(f"vertex {ids.id_of(extra)!r} is in the index but not in the graph")


def _are_among(stream: EdgeStream, table: Table, column: str, count: int) -> Array:
    """For each number below ``count``, whether the table's column has it."""
    is_there = stream.resources.zeros(count, bool)
    for records in stream.machines.chunks(table):
        is_there[getattr(records, column)] = True
    return is_there


def check_subgraph(stream: EdgeStream, spanner: NumberedGraph) -> None:
    """Each edge of the spanner is in the graph, with the least weight that the graph gives it."""
    graph = spanner.digraph
    shared, extra = stream.share(graph), {"place": np.empty(0, np.int64), "stored": EDGES.weight}

    def in_the_spanner(_: int, e: Records) -> Records:
        places, stored = np.empty(len(e), np.int64), np.empty(len(e))
        _find_edges(shared.value, e.src, e.dst, e.weight, places, stored)
        return e.assign(place=places, stored=stored)[places != NO_EDGE]

    found = stream.edges().map_by_machine(in_the_spanner, schema=EDGES.assign(**extra))
    lightest = find_minima(found, ("place",), ("weight",)).table()
    altered = lightest.map(lambda e: e[e.weight != e.stored][:1]).collect()
    places = lightest.select("place").stay()
    with stream.machines.step("edges"):
        stream.machines.run(altered, places)
    for src, dst, weight, _, stored in zip(*vars(altered.records).values(), strict=True):
        raise Refutation(
            f"edge {spanner.edge_text(src, dst)} weighs {float(stored)} in the index "
            f"but {float(weight)} in the graph"
        )
    if places.rows < graph.edge_count:
        is_found, first = _are_among(stream, places, "place", graph.forward.half_edges), 0
        for e in graph.forward.half_edge_chunks():
            for i in np.flatnonzero(graph.are_edges(e) & ~is_found[first : first + len(e)])[:1]:
                raise Refutation(
                    f"edge {spanner.edge_text(e.src[i], e.dst[i])} is in the index but not in the graph"
                )
            first += len(e)


@compiled_in_place
def _find_edges(graph: Digraph, src: Array, dst: Array, weight: Array, places: Array, stored: Array) -> None:
    """For each two ends, the place of their edge in the list of ``src``, and its weight there."""
    for i in range(len(src)):
        v, u = as_int64(src[i]), as_int64(dst[i])
        places[i], stored[i] = find_edge(graph.forward, v, u, weight[i]), weight[i]
        if places[i] == NO_EDGE:  # It may be there with another weight.
            stored[i] = weight_between(graph, v, u)
            places[i] = find_edge(graph.forward, v, u, stored[i])


def check_nothing_shrinks(stream: EdgeStream, emulator: NumberedGraph, sources: int) -> None:
    """Virtual edges cannot be looked up, so this searches the graph from the vertices with most edges."""
    graph, ids = emulator.digraph.forward, emulator.ids
    busiest = np.argsort(-graph.degrees, kind="stable")[: max(sources, 1)].copy()
    for group in in_groups(len(busiest), graph.vertices):
        chosen = busiest[group]
        found = distance_rows(graph, chosen, resources=stream.resources)
        with stream.machines.step("exact distances"):
            by_exploration(stream, chosen, true := stream.resources.zeros(found.shape, np.float64))
        for source, ours, theirs in zip(chosen, found, true, strict=True):
            for v in np.flatnonzero(ours < theirs * (1 - _TOLERANCE))[:1]:
                raise Refutation(
                    f"the distance from {ids.id_of(source)!r} to {ids.id_of(v)!r} is {ours[v]} in the index, "
                    f"less than the {theirs[v]} in the graph"
                )


def check_stretch(stream: EdgeStream, spanner: NumberedGraph, manifest: Manifest) -> Certificate:
    """This covers the components too: an edge between two of the spanner's has infinite stretch."""
    certificate, statement = certify_stretch(stream, spanner), manifest["stretch"]
    # Only an unweighted graph has an additive term, so any edge's weight will do.
    unit = certificate.witness.weight if certificate.witness and statement["additive"] else 1
    claim = min(statement["proven"] + statement["additive"] / (unit or 1), statement["certified"] or math.inf)
    if certificate.witness and certificate.stretch > claim * (1 + _TOLERANCE):
        src, dst, weight, distance = astuple(certificate.witness)
        if distance == math.inf:
            raise Refutation(
                f"the graph has the edge ({src!r}, {dst!r}), but the index has no route between them"
            )
        raise Refutation(
            f"edge ({src!r}, {dst!r}) weighs {weight}, but the index's distance is {distance}: "
            f"a stretch of {certificate.stretch:.6g}, over the {claim:.6g} that it states"
        )
    return certificate


def check_landmarks(
    stream: EdgeStream, spanner: NumberedGraph, landmarks: Landmarks, is_subgraph: bool
) -> None:
    every, count = np.arange(spanner.vertices, dtype=np.int32), landmarks.parents.shape[1]
    are_roots = ((landmarks.parents[:, i] == every) & (landmarks.distances[:, i] == 0) for i in range(count))
    chosen = np.array([is_root.argmax() for is_root in are_roots], np.int64)
    for group in in_groups(count, spanner.vertices):
        rows = distance_rows(spanner.digraph.forward, chosen[group], resources=stream.resources)
        make_exact(stream, spanner.digraph, chosen[group], rows, is_subgraph)
        for i, true in enumerate(rows, start=group.start):
            if (v := _first_difference(landmarks.distances[:, i], true)) is not None:
                raise Refutation(
                    f"the distance from the landmark {spanner.ids.id_of(chosen[i])!r} "
                    f"to {spanner.ids.id_of(v)!r} is {landmarks.distances[v, i]} in the index "
                    f"but {true[v]} in the graph"
                )


def check_answers(spanner: NumberedGraph, method: Method, sources: int, seed: int) -> None:
    """Check that the index's way of answering, as by hub labels, agrees with a plain search of the spanner.

    Stored distances are checked from the sources to every vertex, which reads all of them, and by pairs.
    """
    random, vertices = np.random.default_rng(seed % 2**64), spanner.vertices
    parts = _PARTS_OF_A_ROW if method.has_own_distances else 0
    cuts = np.linspace(0, vertices, parts + 1, dtype=np.int64)
    for source in random.choice(vertices, min(max(sources, 1), vertices), replace=False).tolist():
        true, few = distance_rows(spanner.digraph.forward, [source])[0], random.integers(vertices, size=4)
        every = (np.arange(*ends) for ends in itertools.pairwise(cuts))
        for targets in itertools.chain([few], every):
            method.fill_pairs(np.full(len(targets), source), targets, found := np.empty(len(targets)))
            if (i := _first_difference(found, true[targets])) is not None:
                raise Refutation(
                    f"the index answers {found[i]} from {spanner.ids.id_of(source)!r} to "
                    f"{spanner.ids.id_of(targets[i])!r}, "
                    f"but that distance in its spanner is {true[targets[i]]}"
                )


def _first_difference(found: Array, true: Array) -> int | None:
    for first in range(0, len(found), _COMPARED_AT_A_TIME):
        part = slice(first, first + _COMPARED_AT_A_TIME)
        for i in np.flatnonzero(~np.isclose(found[part], true[part], rtol=_TOLERANCE, atol=0))[:1]:
            return first + int(i)
    return None
