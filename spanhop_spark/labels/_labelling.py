"""Making hub labels where they pay, within a budget of memory and of work."""

from __future__ import annotations

import logging
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import AnyArray, Array, scatter
from spanhop_spark.common import TUNING, duration_in_words, format_size, progress
from spanhop_spark.errors import option
from spanhop_spark.graph import Digraph, best_in_each, subgraph
from spanhop_spark.labels._hub_labels import HubLabels
from spanhop_spark.labels._hub_order import HubOrder, choose_order, with_the_trees
from spanhop_spark.labels._peeling import Peeling, peel
from spanhop_spark.labels._pruned_search import LONGEST, LabelBuilder
from spanhop_spark.labels._root_groups import BYTES_PER_GROUP, search_from_groups
from spanhop_spark.search import distance_rows

log = logging.getLogger("spanhop")

# The seconds on 2 cores that a new entry takes: for each entry that it is compared with, for each edge of its
# vertex with a heap and without, and for itself. A search in the order of degree leaps about in memory.
_COMPARED_ENTRY, _EDGE_BY_HEAP, _EDGE_BY_HOPS, _ENTRY, _LEAPING_ENTRY = 3e-9, 25e-9, 10e-9, 1e-7, 4e-7
_IN_THE_CACHE = 2**18  # Labels. With more, the order of degree takes twice as long.
_CONTRACTED_VERTEX = 15e-6  # Seconds.
_OVERRUN = 1.25  # Labels that are under way may grow this much beyond what the time allows.
_COUNTED_WORK = 1.5e-9  # The least seconds for what the builder counts.
_WORTH_LABELS = 200  # Edges that a search scans. With fewer it takes no longer than the call from Python.
_FEW_VERTICES = 1000  # With fewer, labels would not win back the time that compiling their code can take.
_PEAK_OVER_SIZE = 3  # While labels grow, they take this many times their final bytes.
_USUAL_LABEL = 600  # Bytes, for advice where there is no room even to foresee the labels.


class LabelBudget(NamedTuple):
    seconds: float = math.inf
    bytes: float = math.inf  # What the labels may add to the index.


class NoLabels(Exception):
    """The text says why they were not made. ``needed`` is the bytes that they need, if that is why."""

    def __init__(self, reason: str, needed: int = 0) -> None:
        super().__init__(reason)
        self.needed = needed


def make_labels(
    graph: Digraph, components: Array, search_work: float, memory: int, budget: LabelBudget | None
) -> tuple[HubLabels, str, Array]:
    """The labels, the name of their order, and its vertices. A pair's search scans ``search_work`` edges.

    Raises:
        NoLabels: They need more than ``memory`` bytes. Or, if there is a ``budget``, they would not pay.
    """
    if budget and (search_work < _WORTH_LABELS or graph.vertices < _FEW_VERTICES):
        raise NoLabels("a search of this graph takes only microseconds")
    if (copies := _bytes_for_copies(graph)) > memory:
        raise NoLabels(
            f"making them would take {format_size(copies)} or more",
            copies + _PEAK_OVER_SIZE * _USUAL_LABEL * graph.vertices,
        )
    peeling = peel(graph)
    unit, kind = _narrowest_type(graph, components)
    may_group = graph.each_weight > 0 and (kind == np.uint8 or graph.is_directed)
    limits = _Limits(peeling.core, budget or LabelBudget(), search_work, memory, copies, 4 + kind.itemsize)
    order = choose_order(peeling, may_group, budget is None, limits.check_time)
    if budget and 2 * order.cost > search_work:
        entries = len(graph.sides) * order.cost
        raise NoLabels(f"they would have about {entries:,.0f} entries for each vertex, too many to pay")
    limits.check_time(order.entries, order.name == "contraction")
    limits.check(order, limits.labels * order.entries, work=0)
    log.info("making hub labels, in the order of %s", order.name)
    vertices = with_the_trees(order, peeling)
    return _build(graph, peeling, order, vertices, unit, kind, limits), order.name, vertices


def _bytes_for_copies(graph: Digraph) -> int:
    """The graph's core, the graph by rank and without directions, and the searches that choose the order."""
    for_an_edge = (32 if graph.forward.weights.is_repeated else 96) + (64 if graph.is_directed else 0)
    return for_an_edge * graph.edge_count + 256 * graph.vertices


@dataclass(frozen=True)
class _Limits:
    core: Digraph
    budget: LabelBudget
    search_work: float
    memory: int
    bytes_for_copies: int
    entry_bytes: int

    @cached_property
    def labels(self) -> int:
        """Those of the core, which have nearly all entries."""
        return len(self.core.sides) * max(int(np.count_nonzero(self.core.degrees)), 1)

    def check_time(self, entries_each: float, is_contracted: bool) -> None:
        core, by_heap = self.core, not self.core.each_weight
        degree = len(core.sides) * core.forward.half_edges / self.labels
        each = _COMPARED_ENTRY * entries_each + (_EDGE_BY_HEAP if by_heap else _EDGE_BY_HOPS) * degree
        each += _LEAPING_ENTRY if by_heap and not is_contracted else _ENTRY
        seconds = each * entries_each * self.labels
        if is_contracted:
            seconds += _CONTRACTED_VERTEX * core.vertices
        elif self.labels > _IN_THE_CACHE:
            seconds *= 2
        if seconds > self.budget.seconds:
            queries = float(f"{seconds / (self.search_work * TUNING.seconds_per_searched_edge):.1g}")
            raise NoLabels(
                f"going by a sample, making them would take {duration_in_words(seconds)}, which some "
                f"{queries:,.0f} queries would repay; {option('labels', True)} makes them"
            )

    def check(self, order: HubOrder, entries: float, work: float) -> None:
        by_label = (BYTES_PER_GROUP * len(order.groups) + 24) * len(self.core.sides) * self.core.vertices
        size = entries * self.entry_bytes + by_label
        if (needed := self.bytes_for_copies + int(_PEAK_OVER_SIZE * size)) > self.memory:
            raise NoLabels(f"making them would take {format_size(needed)} or more", needed)
        if size > self.budget.bytes:
            raise NoLabels(f"the index would be larger than the graph; {option('labels', True)} makes them")
        self.check_time(entries / self.labels / _OVERRUN, order.name == "contraction")
        if work * _COUNTED_WORK > self.budget.seconds:
            raise NoLabels(
                f"they took far longer than a sample had suggested; {option('labels', True)} goes on"
            )


def _narrowest_type(graph: Digraph, components: Array) -> tuple[float, np.dtype]:
    """A unit of which every weight is a multiple, and a type that is sure to hold every distance in it."""
    unit = graph.each_weight or 1.0
    if not _has_whole_weights(graph):
        return 1.0, np.dtype(np.float64)
    if graph.is_directed:  # No cheap bound is close, so the labels are narrowed once they are made.
        longest = max(graph.vertices * float(graph.forward.weights.values.max(initial=0)) / unit, 256)
    else:  # No two vertices are farther apart than twice the farthest is from the vertex of highest degree.
        centres = best_in_each(components, graph.degrees.astype(np.float32))
        longest = 2 * distance_rows(graph.forward, [centres]).max(initial=0) / unit
    return unit, _type_for(longest)


def _has_whole_weights(graph: Digraph) -> bool:
    weights = graph.forward.weights
    return weights.is_repeated or np.array_equal(weights.values, np.round(weights.values))


def _type_for(longest: float) -> np.dtype:
    return np.dtype(next((kind for kind, most in LONGEST.items() if longest < most), np.float64))


def _build(
    graph: Digraph,
    peeling: Peeling,
    order: HubOrder,
    vertices: Array,
    unit: float,
    kind: np.dtype,
    limits: _Limits,
) -> HubLabels:
    ranks = scatter(np.arange(graph.vertices, dtype=np.int32), vertices)
    by_rank = graph.map(lambda side: subgraph(side, peeling.in_core, ranks))
    if graph.each_weight:  # The distances then count hops.
        by_rank = by_rank.map(lambda side: side._replace(weights=AnyArray.repeating(1)))
    hops, masks = search_from_groups(by_rank, [ranks[group] for group in order.groups])
    rooms = np.where(peeling.in_core[vertices] & (by_rank.degrees > 0), int(order.entries) + 4, 1)

    in_groups = sum(map(len, order.groups[: hops.shape[1]]))
    builder = LabelBuilder(by_rank, rooms, kind, (hops, masks))
    with progress("hub labels", float(len(graph.sides) * rooms.sum())) as step:
        for _ in builder.batches(in_groups):
            limits.check(order, builder.entries, builder.work)
            step.done = builder.entries
    sides = len(graph.sides)
    rows = (ranks[:, None].astype(np.int64) * sides + np.arange(sides)).ravel()  # Each label's place by rank.
    offsets, hubs, distances = builder.finished(rows)
    anchors, climbs = peeling.anchors, peeling.climbs.ravel()
    if graph.is_directed and _has_whole_weights(graph):
        longest_climb = climbs.max(initial=0, where=climbs < np.inf) / unit
        distances = distances.astype(_type_for(max(distances.max(initial=0), longest_climb)), copy=False)
    return HubLabels(anchors, climbs, offsets, hubs, distances, hops[rows], masks[rows], unit, sides)
