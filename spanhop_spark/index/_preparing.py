"""Making the arrays that queries read: hub labels where they pay, and else what speeds up a search."""

from __future__ import annotations

from dataclasses import dataclass

from spanhop_spark.common import Array
from spanhop_spark.index._by_labels import label_arrays
from spanhop_spark.index._graph import NumberedGraph
from spanhop_spark.paths import NoLabels, Resources, choose_guides, make_labels, mean_search_work, no_guides
from spanhop_spark.store import LabelFacts, QueryFacts


@dataclass(frozen=True)
class QueryArrays:
    arrays: dict[str, Array]
    facts: QueryFacts
    bytes_for_labels: int = 0  # That making them needs, if that is why there are none.


def prepare_queries(graph: NumberedGraph, labels: bool | None, resources: Resources) -> QueryArrays:
    """For any graph, directed or not, and whether or not it is a spanner of another.

    ``labels`` insists on them or skips them; None makes them if they pay.
    """
    digraph = graph.digraph
    weight, work = digraph.each_weight, mean_search_work(digraph, graph.reach, resources)
    try:
        if labels is False:
            raise NoLabels("they were not wanted")
        components = graph.reach.components.values
        hub_labels, order = make_labels(digraph, components, work, resources.memory, bool(labels))
    except NoLabels as refusal:
        guides = choose_guides(digraph, graph.reach, work, resources)
        method = "guided" if guides.shape[1] else "breadth-first" if weight else "bidirectional"
        facts = QueryFacts(f"{method} search", weight, work, why_no_labels=str(refusal))
        return QueryArrays(graph.arrays() | {"guides": guides}, facts, refusal.needed)
    arrays = label_arrays(hub_labels)
    size = sum(array.nbytes for array in arrays.values())
    facts = QueryFacts(
        "hub labels", weight, work, LabelFacts(order, len(hub_labels.hubs), size, hub_labels.unit)
    )
    return QueryArrays(graph.arrays() | {"guides": no_guides(digraph)} | arrays, facts)
