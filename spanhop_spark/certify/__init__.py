"""The coordinator's stage: the greedy choice, the certificate, landmarks, and the checks of ``verify``.

This is the near-linear stage of Biswas et al., section 7. The spanner is in mapped files, of which each
executor reads one copy, and the input streams past it.
"""

from spanhop_spark.certify._budget import choose_within_budget
from spanhop_spark.certify._candidates import Candidates
from spanhop_spark.certify._certificate import Certificate, certify_stretch, certify_whole_graph, rounded_to
from spanhop_spark.certify._distribution import Sampling, measure_stretch, typical_stretch
from spanhop_spark.certify._greedy_rounds import (
    TooManyEdges,
    bytes_for_greedy,
    choose_greedily,
    most_greedy_edges,
    needs_every_edge,
)
from spanhop_spark.certify._landmarks import choose_landmarks, routes_to_landmarks
from spanhop_spark.certify._needless import needless_share
from spanhop_spark.certify._stream import EdgeStream
from spanhop_spark.certify._verify import (
    Refutation,
    check_answers,
    check_landmarks,
    check_nothing_shrinks,
    check_stretch,
    check_subgraph,
    check_vertices,
    numbered_as_in,
)
