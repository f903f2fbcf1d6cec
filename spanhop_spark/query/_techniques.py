"""The techniques of an index: which ones a new index gets, and the method that answers from a stored one."""

from __future__ import annotations

from spanhop_spark.common import seconds_for_optional_steps
from spanhop_spark.graph import IndexArrays, NewIndex, NumberedGraph, Resources
from spanhop_spark.hierarchy import Passes, by_hierarchy, with_a_hierarchy
from spanhop_spark.labels import LabelBudget, by_labels, with_labels
from spanhop_spark.query._landmarks import through_landmarks
from spanhop_spark.search import BySearch, Method, for_plain_search, with_guides


def method_of(stored: IndexArrays) -> Method:
    """Each technique that the index has wraps the method before it."""
    method: Method = BySearch(stored)
    for technique in (by_hierarchy, by_labels, through_landmarks):
        method = technique(method)
    return method


def plan_index(
    graph: NumberedGraph, labels: bool | None, resources: Resources, budget: LabelBudget | None = None
) -> NewIndex:
    """An index with hub labels if they are wanted or pay. Its facts tell whether it may want a hierarchy."""
    budget = budget or LabelBudget(seconds_for_optional_steps(graph.digraph.edge_count).for_labels)
    return with_labels(for_plain_search(graph, resources), labels, resources, budget)


def complete_index(
    planned: NewIndex, passes: Passes | None, resources: Resources, insist: bool = False
) -> NewIndex:
    """Add the hierarchy of these passes, if it pays or is insisted on; or else guides, if they pay."""
    index = with_a_hierarchy(planned, passes, insist) if passes else planned
    if index.facts.labels or index.facts.hierarchy:
        return index
    return with_guides(index, resources)
