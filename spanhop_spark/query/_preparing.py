"""Making the arrays that queries read: hub labels where they pay, and else what speeds up a search."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from spanhop_spark.arrays import Array
from spanhop_spark.graph import NumberedGraph, Resources
from spanhop_spark.hierarchy import Passes, has_small_separators, hierarchy_arrays, hierarchy_search_work
from spanhop_spark.labels import NoLabels, label_arrays, make_labels
from spanhop_spark.search import choose_guides, mean_search_work, no_guides
from spanhop_spark.store import HierarchyFacts, LabelFacts, QueryFacts

_COST_OF_A_HEAP = 4  # An edge takes this many times as long with a heap as in a breadth-first search.
_WORTH_A_HIERARCHY = 2000  # Edges that a plain search scans. With fewer, it takes only microseconds.
# Vertices. Beside labels, a hierarchy serves routes and centrality. A smaller one is quick to make on demand.
_WORTH_BOTH = 2**16


@dataclass(frozen=True)
class QueryArrays:
    arrays: dict[str, Array]
    facts: QueryFacts
    bytes_for_labels: int = 0  # The memory that labels would need, if they were left out for want of it.


def prepare_queries(
    graph: NumberedGraph,
    labels: bool | None,
    resources: Resources,
    contract: Callable[[], Passes] | None = None,
) -> QueryArrays:
    """The query arrays of any graph, directed or not, and whether or not it is a spanner of another.

    Args:
        labels: True insists on hub labels and False skips them; None makes them if they pay.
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
    labelled = QueryArrays(graph.arrays() | {"guides": no_guides(digraph)} | arrays, facts)
    if order == "contraction" and graph.vertices >= _WORTH_BOTH:
        return _with_a_hierarchy(labelled, graph, resources, contract)
    return labelled


def _with_a_hierarchy(
    index: QueryArrays, graph: NumberedGraph, resources: Resources, contract: Callable[[], Passes] | None
) -> QueryArrays:
    """The index with a hierarchy added, if trials show that this does less work than a plain search."""
    digraph, to_beat = graph.digraph, _plain_work(index.facts)
    if not (contract and to_beat > _WORTH_A_HIERARCHY and has_small_separators(digraph, resources.zeros)):
        return index
    passes = contract()
    if not passes.leave_a_small_core:
        return index
    hierarchy = passes.hierarchy()
    if (work := hierarchy_search_work(hierarchy, graph.reach)) >= to_beat:
        return index
    arrays, core = hierarchy_arrays(hierarchy), passes.core.graph.vertices
    facts = HierarchyFacts(len(passes.reports), hierarchy.lists.half_edges, core, _size(arrays), work)
    return QueryArrays(index.arrays | arrays, replace(index.facts, hierarchy=facts))


def _plain_work(facts: QueryFacts) -> float:
    """The work of a plain search, in edges that pass through a heap."""
    return facts.search_work / (_COST_OF_A_HEAP if facts.common_weight else 1)


def _for_searches(
    graph: NumberedGraph, plain: QueryFacts, resources: Resources, contract: Callable[[], Passes] | None
) -> QueryArrays:
    """The arrays for the search that does least work in trials: plain, in a hierarchy, or guided."""
    digraph, to_beat = graph.digraph, _plain_work(plain)
    plain_search = QueryArrays(graph.arrays() | {"guides": no_guides(digraph)}, plain)
    best = _with_a_hierarchy(plain_search, graph, resources, contract)
    if hierarchy := best.facts.hierarchy:
        best = replace(best, facts=replace(best.facts, method="contraction hierarchy"))
        to_beat = hierarchy.search_work
    if (guides := choose_guides(digraph, graph.reach, to_beat, resources)).shape[1]:
        return QueryArrays(plain_search.arrays | {"guides": guides}, replace(plain, method="guided search"))
    return best


def _size(arrays: dict[str, Array]) -> int:
    return sum(array.nbytes for array in arrays.values())
