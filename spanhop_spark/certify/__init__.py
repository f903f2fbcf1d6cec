"""The near-linear stage of Biswas et al., section 7: the certificate, landmarks, and ``verify``'s checks.

The spanner is in mapped files, of which each executor reads one copy, and the input streams past it.
"""

from spanhop_spark.certify._detours import (
    Certificate,
    Detours,
    allowance,
    certify_exact,
    certify_stretch,
    full_budget,
    rounded_to,
)
from spanhop_spark.certify._distribution import Sampling, measure_stretch, typical_stretch
from spanhop_spark.certify._exact import choose_landmarks, routes_to_landmarks
from spanhop_spark.certify._stream import EDGES, EdgeStream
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
