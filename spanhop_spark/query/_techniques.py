"""The techniques of an index: which ones a new index gets, and the method that answers from a stored one."""

from __future__ import annotations

from spanhop_spark.graph import IndexArrays, NewIndex, NumberedGraph, Resources
from spanhop_spark.hierarchy import Passes, by_hierarchy, with_a_hierarchy
from spanhop_spark.labels import by_labels, with_labels
from spanhop_spark.query._landmarks import through_landmarks
from spanhop_spark.search import BySearch, Method, for_plain_search, plain_work, with_guides


def method_of(stored: IndexArrays) -> Method:
    """Each technique that the index has wraps the method before it."""
    method: Method = BySearch(stored)
    for technique in (by_hierarchy, by_labels, through_landmarks):
        method = technique(method)
    return method


def plan_index(graph: NumberedGraph, labels: bool | None, resources: Resources) -> NewIndex:
    """An index with hub labels if they are wanted or pay. Its facts tell whether it may want a hierarchy."""
    return with_labels(for_plain_search(graph, resources), labels, resources)


def complete_index(planned: NewIndex, passes: Passes | None, resources: Resources) -> NewIndex:
    """Add the hierarchy of these passes, or else guides, whichever does least work in trials."""
    index = with_a_hierarchy(planned, passes) if passes else planned
    if index.facts.labels:
        return index
    to_beat = index.facts.hierarchy.search_work if index.facts.hierarchy else plain_work(index)
    return with_guides(planned, to_beat, resources) or index
