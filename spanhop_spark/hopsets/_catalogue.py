"""The names for a hopset's ``--algorithm``."""

from __future__ import annotations

from collections.abc import Callable

from spanhop_spark.hopsets._elkin_neiman import elkin_neiman_hopset
from spanhop_spark.hopsets._mpvx import mpvx_hopset
from spanhop_spark.hopsets._shortcuts import Hopset
from spanhop_spark.rounds import Footprint

HOPSET_ALGORITHMS: dict[str, Callable[..., Hopset]] = {
    "elkin-neiman": elkin_neiman_hopset,
    "mpvx": mpvx_hopset,
}
# A traced label and an offer for each half-edge, the columns of a shortcut, and those of a clustering.
HOPSET_FOOTPRINT = Footprint(label_ids=6, label_bytes=64)
