"""The greedy choice of edges, for a stretch or a size that the user names. It is in none of the papers."""

from spanhop_spark.spanners.greedy._budget import choose_within_budget
from spanhop_spark.spanners.greedy._candidates import Candidates
from spanhop_spark.spanners.greedy._needless import Sieve, sieve_for
from spanhop_spark.spanners.greedy._rounds import (
    TooManyEdges,
    bytes_for_greedy,
    choose_greedily,
    most_greedy_edges,
    needs_every_edge,
)
