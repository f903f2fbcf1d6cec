"""The stages of a build: choose the edges, number them, certify them, and make the index."""

from spanhop_spark.build._build import build_spanner, missing_demand
from spanhop_spark.build._coordinator import BYTES_PER_VERTEX
from spanhop_spark.build._result import SpannerResult, index_of
