"""Shortest paths on one computer, compiled: searches, contraction hierarchies and hub labels."""

from spanhop_spark.paths._adjacency import (
    NO_EDGE,
    ROUNDING,
    Adjacency,
    degree,
    edges_of,
    find_edge,
    lightest_edge,
    scan_for_edge,
)
from spanhop_spark.paths._balls import EVERY_VERTEX, BallSearch, Bounds
from spanhop_spark.paths._breadth_first import (
    NO_ROUTE,
    hops_between,
    hops_within,
    length_of_hops,
    route_of_hops,
)
from spanhop_spark.paths._building import digraph_of, digraph_of_chunks, sort_lists, with_edges
from spanhop_spark.paths._cell_contraction import REPORTED_EDGES, Core, contract_cell, work_of_a_pass
from spanhop_spark.paths._cells import (
    USUAL_CELL,
    Cells,
    bytes_to_contract,
    cut_into_cells,
    has_small_separators,
)
from spanhop_spark.paths._climbing import NO_CEILING, Climbs
from spanhop_spark.paths._components import best_in_each, components, joining_edges
from spanhop_spark.paths._digraph import BACKWARD, FORWARD, Digraph, has_edges, weight_between
from spanhop_spark.paths._dijkstra import length_of_route, meet, route, settle_next
from spanhop_spark.paths._distance_sums import (
    FARTHEST,
    FIRST_VALUE,
    HARMONIC,
    REACHED,
    TOTAL,
    add_root,
    merge_sums,
    no_sums,
    sums_of_pairs,
)
from spanhop_spark.paths._exact_sums import SUMMING_ERROR, is_surely_less, plus
from spanhop_spark.paths._frontier import (
    UNLIMITED,
    Frontier,
    least_key,
    next_vertex,
    start,
)
from spanhop_spark.paths._guard import (
    BLOCK,
    UNGUARDED,
    ChecksumError,
    Guard,
    check,
    check_each,
    write_checksums,
)
from spanhop_spark.paths._guided import choose_guides, guided_search, no_guides
from spanhop_spark.paths._heap import pop, push
from spanhop_spark.paths._hierarchy import Hierarchy
from spanhop_spark.paths._hierarchy_faults import NO_FAULT, first_false_edge, first_lost_edge, is_well_formed
from spanhop_spark.paths._hierarchy_tables import Buckets, Spaces, scan_buckets, spaces_of, sweep
from spanhop_spark.paths._hop_sums import sums_by_hops
from spanhop_spark.paths._hub_labels import (
    HubLabels,
    label_distances,
    label_route,
    label_row,
    single_label_distance,
)
from spanhop_spark.paths._known_shortcuts import KnownShortcuts
from spanhop_spark.paths._labelling import NoLabels, make_labels
from spanhop_spark.paths._nearest_labels import bytes_of_nearest
from spanhop_spark.paths._nearest_targets import nearest_targets
from spanhop_spark.paths._passes import History, Passes
from spanhop_spark.paths._prefetch import prefetch
from spanhop_spark.paths._reach import Reach, may_reach, strong_parts
from spanhop_spark.paths._resources import IN_MEMORY, Resources
from spanhop_spark.paths._routes import Routes, routes_by_climbing, routes_by_trees, routes_in_turn
from spanhop_spark.paths._swept_nearest import nearest_by_sweeps
from spanhop_spark.paths._swept_sums import SWEPT_TOGETHER, sums_by_sweeps
from spanhop_spark.paths._threads import distance_rows, in_order
from spanhop_spark.paths._top import Top, ceiling_of, cross_the_top, distance_by_climbing
from spanhop_spark.paths._trials import hierarchy_search_work, mean_search_work
from spanhop_spark.paths._whole_graph import bytes_to_search, search_on, search_whole_graph, whole_search_work
