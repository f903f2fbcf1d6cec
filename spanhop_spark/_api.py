"""The functions that a Spark program calls."""

from __future__ import annotations

from pyspark.sql import DataFrame

from spanhop_spark._build import build_spanner
from spanhop_spark._failures import explained
from spanhop_spark._result import SpannerResult
from spanhop_spark._settings import Memory, Size, SpannerSettings
from spanhop_spark.errors import InputError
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
    gamma: float | None = None,
) -> SpannerResult:
    """Build a spanner."""
    settings, memory = SpannerSettings(k, t, seed), Memory.of(machine_memory, gamma)
    if not isinstance(edges, DataFrame):
        raise InputError(f"expected a Spark DataFrame of edges, not {type(edges).__name__}")
    given = read(Stages(edges.sparkSession), from_frame(edges, Choice()))
    return build_spanner(given, settings, memory)
