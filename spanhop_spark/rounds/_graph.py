"""A graph on machines, and the contraction that makes a sorted one (Biswas et al., section 6).

Each edge is held twice, as the half-edges (v, u) and (u, v). The half-edges of a vertex share a machine, or
fill consecutive ones. They stay there until the next contraction: only labels move.

A sorted graph is in the order of the ids, unless it is placed. Each vertex then has a place, which is a
number of its own, and the half-edges have the columns ``v_place`` and ``u_place`` and are sorted by those.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array, Records, concatenate, match, minima_of_runs, ranks, run_starts
from spanhop_spark.rounds._machines import CapTooSmall
from spanhop_spark.rounds._plan import Node, Reply, stored_inputs
from spanhop_spark.rounds._program import Route, Spans
from spanhop_spark.rounds._sort import Splitters, sort_table
from spanhop_spark.rounds._table import Table

_WEIGHT_BYTES = 8
_ARRIVAL_BYTES = 4  # For a half-edge's place in the order in which its neighbours' labels arrive.
_ENDS = ("v", "u")
PLACES = ("v_place", "u_place")
_CROSSING_STRIDE = 7  # ``Graph.crossing`` is estimated from every seventh half-edge.


@dataclass(frozen=True)
class Footprint:
    """What an algorithm keeps for each half-edge, beside its two ends and its weight."""

    label_ids: int  # Labels as wide as an id.
    label_bytes: int  # Bytes of all other labels.
    more_ids: int = 0  # Ids that a half-edge comes to carry, such as its ends before a contraction.
    needs_sorted_graph: bool = True  # If so, the least cap grows with the graph.

    def labels(self, ids: np.dtype) -> int:
        return self.label_ids * ids.itemsize + self.label_bytes

    def most(self, ids: np.dtype) -> int:
        return room_for((2 + self.more_ids) * ids.itemsize + _WEIGHT_BYTES, self.labels(ids))


def room_for(width: int, reserve: int) -> int:
    """The bytes that a half-edge of ``width`` bytes takes in a graph, with ``reserve`` bytes of labels."""
    return width + _ARRIVAL_BYTES + reserve


@dataclass(frozen=True)
class AnyGraph(ABC):
    """A sorted ``Graph`` or a ``PackedGraph``. A vertex with no edge is held as a loop."""

    half_edges: Table  # v, u, weight, and whatever came along.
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
        """The bytes for labels beside each half-edge."""
        return self.room - room_for(self.half_edges.width, 0)

    @abstractmethod
    def vertices(self) -> Table:
        """Each vertex ``v`` once, on the first of its machines."""

    @abstractmethod
    def swap(self, labels: Table) -> Table:
        """Given a record for each half-edge, hand each the record of its opposite. One round."""

    @abstractmethod
    def align(self, arrivals: Table) -> Table:
        """Put what ``swap`` delivered in the order of the half-edges."""

    def with_far(self, edges: Table, *names: str) -> Table:
        """The half-edges (v, u), with each column ``name`` of (u, v) as ``far_name``. One round."""
        theirs = self.align(self.swap(edges.select(*names)))
        return edges.assign(lambda _, far: {f"far_{name}": getattr(far, name) for name in names}, theirs)


@dataclass(frozen=True)
class Graph(AnyGraph):
    """A graph whose half-edges are sorted, so that any machine can tell where any vertex is."""

    splitters: Splitters
    split_vertices: Records  # Each vertex ``v`` that spans machines, with its ``first`` and ``last`` machine.
    crossing: float  # About what share of the half-edges lead to another machine.

    @property
    def is_placed(self) -> bool:
        return _sort_key(self.half_edges.schema) == PLACES

    def vertices(self, **more: str) -> Table:
        """A keyword ``new="old"`` gives each vertex the column ``old`` of one of its half-edges."""
        return _vertices(self.half_edges, self.splitters, **more)

    def on_first_machines(self, copies: Table) -> Table:
        """The first copy of each record, where every machine of its vertex ``v`` has one."""
        split = self.split_vertices

        def first_copies(machine: int, each: Records) -> Records:
            matches = match([split.v], [each.v])
            return each[~matches.found() | (matches.spread(split.first) == machine)]

        return copies.map_by_machine(first_copies) if len(split) else copies

    def machine_of_opposite(self) -> Route:
        """The route that sends a half-edge (v, u) to the machine that holds (u, v)."""
        splitters, (near, far) = self.splitters, _sort_key(self.half_edges.schema)
        return lambda e: splitters.machine_of(getattr(e, far), getattr(e, near))

    def swap(self, labels: Table) -> Table:
        key = _sort_key(self.half_edges.schema)
        mail = labels.map(lambda own, edges: own.assign(**vars(edges.select(*key))), self.half_edges)
        return mail.send("swap", labels.layout, self.machine_of_opposite(), key).stay()

    def align(self, arrivals: Table) -> Table:
        # Messages arrive sorted by their senders' (v, u), which is the order of (u, v) here. To work this
        # order out again costs less than to store it and read it back.
        far = _sort_key(self.half_edges.schema)[1]
        return arrivals.map(lambda records, e: records[ranks(getattr(e, far))], self.half_edges)

    def numbered(self) -> Table:
        """The half-edges with the ``number`` of v, which counts the vertices in order from 0."""
        # A machine that continues a vertex starts with that vertex's number.
        firsts = self.vertices().rows_before() - np.append(False, self.splitters.inside())

        def number(machine: int, e: Records) -> Records:
            steps = np.cumsum(np.diff(e.v, prepend=e.v[:1]) != 0)
            return Records(number=(firsts[machine] + steps).astype(e.v.dtype))

        return self.half_edges.assign(
            lambda _, own: {"number": own.number}, self.half_edges.map_by_machine(number)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # A graph travels only to be finished on one machine, where it needs a new layout.
        return _lay_out, (self.half_edges, Splitters(self.splitters.keys[:0]), self.room, [], self.uneven)


def both_ways(edges: Table, one_way: bool = False) -> Table:
    near, far = _sort_key(edges.schema)

    def double(e: Records) -> Records:
        back = e.assign(v=e.u, u=e.v).assign(**{near: getattr(e, far), far: getattr(e, near)})
        return concatenate([e, back.assign(weight=np.full(len(e), np.inf)) if one_way else back])

    return edges.map(double, rows=2 * edges.rows)


def contract_graph(half_edges: Table, by: tuple[str, ...], reserve: int, *along: Table) -> Graph:
    """Make a graph of relabelled half-edges, keeping the least in ``by`` between two labels.

    Both halves of every edge must be there. ``reserve`` is the bytes of labels that the algorithm will
    keep beside each half-edge. The tables ``along`` are delivered in the same rounds.

    If the half-edges come from an expendable table, all that they come from is freed once they are sent.
    """
    room = room_for(half_edges.width, reserve)
    key = _sort_key(half_edges.schema)
    checks: list[Reply] = []

    def watch(ordered: Table) -> None:
        checks.append(ordered.tally(lambda records: {"uneven": _count_uneven(records)}))

    distinct, splitters = merge_parallel(
        half_edges, key, by, room, groups=True, regions=key == PLACES, watch=watch, along=along
    )
    spent = stored_inputs(half_edges)
    is_expendable = any(table.is_expendable for table in spent)
    graph = _lay_out(distinct, splitters, room, checks, False, *along, spent=spent if is_expendable else ())
    graph.half_edges.is_expendable = is_expendable
    return graph


def respread(graph: Graph, room: int) -> Graph:
    """The same graph on more machines, with ``room`` bytes for each half-edge."""
    reserve = room - room_for(graph.half_edges.width, 0)
    require_room(graph.half_edges, reserve)
    return contract_graph(graph.half_edges.stored(), ("weight",), reserve)


def require_room(half_edges: Table, reserve: int) -> None:
    """Refuse too small a cap in the middle of a run, when it is not known what later steps will need."""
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
    regions: bool = False,
    watch: Callable[[Table], None] = lambda _: None,
    along: Sequence[Table] = (),
) -> tuple[Table, Splitters]:
    """Sort the edges by their ends, and keep the least of each run. ``watch`` sees them before each merge."""

    def lightest(ordered: Table) -> Table:
        watch(ordered)
        return ordered.map(
            lambda records: records[minima_of_runs(records.columns(ends), records.columns(by))]
        )

    ordered, splitters = sort_table(
        edges, ends, room, groups=groups, regions=regions, combine=lightest, along=along
    )
    return lightest(ordered), splitters


def _sort_key(half_edges: Records) -> tuple[str, str]:
    return PLACES if PLACES[0] in half_edges.names else _ENDS


def _lay_out(
    ordered: Table,
    splitters: Splitters,
    room: int,
    checks: list[Reply],
    uneven: bool,
    *along: Table,
    spent: Sequence[Node] = (),
) -> Graph:
    near, far = _sort_key(ordered.schema)
    half_edges = ordered.stay()
    counts = ordered.tally(lambda e: _count_half_edges(e.v == e.u, getattr(e, near), getattr(e, far)))
    vertices = _vertices(ordered, splitters).tally(lambda records: {"count": len(records)})
    split_ids = [_split_ids(ordered, splitters)] if near != "v" and splitters.inside().any() else []
    ordered.machines.run(half_edges, counts, vertices, *split_ids, *checks, *along, spent=spent)

    split = _split_vertices(splitters, split_ids[0].records if split_ids else None)
    half_edges.spans = Spans.listing("v", split.v, split.last - split.first + 1)
    return Graph(
        half_edges,
        room,
        vertex_count=vertices["count"],
        edge_count=(half_edges.rows - counts["loops"]) // 2,
        uneven=uneven or any(check["uneven"] for check in checks),
        splitters=splitters,
        split_vertices=split,
        crossing=counts["crossing"] / max(counts["sampled"], 1),
    )


def _count_half_edges(is_loop: Array, near: Array, far: Array) -> dict[str, int]:
    sample = far[::_CROSSING_STRIDE]
    crossing = np.count_nonzero((sample < near[:1]) | (sample > near[-1:]))
    return {"loops": int(np.count_nonzero(is_loop)), "sampled": len(sample), "crossing": int(crossing)}


def _split_ids(half_edges: Table, splitters: Splitters) -> Reply:
    """The ids of a placed graph's split vertices, which its splitters know by place alone."""
    split = splitters.split_groups()
    return (
        _vertices(half_edges, splitters, place="v_place")
        .where(lambda each: np.isin(each.place, split))
        .collect()
    )


def _split_vertices(splitters: Splitters, ids: Records | None) -> Records:
    split = splitters.split_groups()
    last = splitters.machine_of(split, np.full(len(split), np.iinfo(split.dtype).max, split.dtype))
    vertices = Records(v=split, first=splitters.first_machine_of(split), last=last)
    return vertices if ids is None else vertices[np.searchsorted(split, ids.place)].assign(v=ids.v)


def _vertices(half_edges: Table, splitters: Splitters, **more: str) -> Table:
    continues = np.append(False, splitters.inside())  # Whether a machine's first vertex began on another.

    def leaders(machine: int, records: Records) -> Records:
        return records.select("v", **more)[run_starts([records.v])[1 if continues[machine] else 0 :]]

    return half_edges.map_by_machine(leaders)


def _count_uneven(ordered: Records) -> int:
    repeated: Array = np.flatnonzero(ordered.u[1:] == ordered.u[:-1])
    repeated = repeated[
        (ordered.v[repeated] == ordered.v[repeated + 1]) & (ordered.v[repeated] != ordered.u[repeated])
    ]
    return int(np.count_nonzero(ordered.weight[repeated] != ordered.weight[repeated + 1]))
