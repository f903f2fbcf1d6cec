"""Searching the edges themselves, which any index can do; and ``Method``, which all techniques offer."""

from spanhop_spark.search._balls import EVERY_VERTEX, BallSearch, Bounds
from spanhop_spark.search._breadth_first import NO_ROUTE, hops_between, hops_within, length_of_hops
from spanhop_spark.search._dijkstra import length_of_route, meet
from spanhop_spark.search._distance_sums import (
    FARTHEST,
    FIRST_VALUE,
    HARMONIC,
    REACHED,
    TOTAL,
    add_distances,
    add_values,
    finite,
    merge_sums,
    no_sums,
    sums_of_pairs,
)
from spanhop_spark.search._frontier import UNLIMITED, Frontier, start
from spanhop_spark.search._heap import as_key, drop_stale, pop, push
from spanhop_spark.search._method import CELL, NO_VERTICES, Leg, Method, WayToNearest, WayToSum, Zeros
from spanhop_spark.search._nearest import no_finds, offer, rows_of_finds, seconds_for_nearest
from spanhop_spark.search._plain import for_plain_search, plain_search, plain_work, with_guides
from spanhop_spark.search._routes import Routes, routes_by_trees
from spanhop_spark.search._trials import mean_work
from spanhop_spark.search._whole_graph import (
    bytes_to_search,
    distance_rows,
    search_on,
    search_whole_graph,
    whole_search_work,
)
