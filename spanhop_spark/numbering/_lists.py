"""Writing each vertex's list of edges. A machine's half-edges go after those of the machines before."""

from __future__ import annotations

from typing import Any, cast

import numpy as np

from spanhop_spark.arrays import (
    Array,
    Records,
    concatenate,
    integer_type,
    narrowest_among,
    order,
    run_starts,
    types_that_hold,
)
from spanhop_spark.engine import EngineMachines
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.graph import EdgeLists, number_type, sort_lists
from spanhop_spark.numbering._vertices import NumberedVertices, describe_parts, first_places
from spanhop_spark.rounds import Table, both_ways, sort_table

_ROOM = 32  # For a half-edge and the records that place it in the arrays.
_HALF_EDGES = Records(v=np.empty(0, np.int32), u=np.empty(0, np.int32), weight=np.empty(0))


def half_edges_of(edges: Table, vertices: NumberedVertices, is_directed: bool) -> Table:
    """For ``write_lists``: the edges (src, dst, weight) in numbers and sorted; if undirected, both halves."""
    forth = _in_numbers(edges.select("weight", v="src", u="dst"), vertices)
    with edges.machines.step("sort the edges"):
        ordered, splitters = sort_table(forth if is_directed else both_ways(forth), ("v", "u"), _ROOM)
    if is_directed or ordered.layout.machine_count == 1:
        return ordered
    # A machine may be too full to send both halves at once. As two tables, they can take a round each.
    first, second = (
        half.send("sort", ordered.layout, lambda e: splitters.machine_of(e.v, e.u))
        for half in (forth, forth.select("weight", v="u", u="v"))
    )
    return first.map(_sorted_together, second, rows=ordered.rows)


def _sorted_together(*halves: Records) -> Records:
    e = concatenate(halves)
    return e[order([e.v, e.u])]


def write_lists(
    half_edges: Table, vertices: NumberedVertices, folder: WorkFolder, in_keys: bool = False
) -> EdgeLists:
    """The lists of the edges that leave each vertex, from distinct half-edges that are sorted by (v, u).

    Loops are left out. With ``in_keys`` the ends are keys, which must be in the order of the ids.
    """
    with half_edges.machines.step("write the edges"):
        kept = half_edges if in_keys else half_edges.stay()
        parts = describe_parts(half_edges, _describe, *([] if in_keys else [kept]))
        parts = parts[parts.count > 0]
        if in_keys:
            numbers = vertices.numbering.value.numbers
            parts = parts.assign(first=numbers(parts.first), last=numbers(parts.last))
            kept = _in_numbers(kept, vertices)
        return _write(kept, parts, len(vertices.ids), folder)


def _write(half_edges: Table, parts: Records, vertices: int, folder: WorkFolder) -> EdgeLists:
    """The driver changes no byte that a machine writes, since a task may run again, even after its round."""
    size, is_weighted = int(parts.count.sum()), len({*parts.lightest, *parts.heaviest}) > 1
    goes_on = parts.last[:-1] == parts.first[1:]  # Whether a machine's last list ends on a later one.
    first = first_places(parts, parts.count, half_edges)
    listed = half_edges.map(_lightest_first if is_weighted else _no_loops).map_by_machine(
        lambda machine, e: e.assign(at=first[machine] + np.arange(len(e)))
    )
    ends = _ends_of_lists(listed, parts.machine[:-1][goes_on], integer_type(0, size))
    # Where weights differ, the pieces of a list on several machines must be merged. The driver does that.
    split = np.unique(parts.last[:-1][goes_on & is_weighted])
    whole = listed.map(lambda e: e[~_are_among(e.v, split)]) if len(split) else listed
    pieces = [listed.map(lambda e: e[_are_among(e.v, split)]).stay()] if len(split) else []

    def column(name: str, kind: np.dtype) -> tuple[int, Table]:
        return size, whole.map(lambda e: Records(at=e.at, value=getattr(e, name).astype(kind)))

    columns = [column("u", number_type(vertices))]
    if is_weighted:
        columns.append(column("weight", narrowest_among(np.bitwise_and.reduce(parts.types))))
    last_ends, neighbours, *weights = folder.write([(vertices + 1, ends), *columns], along=pieces)
    # The list of a vertex with no edge ends where the one before it does.
    offsets = np.maximum.accumulate(last_ends, out=folder.zeros(vertices + 1, last_ends.dtype))
    lists = EdgeLists(offsets, neighbours, weights[0] if weights else float(parts.heaviest.max(initial=0)))
    for table in pieces:
        _merge_pieces(table, split, offsets, neighbours, weights[0])
    return lists


def _are_among(ascending: Array, wanted: Array) -> Array:
    """Only a machine's first vertex and its last can be split."""
    among = np.zeros(len(ascending), bool)
    for v in np.intersect1d([*ascending[:1], *ascending[-1:]], wanted):
        among |= ascending == v
    return among


def _in_numbers(half_edges: Table, vertices: NumberedVertices) -> Table:
    numbering = vertices.numbering

    def number(_: int, e: Records) -> Records:
        return Records(v=numbering.value.numbers(e.v), u=numbering.value.numbers(e.u), weight=e.weight)

    return half_edges.map_by_machine(number, schema=_HALF_EDGES)


def _no_loops(e: Records) -> Records:
    return e[e.v != e.u]


def _describe(half_edges: Records) -> dict[str, Any]:
    e = _no_loops(half_edges)
    return {
        "count": np.int64(len(e)),
        "first": e.v[:1].sum(dtype=np.int64),
        "last": e.v[-1:].sum(dtype=np.int64),
        "lightest": e.weight.min(initial=np.inf),
        "heaviest": e.weight.max(initial=0),
        "types": np.int8(types_that_hold(e.weight)),
    }


def _lightest_first(half_edges: Records) -> Records:
    e = _no_loops(half_edges)
    neighbours, weights = e.u.astype(np.uint32), e.weight.copy()
    sort_lists(np.append(run_starts([e.v]), len(e)), neighbours, weights)
    return e.assign(u=neighbours, weight=weights)


def _ends_of_lists(half_edges: Table, unfinished: Array, kind: np.dtype) -> Table:
    """The offset at which each list ends. The last list of an ``unfinished`` machine ends on another."""

    def ends(machine: int, e: Records) -> Records:
        last = np.append(run_starts([e.v]), len(e))[1:] - 1
        lists = Records(at=e.v[last].astype(np.int64) + 1, value=(e.at[last] + 1).astype(kind))
        return lists[:-1] if machine in unfinished else lists

    return half_edges.map_by_machine(ends)


def _merge_pieces(pieces: Table, split: Array, offsets: Array, neighbours: Array, weights: Array) -> None:
    """Write the lists of the ``split`` vertices. Each piece is in order, and a list is shorter than n."""
    for e in cast(EngineMachines, pieces.machines).chunks(pieces):
        neighbours[e.at], weights[e.at] = e.u, e.weight
    for v in split.tolist():
        own = slice(offsets[v], offsets[v + 1])
        lightest_first = np.argsort(weights[own], kind="stable")
        neighbours[own], weights[own] = neighbours[own][lightest_first], weights[own][lightest_first]
