"""The one exploration routine: Bellman-Ford from many roots, bounded in distance or in rounds.

Edges stay where they are, and only labels that have changed make offers. A machine relaxes to a standstill
before it exchanges, so a round gains one hop at least, and often many. An exploration that has converged
has the same labels under any cap, as far as its sums are exact.

A search that turns out slow, because the ids say nothing of place, starts again in a layout by place.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from spanhop_spark.arrays import Array, Records, look_up, match, order_of_runs
from spanhop_spark.bellman_ford._bound import Bound
from spanhop_spark.bellman_ford._network import SHORTCUT_COLUMNS, Network, siblings, spread_further
from spanhop_spark.bellman_ford._pace import WORTH_A_LAYOUT, Pace
from spanhop_spark.bellman_ford._places import lay_out_by_place, may_gain_from_places
from spanhop_spark.bellman_ford._relaxation import FULL, Part, Rows, Rules, relax
from spanhop_spark.common import interruptibly
from spanhop_spark.errors import option
from spanhop_spark.rounds import Graph, OverCap, Reply, Table, send_home

_TRACE = {"rest": np.float64, "hops": np.int32, "origin": np.int16}


@dataclass(frozen=True)
class Search:
    """Roots with a ``rank`` bound each other: a vertex keeps those nearer than any root of a higher rank."""

    nearest: bool = False  # A vertex keeps its nearest root alone.
    radius: float = np.inf
    rounds: int | None = None
    epsilon: float | None = None  # The search may stop once every label is proved to be within 1 + epsilon.
    needs_parents: bool = False  # To stop early, each label's parent must be across an input edge too.
    traced: bool = True  # Labels have ``hops`` and ``parent``, and the ``origin`` of the edge to that.
    per_vertex: float = 1  # The labels to expect. If there are more, the search moves to more machines.
    length: Callable[[Records], Array] | None = None  # A half-edge's length, in place of its weight.
    over: Callable[[Records], Array] | None = None  # The half-edges that may be used.

    def lengths(self, e: Records) -> Records:
        if self.length:
            found = Records(weight=self.length(e))
        else:
            found = e.select("weight", *(SHORTCUT_COLUMNS if self.traced and "hops" in e.names else ()))
        return found.assign(weight=np.where(self.over(e), found.weight, np.inf)) if self.over else found


@dataclass(frozen=True)
class Exploration:
    graph: Graph  # The graph as it was laid out in the end.
    copies: Table  # The labels, on every machine that holds their vertex.
    converged: bool
    rounds: int
    stretch: float | None  # The stretch that is proved of every label.

    @property
    def labels(self) -> Table:
        """(v, root, distance, ...), each once. All labels of a vertex are on its first machine."""
        return self.graph.on_first_machines(self.copies)

    def leans_on(self, origin: int) -> bool:
        """Whether some parent is across a shortcut of this origin or a later one."""
        leaning = self.copies.tally(lambda each: {"count": np.count_nonzero(each.origin >= origin)})
        with self.copies.machines.step("check the parents"):
            self.copies.machines.run(leaning)
        return leaning["count"] > 0

    def labelled_half_edges(self, copies: Table | None = None, **fields: str) -> Table:
        """After a search for the nearest root: the half-edges, with ``new="old"`` from v's label."""

        def attach(e: Records, labels: Records) -> dict[str, Array]:
            matches = match([labels.v], [e.v])
            return {new: matches.spread(getattr(labels, old)) for new, old in fields.items()}

        return self.graph.half_edges.assign(attach, copies or self.copies)


def one_hop(e: Records) -> Array:
    """A ``length`` that counts edges."""
    return np.ones(len(e), np.int8)


class Restart(Exception):
    """The search was given up after ``rounds``, since another way will be quicker."""

    def __init__(self, rounds: int) -> None:
        self.rounds = rounds


class NeedsPlaces(Restart):
    """The search will be quicker on the graph laid out by place."""


def explore(graph: Graph, roots: Table, search: Search) -> Exploration:
    """``roots`` has the column v, and perhaps a ``distance`` to start at and a ``rank``. Or it has labels."""
    while True:
        network = network_for(graph, search, roots.schema)
        try:
            return explore_on(network, roots, search)
        except OverCap:
            graph = spread_further(network.graph, 2)
        except NeedsPlaces:
            graph = lay_out_by_place(network.graph)


def network_for(graph: Graph, search: Search, roots: Records) -> Network:
    return Network.over(graph, search.lengths, as_labels(roots, search.traced).width, search.per_vertex)


def explore_on(
    network: Network, roots: Table, search: Search, after_round: Callable[[Table, Pace], None] | None = None
) -> Exploration:
    """``after_round`` gets the labels with the offers under way, and the search's pace so far."""
    graph, machines = network.graph, roots.machines
    with machines.in_few_tasks():
        labels = send_home(graph, roots.map(lambda each: as_labels(each, search.traced)))
    ranked = "rank" in roots.schema.names
    rules = Rules(search.traced, search.nearest, ranked, float(search.radius), scans=True)
    pace = Pace(graph.vertex_count * max(search.per_vertex, 1), search.radius)
    is_unbounded, is_held_back = search.radius == np.inf and not ranked, False

    while True:
        is_last = pace.rounds == search.rounds  # The last round only takes the offers, and does not count.
        rounds = pace.rounds + (not is_last)
        with machines.step("settle" if is_last else f"relax {rounds}"), machines.in_few_tasks():
            result = _run_round(network, search, rules._replace(scans=not is_last), labels, pace)

        if not result.counters["offers"]:
            return Exploration(graph, result.labels, converged=True, rounds=rounds, stretch=1)
        if search.epsilon and result.bound and result.bound.stretch <= 1 + search.epsilon:
            # The bound is that of the labels with which the round began.
            labels = _relaxed(network, rules._replace(scans=False), labels).map_by_machine(_own)
            return Exploration(graph, labels, converged=False, rounds=rounds, stretch=result.bound.stretch)
        if is_last:
            return Exploration(graph, result.labels, converged=False, rounds=rounds, stretch=None)

        labels = result.labels
        pace.note(result.counters)
        was_held_back, is_held_back = is_held_back, bool(result.extent.is_held_back.any())
        if is_unbounded and pace.has_no_new_labels and not (was_held_back or is_held_back):
            # Every vertex in reach has its labels, so an offer beyond the farthest label cannot improve one.
            rules = rules._replace(radius=float(result.extent.farthest.max()))
        if _needs_places(graph, search, pace):
            raise NeedsPlaces(rounds)
        if after_round:
            after_round(labels, pace)


@dataclass(frozen=True)
class _RoundResult:
    labels: Table  # The new labels, with the offers under way.
    counters: Reply  # What ``Pace.counters`` tallied.
    extent: Records  # What ``_extent`` says of each machine.
    bound: Bound | None  # None unless the search has an epsilon.


def _run_round(network: Network, search: Search, rules: Rules, labels: Table, pace: Pace) -> _RoundResult:
    outbox = _relaxed(network, rules, labels)
    bound = Bound.of(labels, search.nearest, search.needs_parents) if search.epsilon else None
    counters, extent = outbox.tally(pace.counters()), outbox.map_by_machine(_extent).collect()
    if rules.scans:
        delivered = outbox.send("", network.graph.half_edges.layout, lambda each: each.to, ("to",)).stay()
    else:
        delivered = outbox.map_by_machine(_own).stay()
    labels.machines.run(delivered, counters, extent, *(bound.replies if bound else ()))
    return _RoundResult(delivered, counters, extent.records, bound)


def _relaxed(network: Network, rules: Rules, labels: Table) -> Table:
    """Each machine's new labels and offers, with the machine that each goes ``to``."""
    most_rows = network.labels + network.offers
    step = _Step(network.graph.split_vertices, rules, network.quota(), network.labels, most_rows)
    schema = labels.schema.assign(to=np.empty(0, np.int32))
    return network.nodes.map_by_machine(step, network.links, labels, schema=schema)


def _needs_places(graph: Graph, search: Search, pace: Pace) -> bool:
    """Whether the search is slow, and has enough rounds left to gain from a layout by place."""
    has_time = search.rounds is None or search.rounds - pace.rounds >= WORTH_A_LAYOUT
    return has_time and may_gain_from_places(graph) and pace.is_slow()


def _own(machine: int, outbox: Records) -> Records:
    return outbox.drop("to")[outbox.to == machine]


def _extent(machine: int, outbox: Records) -> Records:
    """A machine's farthest label, and whether its quota kept it from making some offers."""
    is_own = outbox.to == machine
    farthest = outbox.distance.max(initial=0, where=is_own)
    return Records(farthest=np.array([farthest]), is_held_back=np.array([(outbox.fresh & is_own).any()]))


def as_labels(roots: Records, traced: bool) -> Records:
    """A root's label for itself, but for the columns that it has already."""
    columns = {
        "v": roots.v,
        "root": roots.v,
        "distance": np.zeros(len(roots)),
        "fresh": np.ones(len(roots), bool),
    }
    if traced:
        columns |= {name: np.zeros(len(roots), kind) for name, kind in _TRACE.items()} | {"parent": roots.v}
    return Records(
        **columns | {name: getattr(roots, name) for name in (*columns, "rank") if name in roots.names}
    )


@dataclass(frozen=True)
class _Step:
    split_vertices: Records
    rules: Rules
    quota: Callable[[int, Array], Array]
    most_labels: int
    most_rows: int

    def __call__(self, machine: int, nodes: Records, links: Records, labels: Records) -> Records:
        rules, own = self.rules, nodes.id[: np.count_nonzero(nodes.home == machine)]
        rests, hops, origins = (getattr(links, name, np.empty(0, kind)) for name, kind in _TRACE.items())
        weights = links.weight.astype(np.float64, copy=False)
        sibling_pairs = siblings(self.split_vertices, machine, own)
        part = Part(
            machine,
            len(own),
            nodes.id,
            nodes.home,
            nodes.end,
            links.slot,
            weights,
            rests,
            hops,
            origins,
            sibling_pairs,
        )
        node_of_label = look_up([own], [labels.v])
        key = [-labels.rank, labels.root] if rules.ranked else [labels.root]
        ordered = np.arange(len(labels)) if rules.nearest else order_of_runs(key)
        inbox, size = _as_rows(labels), 2 * len(labels) + 64 * len(nodes)
        # The outbox may also need room for one root's offers that are held back.
        most = self.most_rows + len(nodes) + len(sibling_pairs)
        while True:
            size = min(size, most)
            outbox = Records(**{name: np.empty(size, column.dtype) for name, column in vars(labels).items()})
            to, quota = np.empty(size, np.int32), self.quota(machine, nodes.home)
            work = partial(relax, part, rules, inbox, node_of_label, ordered, quota, _as_rows(outbox), to)
            count = interruptibly(work, len(links))
            if count != FULL and np.count_nonzero(to[:count] == machine) <= self.most_labels:
                return outbox.assign(to=to)[:count]
            if count != FULL or size == most:
                raise OverCap(f"the labels outgrew a machine; raise {option('machine_memory')}")
            size *= 8


def _as_rows(labels: Records) -> Rows:
    absent = _TRACE | {"parent": labels.v.dtype, "rank": np.int8}
    return Rows(**{name: np.empty(0, kind) for name, kind in absent.items()} | vars(labels))
