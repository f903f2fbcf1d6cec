"""Hopset edges, and graphs that have them beside their own.

A shortcut knows the path that it stands for: its exact length, ``weight + rest``, its number of ``hops``,
and its ``origin``, the search whose parents spell it out. The input's edges have the origin 0.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from spanhop_spark.mpc._exploration import Search, explore
from spanhop_spark.mpc._forests import paths_to_roots
from spanhop_spark.mpc._graph import Graph, contract
from spanhop_spark.mpc._hashing import hash_rows, salt
from spanhop_spark.mpc._network import SHORTCUT_COLUMNS
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._table import Reply, Table
from spanhop_spark.mpc._trees import merge, union

_BETTER = ("weight", *SHORTCUT_COLUMNS)


@dataclass(frozen=True)
class Found:
    """What one search adds."""

    shortcuts: Table  # src < dst, weight, rest, hops, origin
    parents: Table  # search, root, v, parent, origin

    @classmethod
    def among(cls, labels: Table, search: int) -> Found:
        """The labels that are ``wanted``, as edges to their roots."""
        shortcuts = as_shortcuts(labels, search).stay()
        steps = paths_to_roots(labels, exactly=False)
        labels.cluster.run(shortcuts)
        return cls(shortcuts, steps.assign(lambda each: {"search": np.full(len(each), search, np.int16)}))

    @classmethod
    def nothing(cls, graph: Graph) -> Found:
        labels = explore(
            graph, graph.vertices().where(lambda each: np.zeros(len(each), bool)), Search()
        ).labels
        return cls.among(labels.assign(lambda each: {"wanted": each.fresh}), 1)


@dataclass(frozen=True)
class Hopset:
    edges: Table
    parents: Table
    parameters: dict[str, Any]
    iterations: int
    proven_hops: float | None = None  # Within which every distance is within 1 + epsilon.

    @classmethod
    def of(cls, found: list[Found], *facts: Any) -> Hopset:
        edges = merge([union([each.shortcuts for each in found])], ("src", "dst"), _BETTER)
        return cls(edges, union([each.parents for each in found]), *facts)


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


def with_shortcuts(half_edges: Table, shortcuts: Table, room: int) -> Graph:
    """G ∪ H, with ``room`` bytes for each half-edge. Of parallel edges the better stays."""
    forward = shortcuts.select(*_BETTER, v="src", u="dst")
    backward = shortcuts.select(*_BETTER, v="dst", u="src")
    both = union([half_edges.map(_as_paths), forward, backward])
    cluster = both.cluster
    with cluster.step("add shortcuts"):
        both = both.stored()
        return contract(both, _BETTER, max(room - both.width - 4, 0))


def _as_paths(e: Records) -> Records:
    if "hops" not in e.names:
        e = e.assign(rest=np.zeros(len(e)), hops=np.ones(len(e), np.int32), origin=np.zeros(len(e), np.int16))
    return e.select(*_BETTER, "v", "u")
