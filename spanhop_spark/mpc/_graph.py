"""Contraction, and the layout of a graph that it leaves (Biswas et al., section 6).

Each edge is held twice, as the half-edges (v, u) and (u, v), sorted. The half-edges of a vertex share a
machine, or fill consecutive ones. They stay there until the next contraction: only labels move.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spanhop_spark.common import Array, Records, concatenate, minima_of_runs, ranks, run_starts
from spanhop_spark.mpc._machines import CapTooSmall
from spanhop_spark.mpc._plan import Reply
from spanhop_spark.mpc._sort import Splitters, sort_table
from spanhop_spark.mpc._table import Table

_ENDS = ("v", "u")


@dataclass(frozen=True)
class Footprint:
    """What an algorithm keeps for each half-edge, beside its two ends and its weight."""

    label_ids: int  # Labels as wide as an id.
    label_bytes: int  # And other bytes of labels.
    more_ids: int = 0  # That a half-edge comes to carry, such as its ends before a contraction.

    def labels(self, ids: np.dtype) -> int:
        return self.label_ids * ids.itemsize + self.label_bytes

    def most(self, ids: np.dtype) -> int:
        return room_for((2 + self.more_ids) * ids.itemsize + 8, self.labels(ids))


@dataclass(frozen=True)
class Graph:
    """A graph on machines. A vertex with no edge is held as a loop."""

    half_edges: Table  # v, u, weight, and whatever came along.
    twins: Table  # For each half-edge, its place among the messages from the opposite half-edges.
    splitters: Splitters
    room: int  # Bytes set aside for each half-edge.
    vertex_count: int
    edge_count: int
    uneven: bool  # Whether edges of different weights were merged.

    @property
    def load(self) -> int:
        """The bytes that one machine would need to work on the whole graph."""
        return self.half_edges.rows * self.room

    @property
    def reserve(self) -> int:
        return self.room - room_for(self.half_edges.width, 0)

    def vertices(self) -> Table:
        """Each vertex ``v`` once, on the first of its machines."""
        return _vertices(self.half_edges, self.splitters)

    def on_first_machines(self, copies: Table) -> Table:
        """Of records that each machine of their vertex ``v`` has, the first copy."""
        splitters = self.splitters
        if not splitters.inside().any():
            return copies
        return copies.map_by_machine(
            lambda machine, each: each[splitters.first_machine_of(each.v) == machine]
        )

    def swap(self, labels: Table) -> Table:
        """Given a record for each half-edge, hand each the record of its opposite. One round."""
        splitters = self.splitters
        mail = labels.map(lambda own, edges: own.assign(v=edges.v, u=edges.u), self.half_edges)
        arrivals = mail.send("swap", labels.layout, lambda own: splitters.machine_of(own.u, own.v), _ENDS)
        return arrivals.stay()

    def align(self, arrivals: Table) -> Table:
        """Put what ``swap`` delivered in the order of the half-edges."""
        return arrivals.map(lambda records, twins: records[twins.twin], self.twins)

    def with_far(self, edges: Table, *names: str) -> Table:
        """The half-edges (v, u), with each column ``name`` of (u, v) as ``far_name``. One round."""
        theirs = self.align(self.swap(edges.select(*names)))
        return edges.assign(lambda _, far: {f"far_{name}": getattr(far, name) for name in names}, theirs)

    def numbered(self) -> Table:
        """The half-edges with the ``number`` of v, which counts the vertices in order from 0."""
        counts = (
            self.vertices()
            .map_by_machine(
                lambda machine, own: Records(machine=np.array([machine]), count=np.array([len(own)]))
            )
            .collect()
        )
        self.half_edges.machines.run(counts)
        machine_count = self.half_edges.layout.machine_count
        vertex_counts = np.bincount(counts.records.machine, counts.records.count, machine_count).astype(
            np.int64
        )
        firsts = np.cumsum(vertex_counts) - vertex_counts - np.append(False, self.splitters.inside())

        def number(machine: int, e: Records) -> Records:
            steps = np.cumsum(np.diff(e.v, prepend=e.v[:1]) != 0)
            return Records(number=(firsts[machine] + steps).astype(e.v.dtype))

        return self.half_edges.assign(
            lambda _, own: {"number": own.number}, self.half_edges.map_by_machine(number)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # A graph travels only to be finished on one machine, where it needs a new layout.
        return _lay_out, (self.half_edges, Splitters(self.splitters.keys[:0]), self.room, [], self.uneven)


def clean(edges: Table, reserve: int) -> Graph:
    """Both directions of each (src, dst, weight), the lightest of each pair: a contraction of no labels."""
    with edges.machines.step("clean"):
        return contract_graph(both_ways(edges.select("weight", v="src", u="dst")), ("weight",), reserve)


def both_ways(edges: Table) -> Table:
    def double(e: Records) -> Records:
        return concatenate([e, e.assign(v=e.u, u=e.v)])

    return edges.map(double, rows=2 * edges.rows)


def contract_graph(half_edges: Table, by: tuple[str, ...], reserve: int, *along: Table) -> Graph:
    """Make a graph of relabelled half-edges, keeping the least in ``by`` between two labels.

    Both halves of every edge must be there. ``reserve`` is the bytes of labels that the algorithm will
    keep beside each half-edge. The tables ``along`` are delivered in the same rounds.
    """
    room = room_for(half_edges.width, reserve)
    checks: list[Reply] = []

    def watch(ordered: Table) -> None:
        checks.append(ordered.tally(lambda records: {"uneven": _count_uneven(records)}))

    distinct, splitters = merge_parallel(half_edges, _ENDS, by, room, groups=True, watch=watch)
    return _lay_out(distinct, splitters, room, checks, False, *along)


def respread(graph: Graph, room: int) -> Graph:
    """The same graph on more machines, with ``room`` bytes for each half-edge."""
    reserve = room - room_for(graph.half_edges.width, 0)
    require_room(graph.half_edges, reserve)
    return contract_graph(graph.half_edges.stored(), ("weight",), reserve)


def require_room(half_edges: Table, reserve: int) -> None:
    """In the middle of a run, when it is not known what later steps will need."""
    try:
        half_edges.machines.require(half_edges.rows, room_for(half_edges.width, 0), spare=reserve)
    except CapTooSmall as refusal:
        raise CapTooSmall(refusal.cap, refusal.least, is_final=False) from None


def merge_parallel(
    edges: Table,
    ends: tuple[str, ...],
    by: tuple[str, ...],
    room: int,
    *,
    groups: bool = False,
    watch: Callable[[Table], None] = lambda _: None,
) -> tuple[Table, Splitters]:
    """Sort the edges by their ends, and keep the least of each run. ``watch`` sees them before each merge."""

    def lightest(ordered: Table) -> Table:
        watch(ordered)
        return ordered.map(
            lambda records: records[minima_of_runs(records.columns(ends), records.columns(by))]
        )

    ordered, splitters = sort_table(edges, ends, room, groups=groups, combine=lightest)
    return lightest(ordered), splitters


def room_for(width: int, reserve: int) -> int:
    """The bytes that a half-edge of ``width`` bytes takes in a graph, with its twin's place and labels."""
    return width + 4 + reserve


def _lay_out(
    ordered: Table, splitters: Splitters, room: int, checks: list[Reply], uneven: bool, *along: Table
) -> Graph:
    half_edges = ordered.stay()
    half_edges.spans = splitters.spans()
    # Messages arrive sorted by their senders' (v, u), which is the order of (u, v) here.
    twins = ordered.map(lambda records: Records(twin=ranks(records.u))).stay()
    loops = ordered.tally(lambda records: {"count": np.count_nonzero(records.v == records.u)})
    vertices = _vertices(ordered, splitters).tally(lambda records: {"count": len(records)})
    ordered.machines.run(half_edges, twins, loops, vertices, *checks, *along)
    edge_count = (half_edges.rows - loops["count"]) // 2
    uneven = uneven or any(check["uneven"] for check in checks)
    return Graph(half_edges, twins, splitters, room, vertices["count"], edge_count, uneven)


def _vertices(half_edges: Table, splitters: Splitters) -> Table:
    continues = np.append(False, splitters.inside())  # Whether a machine's first vertex began on another.

    def leaders(machine: int, records: Records) -> Records:
        return Records(v=records.v[run_starts([records.v])[1 if continues[machine] else 0 :]])

    return half_edges.map_by_machine(leaders)


def _count_uneven(ordered: Records) -> int:
    repeated: Array = np.flatnonzero(ordered.u[1:] == ordered.u[:-1])
    repeated = repeated[
        (ordered.v[repeated] == ordered.v[repeated + 1]) & (ordered.v[repeated] != ordered.u[repeated])
    ]
    return int(np.count_nonzero(ordered.weight[repeated] != ordered.weight[repeated + 1]))
