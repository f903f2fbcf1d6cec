"""The hopset algorithms, and the paths that their edges stand for."""

from spanhop_spark.hopsets._catalogue import HOPSET_ALGORITHMS, HOPSET_FOOTPRINT
from spanhop_spark.hopsets._paths import hopset_path
from spanhop_spark.hopsets._shortcuts import Hopset, digest_of, digest_of_graph, digest_of_records
