"""Hopset edges, and graphs that have them beside their own.

A shortcut knows the path that it stands for: its exact length, ``weight + rest``, its number of ``hops``,
and its ``origin``, the search whose parents spell it out. The input's edges have the origin 0.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spanhop_spark.common import Records, hash_rows, salt
from spanhop_spark.exploration import SHORTCUT_COLUMNS, as_labels, paths_to_roots
from spanhop_spark.mpc import Graph, Reply, Table, both_ways, contract_graph, merge, require_room, union

_BETTER = ("weight", *SHORTCUT_COLUMNS)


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
        labels = graph.vertices().map(lambda each: as_labels(each[:0], True))
        return cls.among([labels.assign(lambda each: {"wanted": each.fresh})], 1)


@dataclass(frozen=True)
class Hopset:
    edges: Table
    parents: Table
    parameters: dict[str, Any]
    iterations: int
    proven_hops: float | None = None  # Within which every distance is within 1 + epsilon.

    @classmethod
    def of(cls, additions: list[Additions], *facts: Any) -> Hopset:
        edges = merge([each.shortcuts for each in additions], ("src", "dst"), _BETTER)
        return cls(edges, union([each.parents for each in additions]), *facts)


def as_shortcuts(labels: Table, search: int) -> Table:
    def convert(each: Records) -> Records:
        each = each[each.wanted & (each.hops > 1)]  # A path of one hop is an edge already.
        ends = Records(src=np.minimum(each.v, each.root), dst=np.maximum(each.v, each.root))
        origin = np.full(len(each), search, np.int16)
        return ends.assign(weight=each.distance, rest=each.rest, hops=each.hops, origin=origin)

    return labels.map(convert)


def digest_of(table: Table) -> Reply:
    """A sum of hashes of the records. Hopsets store it, so it is part of their format, as the keys are."""
    return table.tally(
        lambda each: {"digest": hash_rows(each.columns(each.names), salt("digest")).view(np.int64).sum()}
    )


def with_shortcuts(half_edges: Table, shortcuts: Sequence[Table], reserve: int, spare: float = 0) -> Graph:
    """G ∪ H, with ``reserve`` bytes beside each half-edge, and ``spare`` more shared among them."""
    machines = half_edges.machines
    added = [both_ways(each.select(*_BETTER, v="src", u="dst")) for each in shortcuts]
    with machines.step("add shortcuts"), machines.packed():
        both = union([half_edges.map(_as_paths), *added])
        reserve += math.ceil(spare / max(both.rows, 1))
        require_room(both, reserve)
        return contract_graph(both, _BETTER, reserve)


def _as_paths(e: Records) -> Records:
    if "hops" not in e.names:
        e = e.assign(rest=np.zeros(len(e)), hops=np.ones(len(e), np.int32), origin=np.zeros(len(e), np.int16))
    return e.select(*_BETTER, "v", "u")


def digest_of_graph(graph: Graph) -> int:
    """Of the clean graph, and so the same for any format, order or repetition of its rows."""
    digest = digest_of(graph.half_edges.where(lambda e: e.v < e.u).select("v", "u", "weight"))
    with graph.half_edges.machines.step("fingerprint"):
        graph.half_edges.machines.run(digest)
    return digest["digest"]
