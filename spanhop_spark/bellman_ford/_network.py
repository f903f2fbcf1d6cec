"""A graph laid out for exploring, and how much of each machine is left for labels and offers."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records, look_up, minima, run_starts
from spanhop_spark.rounds import Graph, Table, respread

# The machines of a split vertex keep each other informed over a tree.
_BRANCHES = 4
# So beside its vertices' labels, a machine may have those of two vertices from every neighbour in it.
_FROM_SIBLINGS = 2 * (_BRANCHES + 1)
SHORTCUT_COLUMNS = ("rest", "hops", "origin")
# From half-edges to ``weight``, which is infinite where one is closed.
Lengths = Callable[[Records], Records]


@dataclass(frozen=True)
class Network:
    """What a machine has free is shared between its labels and offers, as its vertices and ports are."""

    graph: Graph
    nodes: Table  # id, home, end
    links: Table  # slot, weight, and perhaps the columns of a shortcut
    labels: int  # How many labels a machine may hold.
    offers: int  # How many offers a machine may send, or receive.
    vertices: int  # The most that any machine has, as are ``ports`` and ``peers``.
    ports: int  # Pairs of a vertex and another machine, between which one root's offer can pass.
    peers: int  # Other machines that a machine's edges reach.

    @classmethod
    def over(cls, graph: Graph, lengths: Lengths, label_bytes: int, per_vertex: float) -> Network:
        """A network with room for ``per_vertex`` labels at each vertex, on more machines if need be."""
        while True:
            network = cls._on(graph, lengths, label_bytes)
            lacking_offers = max(network.ports - network.offers, 0)
            lacking = lacking_offers + max(per_vertex * network.vertices - network.labels, 0)
            if not lacking:
                return network
            factor = 1.4 * (1 + 1.5 * lacking * label_bytes / graph.half_edges.machines.cap)
            graph = spread_further(graph, factor)

    @classmethod
    def _on(cls, graph: Graph, lengths: Lengths, label_bytes: int) -> Network:
        machines, far_home = graph.half_edges.machines, graph.machine_of_opposite()
        edges = graph.half_edges.map(lambda e: lengths(e).assign(v=e.v, u=e.u, far_home=far_home(e)))
        usable = edges.where(lambda e: (e.weight < np.inf) & (e.v != e.u))
        nodes = edges.map_by_machine(_nodes, usable)
        links = usable.map(_links, nodes)
        sizes = edges.map_by_machine(_sizes, nodes, links, graph.half_edges).collect()
        nodes, links = nodes.stay(), links.stay()
        with machines.step("lay out"), machines.in_few_tasks():
            machines.run(nodes, links, sizes)
        most = {name: int(column.max(initial=0)) for name, column in vars(sizes.records).items()}
        free = (machines.cap - most["bytes"]) // label_bytes
        vertices = most["vertices"] + (_FROM_SIBLINGS if len(graph.split_vertices) else 0)
        offers = int(free * np.clip(most["ports"] / max(most["ports"] + vertices, 1), 0.2, 0.75))
        return cls(
            graph, nodes, links, free - offers, offers, max(vertices, 1), most["ports"], max(most["peers"], 1)
        )

    @property
    def roots_at_once(self) -> int:
        """How many roots have room for their labels, if each reaches every vertex."""
        return self.labels // self.vertices

    def quota(self) -> Callable[[int, Array], Array]:
        """How many offers a machine may make to each other. Whatever all of them do, none is flooded."""
        each = max(1, self.offers // (2 * max(self.ports, 1)))
        even = (self.offers - each * self.ports) // self.peers

        def of(machine: int, homes: Array) -> Array:
            allowed = np.bincount(homes, minlength=machine + 1) * float(each) + even
            allowed[machine] = np.inf
            return np.minimum(allowed, 2.0**62).astype(np.int64)

        return of


def spread_further(graph: Graph, factor: float) -> Graph:
    edges = graph.half_edges
    room = graph.room if edges.layout.machine_count > 1 else edges.machines.cap / max(edges.rows, 1)
    with edges.machines.step("more machines"):
        return respread(graph, math.ceil(max(room, graph.room) * factor))


def siblings(split: Records, machine: int, own: Array) -> Array:
    """Pairs of a row of ``own`` and a neighbour in the tree over the machines of that vertex."""
    pairs = []
    for i in np.flatnonzero((split.first <= machine) & (machine <= split.last)) if len(own) else ():
        row, first, last = 0 if own[0] == split.v[i] else len(own) - 1, split.first[i], split.last[i]
        at = machine - first
        others = [(at - 1) // _BRANCHES, *range(at * _BRANCHES + 1, (at + 1) * _BRANCHES + 1)]
        pairs += [(row, first + other) for other in others if 0 <= other <= last - first]
    return np.array(pairs, np.int64).reshape(-1, 2)


def _nodes(machine: int, edges: Records, usable: Records) -> Records:
    own = edges.v[run_starts([edges.v])]
    far = usable.select("u", "far_home")[minima([usable.u], where=look_up([own], [usable.u]) < 0)]
    ends = np.cumsum(np.bincount(look_up([own], [usable.v]), minlength=len(own)))
    return Records(
        id=np.concatenate([own, far.u]),
        home=np.append(np.full(len(own), machine), far.far_home).astype(np.int32),
        end=np.append(ends, np.full(len(far), len(usable))).astype(np.int32),
    )


def _links(usable: Records, nodes: Records) -> Records:
    return usable.drop("v", "u", "far_home").assign(slot=look_up([nodes.id], [usable.u]))


def _sizes(machine: int, edges: Records, nodes: Records, links: Records, half_edges: Records) -> Records:
    # In a directed graph, offers also arrive over the edges that cannot be taken from here.
    inward = edges.select("v", "far_home")[(edges.weight < np.inf) | (half_edges.weight == np.inf)]
    incoming = inward.far_home[run_starts([inward.v, inward.far_home])]
    own = np.count_nonzero(nodes.home == machine)
    ports = max(np.count_nonzero(incoming != machine), len(nodes) - own)
    peers = np.count_nonzero(np.bincount(incoming))
    graph_bytes = max(nodes.nbytes + links.nbytes, half_edges.nbytes)  # Labels will stand beside either.
    sizes = {"vertices": own, "ports": ports, "peers": peers}
    return Records(
        **{name: np.array([size], np.int32) for name, size in sizes.items()}, bytes=np.array([graph_bytes])
    )
