"""The peer for size and speed: the sequential greedy spanner (Althöfer et al.), compiled.

Its searches are the project's own, bidirectional and bounded, so it is no straw man.
"""

import numpy as np
import pyarrow as pa

from benchmarks import workloads
from benchmarks.harness import timed
from spanhop_spark.certify._greedy import add_needed
from spanhop_spark.common import Records
from spanhop_spark.index import LocalGraph


def greedy(name: str, stretch: float) -> tuple[float, LocalGraph]:
    vertices, src, dst, weight = workloads.cleaned(name)
    edges = Records(src=src.astype(np.int32), dst=dst.astype(np.int32), weight=weight)
    nothing = LocalGraph(pa.array(np.arange(vertices)), *vars(edges[:0]).values())
    add_needed(nothing, edges[:10], stretch)  # Compiles.
    return timed(lambda: add_needed(nothing, edges, stretch))
