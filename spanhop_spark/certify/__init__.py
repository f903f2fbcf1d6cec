"""The coordinator's stage: the certificate, repair, landmarks, and the checks of ``verify``.

This is the near-linear stage of Biswas et al., section 7. One machine holds the whole spanner, and the input
streams past it.
"""

from spanhop_spark.certify._budget import repair_within_budget
from spanhop_spark.certify._candidates import Candidates
from spanhop_spark.certify._certificate import Certificate, certify_stretch, certify_whole_graph, rounded_to
from spanhop_spark.certify._distribution import measure_stretch, typical_stretch
from spanhop_spark.certify._exact import exact_distances
from spanhop_spark.certify._landmarks import (
    bytes_for_landmarks,
    choose_landmarks,
    emulator_landmark_arrays,
    landmark_arrays,
)
from spanhop_spark.certify._repair import TooManyEdges, needs_every_edge, repair_to_stretch
from spanhop_spark.certify._stream import EdgeStream, streaming_edges
from spanhop_spark.certify._verify import (
    Refutation,
    check_answers,
    check_landmarks,
    check_nothing_shrinks,
    check_stretch,
    check_subgraph,
    check_vertices,
    streaming_past,
)

__all__ = [
    "Candidates",
    "Certificate",
    "EdgeStream",
    "Refutation",
    "TooManyEdges",
    "bytes_for_landmarks",
    "certify_stretch",
    "certify_whole_graph",
    "check_answers",
    "check_landmarks",
    "check_nothing_shrinks",
    "check_stretch",
    "check_subgraph",
    "check_vertices",
    "choose_landmarks",
    "emulator_landmark_arrays",
    "exact_distances",
    "landmark_arrays",
    "measure_stretch",
    "needs_every_edge",
    "repair_to_stretch",
    "repair_within_budget",
    "rounded_to",
    "streaming_edges",
    "streaming_past",
    "typical_stretch",
]
