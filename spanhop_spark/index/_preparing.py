"""Making the arrays that queries read: hub labels where they pay, and else what speeds up a search."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa

from spanhop_spark.common import Array, binary_buffers
from spanhop_spark.index._by_labels import label_arrays
from spanhop_spark.index._graph import LocalGraph
from spanhop_spark.paths import (
    NoLabels,
    choose_guides,
    common_weight,
    make_labels,
    mean_search_work,
    no_guides,
)
from spanhop_spark.store import LabelFacts, QueryFacts


@dataclass(frozen=True)
class QueryArrays:
    arrays: dict[str, Array]
    facts: QueryFacts
    bytes_for_labels: int = 0  # That making them needs, if that is why there are none.


def prepare_queries(graph: LocalGraph, labels: bool | None, memory: int) -> QueryArrays:
    """``labels`` insists on them or skips them; None makes them if they pay.

    They may take ``memory`` bytes.
    """
    adjacency = graph.adjacency
    weight, work = common_weight(adjacency.weights), mean_search_work(adjacency, graph.components)
    try:
        if labels is False:
            raise NoLabels("they were not wanted")
        hub_labels, order = make_labels(adjacency, graph.components, work, memory, insist=bool(labels))
    except NoLabels as refusal:
        guides = choose_guides(adjacency, graph.components, work)
        method = "guided" if guides.shape[1] else "breadth-first" if weight else "bidirectional"
        facts = QueryFacts(f"{method} search", weight, work, why_no_labels=str(refusal))
        return QueryArrays(arrays_of(graph) | {"guides": guides}, facts, refusal.needed)
    arrays = label_arrays(hub_labels)
    size = sum(array.nbytes for array in arrays.values())
    facts = QueryFacts(
        "hub labels", weight, work, LabelFacts(order, len(hub_labels.hubs), size, hub_labels.unit)
    )
    return QueryArrays(arrays_of(graph) | {"guides": no_guides(adjacency)} | arrays, facts)


def arrays_of(graph: LocalGraph) -> dict[str, Array]:
    arrays = dict(zip(("offsets", "neighbours", "weights"), graph.compressed, strict=True))
    arrays["components"] = graph.components
    if pa.types.is_integer(graph.ids.type):
        arrays["ids"] = graph.ids.to_numpy()
    else:
        names, arrays["name_offsets"] = binary_buffers(graph.ids)
        arrays["names"] = names[: arrays["name_offsets"][-1]]
    return arrays
