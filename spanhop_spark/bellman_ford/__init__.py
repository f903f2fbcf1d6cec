"""Bellman-Ford over machines: the one search that shortest paths, hopsets and some spanners share."""

from spanhop_spark.bellman_ford._distances import Query, SourceDistances, distances_from
from spanhop_spark.bellman_ford._forests import paths_to_roots
from spanhop_spark.bellman_ford._levels import Rank, sample_ranks, squaring, until_few
from spanhop_spark.bellman_ford._network import SHORTCUT_COLUMNS, Network
from spanhop_spark.bellman_ford._places import lay_out_by_place, may_gain_from_places
from spanhop_spark.bellman_ford._search import (
    Exploration,
    NeedsPlaces,
    Search,
    as_labels,
    explore,
    explore_on,
    network_for,
    one_hop,
)
from spanhop_spark.bellman_ford._shortcuts import SHORTCUT_ORDER, with_shortcuts
