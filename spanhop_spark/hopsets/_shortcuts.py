"""What a hopset is made of: shortcuts, and the parents that spell out their paths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spanhop_spark.arrays import Records, hash_rows, salt
from spanhop_spark.bellman_ford import SHORTCUT_COLUMNS, SHORTCUT_ORDER, as_labels, paths_to_roots
from spanhop_spark.rounds import AnyGraph, Graph, Reply, Table, merge, places_of, resumable, union


@resumable
@dataclass(frozen=True)
class Additions:
    """What one search adds."""

    shortcuts: Table  # src < dst, weight, rest, hops, origin
    parents: Table  # search, root, v, parent, origin

    @classmethod
    def among(cls, tables: Sequence[Table], search: int) -> Additions:
        """The labels that are ``wanted``, as edges to their roots."""
        labels = union(
            [table.select("v", "root", "distance", "parent", "wanted", *SHORTCUT_COLUMNS) for table in tables]
        )
        steps = paths_to_roots(labels, exactly=False)
        with labels.machines.step("shortcuts"):
            shortcuts = as_shortcuts(labels, search).stored()
        return cls(shortcuts, steps.assign(lambda each: {"search": np.full(len(each), search, np.int16)}))

    @classmethod
    def nothing(cls, graph: Graph) -> Additions:
        labels = graph.vertices().map(lambda each: as_labels(each[:0], traced=True))
        return cls.among([labels.assign(lambda each: {"wanted": each.fresh})], search=1)


@dataclass(frozen=True)
class Hopset:
    edges: Table
    parents: Table
    places: Table | None  # v, place; if the graph had to be laid out by place.
    parameters: dict[str, Any]
    iterations: int
    proven_hops: float | None = None  # With this many hops, every distance is within 1 + epsilon.

    @classmethod
    def of(cls, graph: Graph, additions: list[Additions], *facts: Any) -> Hopset:
        edges = merge([each.shortcuts for each in additions], ("src", "dst"), SHORTCUT_ORDER)
        places = places_of(graph) if graph.is_placed else None
        return cls(edges, union([each.parents for each in additions]), places, *facts)


def as_shortcuts(labels: Table, search: int) -> Table:
    def convert(each: Records) -> Records:
        each = each[each.wanted & (each.hops > 1)]  # A path of one hop is an edge already.
        ends = Records(src=np.minimum(each.v, each.root), dst=np.maximum(each.v, each.root))
        origin = np.full(len(each), search, np.int16)
        return ends.assign(weight=each.distance, rest=each.rest, hops=each.hops, origin=origin)

    return labels.map(convert)


def digest_of(table: Table) -> Reply:
    return table.tally(lambda each: {"digest": digest_of_records(each)})


def digest_of_records(records: Records) -> int:
    """A sum of hashes. Hopsets store it, so it is part of their format, as the keys are."""
    return int(hash_rows(records.columns(records.names), salt("digest")).view(np.int64).sum())


def digest_of_graph(graph: AnyGraph) -> int:
    """The clean graph's digest, which is the same for any format, order or repetition of its rows."""
    digest = digest_of(graph.half_edges.where(lambda e: e.v < e.u).select("v", "u", "weight"))
    with graph.half_edges.machines.step("fingerprint"):
        graph.half_edges.machines.run(digest)
    return digest["digest"]
