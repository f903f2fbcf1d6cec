"""Contraction under any cap, even one so small that no machine can hold the splitters of a sort.

Trees then count each vertex's edges and give it a machine. Each half-edge remembers where its opposite is, so
labels still cross an edge in one round. Making the graph takes O(1/γ) rounds (Biswas et al., lemma 6.1).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from spanhop_spark.arrays import (
    Array,
    Records,
    compiled,
    concatenate,
    hash_rows,
    look_up,
    minima,
    order,
    salt,
)
from spanhop_spark.rounds._graph import AnyGraph, both_ways, contract_graph, room_for
from spanhop_spark.rounds._plan import Goal
from spanhop_spark.rounds._program import Layout, Spans
from spanhop_spark.rounds._table import Table
from spanhop_spark.rounds._trees import Minima, Requests, aggregate, broadcast_values, count_by

_ENDS = ("v", "u")
# A split vertex's half-edges are placed by hash, and their machines also hold what its trees answer.
_SPLIT_SLACK = 3
_MACHINE_NUMBER_BYTES = 4


def clean(edges: Table, reserve: int, directed: bool = False) -> AnyGraph:
    """Both directions of each (src, dst, weight), the lightest of each pair: a contraction of no labels.

    In a ``directed`` graph, a direction that no edge has is there all the same, and weighs infinity.
    """
    with edges.machines.step("clean"):
        half_edges = both_ways(edges.select("weight", v="src", u="dst"), one_way=directed)
        return contract_under_any_cap(half_edges, ("weight",), reserve)


def contract_under_any_cap(half_edges: Table, by: tuple[str, ...], reserve: int, *along: Table) -> AnyGraph:
    """As ``contract_graph``. The graph is a sorted one unless the machines need trees."""
    needs_trees = half_edges.machines.needs_trees(half_edges.rows, room_for(half_edges.width, reserve))
    return (pack_graph if needs_trees else contract_graph)(half_edges, by, reserve, *along)


@dataclass(frozen=True)
class PackedGraph(AnyGraph):
    """Whole vertices are packed into the first machines, in no order. Split vertices get the rest."""

    opposites: Table  # For each half-edge, the ``machine`` of its opposite.
    leaders: Table  # What ``vertices`` returns.

    def vertices(self) -> Table:
        return self.leaders

    def swap(self, labels: Table) -> Table:
        mail = labels.map(lambda own, opposites: own.assign(to=opposites.machine), self.opposites)
        return mail.send("swap", labels.layout, lambda each: each.to, ("to",))

    def align(self, arrivals: Table) -> Table:
        def in_order(records: Records, e: Records, opposites: Records) -> Records:
            """Labels arrive by their sender's machine, and then by its (v, u), which is (u, v) here."""
            return records[np.argsort(order([opposites.machine, e.u]))]

        return arrivals.map(in_order, self.half_edges, self.opposites)


def pack_graph(half_edges: Table, by: tuple[str, ...], reserve: int, *along: Table) -> AnyGraph:
    """As ``contract_graph``. If few edges are left, it is a sorted graph after all."""
    machines, room = half_edges.machines, room_for(half_edges.width, reserve)
    merged = _merge_parallel(half_edges, by)
    counts = merged.tally(lambda e: {"uneven": e.uneven.sum(), "loops": np.count_nonzero(e.v == e.u)})
    edges = merged.select(*half_edges.schema.names).stay()
    machines.run(edges, counts, *along)
    if not machines.needs_trees(2 * edges.rows, room):
        return replace(contract_graph(both_ways(edges), by, reserve), uneven=bool(counts["uneven"]))

    if edges.layout.machine_count == 1:  # It holds the edges, but could not hold both halves of each.
        edges = edges.rebalance(4 * room).stored()
    both = edges.map(lambda e: concatenate([e, e.assign(v=e.u, u=e.v)[e.v != e.u]]), rows=2 * edges.rows)
    degrees = count_by(both, ("v",))
    requests = Requests.for_values(degrees, both)
    # Beside its labels a half-edge has its opposite's machine, and may be its vertex's only one.
    share = machines.cap // (room + _MACHINE_NUMBER_BYTES + both.schema.v.itemsize)
    homes, layout, spans = _find_homes(degrees, share, requests.at_roots)
    assert homes.at_roots
    mail = broadcast_values(homes, both, {"first": "first", "parts": "parts"}, requests=requests).map(
        _addressed
    )
    arrived = mail.send("pack", layout, lambda e: e.home, ("home",)).map(lambda e: e[order([e.v, e.u])])
    leaders = homes.at_roots.select("v", "first").send("pack", layout, lambda each: each.first, ("first",))
    packed, opposites = arrived.select(*edges.schema.names).stay(), arrived.select("machine").stay()
    machines.run(packed, opposites, leaders)
    packed.spans = spans
    edge_count = edges.rows - counts["loops"]
    return PackedGraph(packed, room, leaders.rows, edge_count, bool(counts["uneven"]), opposites, leaders)


def _merge_parallel(half_edges: Table, by: tuple[str, ...]) -> Table:
    """The least edge between any two ends, with v <= u, and whether it was merged with an ``uneven`` one."""

    def lightest(e: Records) -> Records:
        least = e[minima(e.columns(_ENDS), e.columns(by))]
        rows = look_up(least.columns(_ENDS), e.columns(_ENDS))
        differs = e.uneven | (e.weight != least.weight[rows]) & (e.v != e.u)
        return least.assign(uneven=np.bincount(rows, differs, len(least)) > 0)

    def one_way(e: Records) -> Records:
        return e.assign(uneven=np.zeros(len(e), bool))[e.v <= e.u]

    edges = half_edges.map(one_way, rows=half_edges.rows // 2 + 1)
    return aggregate(edges, _ENDS, edges.map(lightest), lightest).table()


def _find_homes(degrees: Minima, share: int, along: Table) -> tuple[Minima, Layout, Spans]:
    """For each vertex, the ``first`` of its machines and how many ``parts`` it is split into.

    The root of a vertex's tree packs its own vertices, ``share`` half-edges to a machine. Running totals then
    make its numbers for those machines the real ones. The table ``along`` is delivered in the same rounds.
    """
    assert degrees.at_roots

    def pack(each: Records) -> Records:
        is_split = each.count > share
        parts = np.where(is_split, -(-_SPLIT_SLACK * each.count // share), 1).astype(np.int32)
        bins = _next_fit(each.count * ~is_split, share)
        first = np.where(is_split, np.cumsum(parts * is_split) - parts, bins)
        return Records(v=each.v, first=first.astype(np.int32), parts=parts)

    def machines_needed(each: Records) -> dict[str, int]:
        is_split = each.parts > 1
        return {"plain": each.first[~is_split].max(initial=-1) + 1, "split": each.parts[is_split].sum()}

    def as_record(each: Records) -> Records:
        return Records(**{name: np.array([n], np.int32) for name, n in machines_needed(each).items()})

    packed = degrees.at_roots.map(pack)
    totals = packed.tally(machines_needed)
    most = packed.tally(lambda each: {"parts": each.parts.max(initial=1)}, np.maximum)
    starts = sums_before(packed.map(as_record), totals, most, along)
    plain = totals["plain"]

    def renumber(each: Records, start: Records) -> Records:
        offset = np.where(each.parts > 1, plain + start.split.sum(), start.plain.sum())
        return each.assign(first=(each.first + offset).astype(np.int32))

    spans = Spans("v", lambda machine, v: np.full(len(v), machine >= plain), most["parts"], totals["split"])
    homes = replace(degrees, at_roots=packed.map(renumber, starts))
    return homes, along.machines.layout(plain + totals["split"]), spans


@compiled
def _next_fit(sizes: Array, room: int) -> Array:
    """For each item, the number of its bin."""
    bins, current, used = np.empty(len(sizes), np.int64), 0, 0
    for i in range(len(sizes)):
        if used + sizes[i] > room:
            current, used = current + 1, 0
        bins[i] = current
        used += sizes[i]
    return bins


def _addressed(e: Records) -> Records:
    """Each half-edge with its ``home`` and its opposite's ``machine``. Both halves of an edge are here."""
    home = e.first + (hash_rows([e.u], salt("part")) % e.parts.astype(np.uint64)).astype(np.int32)
    return e.drop("first", "parts").assign(home=home, machine=home[look_up([e.v, e.u], [e.u, e.v])])


def sums_before(counts: Table, *along: Goal) -> Table:
    """Given one record of integers on each machine, each gets the sums of those on the machines before it.

    The rounds up the tree run now, and deliver what comes ``along`` too.
    """
    machines, names = counts.machines, counts.schema.names
    numbered = counts.numbered("machine")
    fan_in = machines.cap // (2 * numbered.width)

    def running(records: Records, start: Records) -> Records:
        columns = zip(names, records.columns(names), start.columns(names), strict=True)
        sums = {name: (np.cumsum(own) - own + first.sum()).astype(own.dtype) for name, own, first in columns}
        return records.assign(**sums)

    if counts.layout.machine_count <= fan_in:
        reply = numbered.collect()
        machines.run(reply, *along)
        known = running(reply.records, counts.schema)
        return counts.map_by_machine(lambda machine, _: known[known.machine == machine].select(*names))

    def total(records: Records) -> Records:
        columns = vars(records.select(*names))
        return Records(**{name: own.sum(keepdims=True, dtype=own.dtype) for name, own in columns.items()})

    parents = machines.layout(math.ceil(counts.layout.machine_count / fan_in))
    children = numbered.send("sum", parents, lambda each: each.machine // fan_in)
    answers = children.map(running, sums_before(children.map(total), *along))
    return answers.send("sum", counts.layout, lambda each: each.machine, ("machine",))
