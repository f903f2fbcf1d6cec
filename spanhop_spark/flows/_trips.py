"""A table of trips in vertex numbers: rows of (src, dst, count), with each pair once."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from spanhop_spark.arrays import Records, concatenate, order, sums_by_key
from spanhop_spark.common import TUNING
from spanhop_spark.flows._search import Trips
from spanhop_spark.graph import BACKWARD, FORWARD

_NO_TRIPS = Records(src=np.empty(0, np.int32), dst=np.empty(0, np.int32), count=np.empty(0))


def merged_trips(batches: Iterable[Records]) -> Records:
    """Without the trips that go nowhere. Its memory goes by the distinct pairs, and not by the rows."""
    parts, waiting = [_NO_TRIPS], 0
    for rows in batches:
        parts.append(rows[(rows.src != rows.dst) & (rows.count > 0)])
        if (waiting := waiting + len(parts[-1])) > max(len(parts[0]), TUNING.result_rows_at_a_time):
            parts, waiting = [sums_by_key(concatenate(parts), ("src", "dst"))], 0
    return sums_by_key(concatenate(parts), ("src", "dst"))


def by_root(trips: Records, vertices: int) -> tuple[int, Trips]:
    """The side whose ends are fewer, and so need fewer searches; and the trips of each such end."""
    ends = trips.src, trips.dst
    counts = [np.bincount(end, minlength=vertices) for end in ends]
    side = BACKWARD if np.count_nonzero(counts[BACKWARD]) < np.count_nonzero(counts[FORWARD]) else FORWARD
    rows = order([ends[side]])
    return side, Trips(np.append(0, np.cumsum(counts[side])), ends[1 - side][rows], trips.count[rows])
