"""Searching the edges themselves, which any index can do; and ``Method``, which all techniques offer."""

from spanhop_spark.search._balls import EVERY_VERTEX, BallSearch, Bounds
from spanhop_spark.search._breadth_first import NO_ROUTE, hops_between, hops_within, length_of_hops
from spanhop_spark.search._by_heap import ByHeap
from spanhop_spark.search._by_hops import ByHops
from spanhop_spark.search._dijkstra import length_of_route, meet, settle_next
from spanhop_spark.search._distance_sums import (
    FARTHEST,
    FIRST_VALUE,
    HARMONIC,
    REACHED,
    TOTAL,
    add_distances,
    add_root,
    add_values,
    finite,
    merge_sums,
    no_sums,
    sums_of_pairs,
)
from spanhop_spark.search._frontier import UNLIMITED, Frontier, least_key, next_vertex, start, two_new_marks
from spanhop_spark.search._guided import choose_guides, no_guides
from spanhop_spark.search._heap import as_key, drop_stale, pop, push
from spanhop_spark.search._hop_sums import sums_by_hops
from spanhop_spark.search._method import NO_VERTICES, Method, SearchSpace
from spanhop_spark.search._nearest import (
    as_rows,
    bytes_of_nearest,
    in_steps,
    nearest_targets,
    no_labels,
    offer,
)
from spanhop_spark.search._routes import MOST_VERTICES, Routes, routes_by_trees, routes_in_turn
from spanhop_spark.search._trials import mean_search_work, mean_work
from spanhop_spark.search._whole_graph import (
    bytes_to_search,
    distance_rows,
    search_on,
    search_whole_graph,
    whole_search_work,
)
