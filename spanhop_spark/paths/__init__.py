"""Shortest paths inside one machine, compiled: searches, and hub labels, which need none."""

from spanhop_spark.paths._adjacency import ROUNDING, Adjacency, common_weight, components, compress, read_only
from spanhop_spark.paths._breadth_first import (
    NO_ROUTE,
    hops_between,
    hops_within,
    length_of_hops,
    route_of_hops,
    search_by_hops,
)
from spanhop_spark.paths._dijkstra import length_of_route, meet, route, settle_next
from spanhop_spark.paths._frontier import BACKWARD, FORWARD, UNLIMITED, Frontier, start
from spanhop_spark.paths._guard import (
    BLOCK,
    UNGUARDED,
    ChecksumError,
    Guard,
    check,
    check_each,
    write_checksums,
)
from spanhop_spark.paths._guided import choose_guides, guided_search, mean_search_work, no_guides
from spanhop_spark.paths._heap import pop, push
from spanhop_spark.paths._hub_labels import (
    HubLabels,
    label_distances,
    label_route,
    label_row,
    single_label_distance,
)
from spanhop_spark.paths._labelling import NoLabels, make_labels
from spanhop_spark.paths._threads import distance_rows, for_each
from spanhop_spark.paths._whole_graph import search_whole_graph, whole_search_work

__all__ = [
    "BACKWARD",
    "BLOCK",
    "FORWARD",
    "NO_ROUTE",
    "ROUNDING",
    "UNGUARDED",
    "UNLIMITED",
    "Adjacency",
    "ChecksumError",
    "Frontier",
    "Guard",
    "HubLabels",
    "NoLabels",
    "check",
    "check_each",
    "choose_guides",
    "common_weight",
    "components",
    "compress",
    "distance_rows",
    "for_each",
    "guided_search",
    "hops_between",
    "hops_within",
    "label_distances",
    "label_route",
    "label_row",
    "length_of_hops",
    "length_of_route",
    "make_labels",
    "mean_search_work",
    "meet",
    "no_guides",
    "pop",
    "push",
    "read_only",
    "route",
    "route_of_hops",
    "search_by_hops",
    "search_whole_graph",
    "settle_next",
    "single_label_distance",
    "start",
    "whole_search_work",
    "write_checksums",
]
