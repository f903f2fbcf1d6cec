"""The functions that a Spark program calls."""

from __future__ import annotations

import warnings

from pyspark.sql import DataFrame

from spanhop_spark._build import build_spanner
from spanhop_spark._failures import explained
from spanhop_spark._result import SpannerResult
from spanhop_spark._settings import Memory, Size, SpannerSettings
from spanhop_spark.errors import InputError, SpanhopError
from spanhop_spark.ingest._input import read
from spanhop_spark.ingest._tables import from_frame
from spanhop_spark.mpc._stages import Stages
from spanhop_spark.text._columns import Choice


@explained("Spark failed")
def spanner(
    edges: DataFrame,
    k: int | None = None,
    t: int | None = None,
    seed: int = 0,
    machine_memory: Size | None = None,
    stretch: float | None = None,
    certify: bool = True,
    *,
    max_edges: int | None = None,
    gamma: float | None = None,
    coordinator_memory: Size | None = None,
) -> SpannerResult:
    """Build a spanner: a subgraph in which no distance is more than its stretch times the true one.

    The same graph, settings and seed give the same edges under any cap, partitioning or row order.

    Args:
        edges: An undirected graph with the columns src, dst and, unless it is unweighted, weight. Ids are
            integers or strings. Loops are dropped, and of repeated edges the lightest stays.
        k: The spanner has about n^(1 + 1/k) edges for each iteration. The default is log2 n.
        t: Iterations between contractions: 1 takes the fewest rounds, k proves the least stretch, 2k - 1.
            The default is log2 k, or 1 before a repair.
        seed: Decides every random choice.
        machine_memory: The cap, in bytes or like "32MB". By default it follows from the executors' memory.
        stretch: Repair the spanner to this stretch, which is 1 or more.
        certify: Compute the true worst stretch.
        max_edges: Instead of ``stretch``: repair to the least stretch found within this many edges.
        gamma: Instead of ``machine_memory``: a cap of n^gamma records.
        coordinator_memory: What one machine may use to hold the spanner, for certifying and repairing it.

    Raises:
        InputError: A row or a setting is bad.
        SpanhopError: The run failed, or the coordinator is too small for the repair that was asked for.
    """
    settings = SpannerSettings(k, t, seed, stretch, max_edges, certify)
    memory = Memory.of(machine_memory, gamma, coordinator_memory)
    if not isinstance(edges, DataFrame):
        raise InputError(f"expected a Spark DataFrame of edges, not {type(edges).__name__}")
    result = build_spanner(read(Stages(edges.sparkSession), from_frame(edges, Choice())), settings, memory)
    if skipped := result.manifest["coordinator"]["skipped"]:
        if "repair" in skipped["steps"]:
            raise SpanhopError(skipped["message"])
        warnings.warn(skipped["message"], stacklevel=3)
    return result
