"""Shortest paths inside one machine, compiled: for queries, certificates and repair."""

from spanhop_spark.paths._adjacency import Adjacency, components, compress, read_only
from spanhop_spark.paths._dijkstra import length_of_route, meet, route, settle_next
from spanhop_spark.paths._frontier import FORWARD, Frontier, start
from spanhop_spark.paths._guard import (
    BLOCK,
    UNGUARDED,
    ChecksumError,
    Guard,
    check,
    check_each,
    write_checksums,
)
from spanhop_spark.paths._guided import choose_guides, guided_search
from spanhop_spark.paths._heap import pop, push
from spanhop_spark.paths._threads import distance_rows, for_each
from spanhop_spark.paths._whole_graph import search_whole_graph

__all__ = [
    "BLOCK",
    "FORWARD",
    "UNGUARDED",
    "Adjacency",
    "ChecksumError",
    "Frontier",
    "Guard",
    "check",
    "check_each",
    "choose_guides",
    "components",
    "compress",
    "distance_rows",
    "for_each",
    "guided_search",
    "length_of_route",
    "meet",
    "pop",
    "push",
    "read_only",
    "route",
    "search_whole_graph",
    "settle_next",
    "start",
    "write_checksums",
]
