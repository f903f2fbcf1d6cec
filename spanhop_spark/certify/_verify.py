"""Checking a stored spanner against a graph, trusting nothing that the build said."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.certify._certificate import Certificate, certify_stretch
from spanhop_spark.certify._exact import ExactDistances, by_exploration
from spanhop_spark.certify._stream import EDGES, EdgeStream, streaming_edges
from spanhop_spark.common import Records, look_up
from spanhop_spark.errors import SpanhopError
from spanhop_spark.index import Landmarks, LocalGraph, Method
from spanhop_spark.ingest import GraphInput, name_of
from spanhop_spark.mpc import find_minima
from spanhop_spark.paths import distance_rows
from spanhop_spark.store import Manifest
from spanhop_spark.text import parse_integers

_TOLERANCE = 1e-12


class Refutation(SpanhopError):
    """The index is not what it claims to be. The text holds a witness."""

    def __str__(self) -> str:
        return f"the check failed: {self.args[0]}"


@contextmanager
def streaming_past(graph_input: GraphInput, spanner: LocalGraph, memory: int) -> Iterator[EdgeStream]:
    """The graph's ids may be of another type than the index's, as when one came from text."""
    ids = spanner.ids
    if not graph_input.keys.named:
        if not pa.types.is_integer(ids.type):
            values, fits = parse_integers(ids)
        else:
            values, fits = ids.to_numpy(), np.ones(len(ids), bool)
        fits = fits & (values == values.astype(graph_input.keys.dtype))
        if not fits.all():
            raise Refutation(
                f"vertex {spanner.id_of(int(fits.argmin()))!r} is in the index but not in the graph"
            )
        ids = pa.array(values)
    while pc.count_distinct(keys := graph_input.keys.of(ids)).as_py() < len(ids):
        graph_input.keys = graph_input.keys.next_attempt()
    with streaming_edges(graph_input, keys, memory) as stream:
        yield stream


def check_vertices(stream: EdgeStream, spanner: LocalGraph) -> None:
    machines = stream.machines
    ends = stream.rows().map(
        lambda e: Records(key=np.concatenate([e.src, e.dst]), number=np.concatenate([e.v, e.u])),
        rows=2 * stream.graph_input.rows,
    )
    stranger = ends.map(lambda ends: ends[ends.number < 0][:1]).collect()
    known = (
        find_minima(ends.select("number").where(lambda ends: ends.number >= 0), ("number",)).table().stay()
    )
    with machines.step("vertices"):
        machines.run(stranger, known)
    if len(stranger.records):
        vertex = name_of(stream.graph_input, machines, int(stranger.records.key[0]))
        raise Refutation(f"vertex {vertex!r} is in the graph but not in the index")
    if known.rows < len(spanner.ids):
        extra = np.setdiff1d(np.arange(len(spanner.ids)), machines.fetch(known).number)[0]
        raise Refutation(f"vertex {spanner.id_of(extra)!r} is in the index but not in the graph")


def check_subgraph(stream: EdgeStream, spanner: LocalGraph) -> None:
    """Each edge of the spanner is in the graph, with the least weight that the graph gives it."""
    edges, pairs = stream.edges(), stream.share([spanner.src, spanner.dst])

    def kept(_: int, e: Records) -> Records:
        edge = look_up(pairs.value, [e.src, e.dst]).astype(np.int64)
        return Records(edge=edge, weight=e.weight)[edge >= 0]

    found = edges.map_by_machine(kept, schema=Records(edge=np.empty(0, np.int64), weight=EDGES.weight))
    with stream.machines.step("edges"):
        lightest = stream.machines.fetch(find_minima(found, ("edge",), ("weight",)).table())
    weights = np.full(len(spanner.src), np.nan)
    weights[lightest.edge] = lightest.weight
    for i in np.flatnonzero(weights != spanner.weight)[:1]:
        edge = spanner.edge_text(i)
        if np.isnan(weights[i]):
            raise Refutation(f"edge {edge} is in the index but not in the graph")
        raise Refutation(
            f"edge {edge} weighs {float(spanner.weight[i])} in the index but {float(weights[i])} in the graph"
        )


def check_nothing_shrinks(stream: EdgeStream, emulator: LocalGraph, sources: int) -> None:
    """Virtual edges cannot be looked up, so this searches the graph from the vertices that have most."""
    graph = emulator.adjacency
    chosen = np.argsort(graph.starts - graph.ends, kind="stable")[: max(sources, 1)]
    true, found = by_exploration(stream, chosen, graph.vertices), distance_rows(graph, chosen)
    for i, v in np.argwhere(found < true * (1 - _TOLERANCE))[:1]:
        raise Refutation(
            f"the distance from {emulator.id_of(chosen[i])!r} to {emulator.id_of(v)!r} is {found[i, v]} in "
            f"the index, less than the {true[i, v]} in the graph"
        )


def check_stretch(stream: EdgeStream, spanner: LocalGraph, manifest: Manifest) -> Certificate:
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


def check_landmarks(exact: ExactDistances, spanner: LocalGraph, landmarks: Landmarks) -> None:
    is_root = (np.arange(len(spanner.ids)) == landmarks.parents.T) & (landmarks.distances.T == 0)
    chosen = is_root.argmax(axis=1)
    true = exact(chosen, None)
    for i, v in np.argwhere(~np.isclose(landmarks.distances.T, true, rtol=_TOLERANCE, atol=0))[:1]:
        raise Refutation(
            f"the distance from the landmark {spanner.id_of(chosen[i])!r} to {spanner.id_of(v)!r} is "
            f"{landmarks.distances[v, i]} in the index but {true[i, v]} in the graph"
        )


def check_answers(spanner: LocalGraph, method: Method, sources: int, seed: int) -> None:
    """That the index's way of answering, as by hub labels, agrees with a plain search of the spanner.

    Labels are quick enough to be checked from the sources to every vertex, which reads all of them.
    """
    random, vertices = np.random.default_rng(seed % 2**64), len(spanner.ids)
    for source in random.permutation(vertices)[: max(sources, 1)].tolist():
        targets = random.permutation(vertices)[: 4 if method.shares_searches else None]
        true, found = distance_rows(spanner.adjacency, [source])[0][targets], np.empty(len(targets))
        method.pairs(np.full(len(targets), source), targets, found)
        for i in np.flatnonzero(~np.isclose(found, true, rtol=_TOLERANCE, atol=0))[:1]:
            raise Refutation(
                f"the index answers {found[i]} from {spanner.id_of(source)!r} to "
                f"{spanner.id_of(targets[i])!r}, "
                f"but that distance in its spanner is {true[i]}"
            )
