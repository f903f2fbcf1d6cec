"""Making the arrays that queries read: hub labels where they pay, and else what speeds up a search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from spanhop_spark.common import Array
from spanhop_spark.index._by_hierarchy import hierarchy_arrays
from spanhop_spark.index._by_labels import label_arrays
from spanhop_spark.index._graph import NumberedGraph
from spanhop_spark.paths import (
    NoLabels,
    Passes,
    Resources,
    choose_guides,
    has_small_separators,
    hierarchy_search_work,
    make_labels,
    mean_search_work,
    no_guides,
)
from spanhop_spark.store import HierarchyFacts, LabelFacts, QueryFacts

_COST_OF_A_HEAP = 4  # An edge takes so many times as long with one as in a breadth-first search.
_WORTH_A_HIERARCHY = 2000  # Edges that a plain search scans. With fewer, it takes only microseconds.
_LARGEST_CORE = 0.25  # Of the vertices. A search of a larger one saves little, and takes much memory.


@dataclass(frozen=True)
class QueryArrays:
    arrays: dict[str, Array]
    facts: QueryFacts
    bytes_for_labels: int = 0  # That making them needs, if that is why there are none.


def prepare_queries(
    graph: NumberedGraph,
    labels: bool | None,
    resources: Resources,
    contract: Callable[[], Passes] | None = None,
) -> QueryArrays:
    """For any graph, directed or not, and whether or not it is a spanner of another.

    Args:
        labels: True insists on them and False skips them; None makes them if they pay.
        contract: Makes the passes of a contraction hierarchy, if one is allowed.
    """
    digraph = graph.digraph
    weight, work = digraph.each_weight, mean_search_work(digraph, graph.reach, resources)
    try:
        if labels is False:
            raise NoLabels("they were not wanted")
        components = graph.reach.components.values
        hub_labels, order = make_labels(digraph, components, work, resources.memory, bool(labels))
    except NoLabels as refusal:
        plain = "breadth-first search" if weight else "bidirectional search"
        facts = QueryFacts(plain, weight, work, why_no_labels=str(refusal))
        return replace(_for_searches(graph, facts, resources, contract), bytes_for_labels=refusal.needed)
    arrays = label_arrays(hub_labels)
    facts = QueryFacts(
        "hub labels", weight, work, LabelFacts(order, len(hub_labels.hubs), _size(arrays), hub_labels.unit)
    )
    return QueryArrays(graph.arrays() | {"guides": no_guides(digraph)} | arrays, facts)


def _for_searches(
    graph: NumberedGraph, plain: QueryFacts, resources: Resources, contract: Callable[[], Passes] | None
) -> QueryArrays:
    """For the search that trials show to do least work: the plain one, a hierarchy's, or a guided one."""
    digraph, to_beat = graph.digraph, plain.search_work / (_COST_OF_A_HEAP if plain.common_weight else 1)
    best = plain_search = QueryArrays(graph.arrays() | {"guides": no_guides(digraph)}, plain)
    may_pay = contract and to_beat > _WORTH_A_HIERARCHY and has_small_separators(digraph, resources.zeros)
    if contract and may_pay and (passes := contract()).core.graph.vertices < _LARGEST_CORE * digraph.vertices:
        hierarchy = passes.hierarchy()
        if (work := hierarchy_search_work(hierarchy, graph.reach)) < to_beat:
            arrays, core, to_beat = hierarchy_arrays(hierarchy), passes.core.graph.vertices, work
            facts = HierarchyFacts(len(passes.reports), hierarchy.lists.half_edges, core, _size(arrays), work)
            best = QueryArrays(
                best.arrays | arrays, replace(plain, method="contraction hierarchy", hierarchy=facts)
            )
    if (guides := choose_guides(digraph, graph.reach, to_beat, resources)).shape[1]:
        return QueryArrays(plain_search.arrays | {"guides": guides}, replace(plain, method="guided search"))
    return best


def _size(arrays: dict[str, Array]) -> int:
    return sum(array.nbytes for array in arrays.values())
