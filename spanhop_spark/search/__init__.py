"""Searching the edges themselves, which any index can do; and ``Method``, which all techniques offer."""

from spanhop_spark.search._balls import EVERY_VERTEX, BallSearch, Bounds
from spanhop_spark.search._forest import Forest
from spanhop_spark.search._frontier import UNLIMITED, PairSearch
from spanhop_spark.search._heap import as_key, drop_stale, pop, push
from spanhop_spark.search._method import (
    CELL,
    NO_VERTICES,
    Leg,
    Method,
    Routes,
    WayToNearest,
    WayToSum,
    Zeros,
    joined,
)
from spanhop_spark.search._nearest import no_finds, offer, rows_of_finds, seconds_for_nearest
from spanhop_spark.search._pairs import is_exhausted, length_between, mean_work
from spanhop_spark.search._plain import BySearch, for_plain_search, plain_work, with_guides
from spanhop_spark.search._sums import (
    FARTHEST,
    FIRST_VALUE,
    HARMONIC,
    REACHED,
    TOTAL,
    Decay,
    Summing,
    add_distances,
    add_values,
    finite,
    merge_sums,
    no_sums,
    sums_of_pairs,
)
from spanhop_spark.search._turned import Turned
from spanhop_spark.search._whole_graph import (
    bytes_to_search,
    distance_rows,
    search_on,
    search_whole_graph,
    seconds_to_search,
    whole_search_work,
)
