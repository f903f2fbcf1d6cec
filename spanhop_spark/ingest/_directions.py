"""Rows that stand for an edge in each direction, or in one that is not their own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from spanhop_spark.common import Array


@dataclass(frozen=True)
class Arcs:
    """The edges that some rows stand for, each in one direction."""

    rows: Array  # That each comes from.
    src: pa.Array
    dst: pa.Array
    weight: Array
    count: int  # After so many come loops, which keep the ends of rows that have no way in either direction.


def arcs_of(src: pa.Array, dst: pa.Array, forward: Array, backward: Array) -> Arcs:
    """A negative weight says that there is no way in that direction."""
    there, back = np.flatnonzero(forward >= 0), np.flatnonzero(backward >= 0)
    closed = np.flatnonzero((forward < 0) & (backward < 0))
    return Arcs(
        rows=np.concatenate([there, back, closed, closed]),
        src=pa.concat_arrays([src.take(there), dst.take(back), src.take(closed), dst.take(closed)]),
        dst=pa.concat_arrays([dst.take(there), src.take(back), src.take(closed), dst.take(closed)]),
        weight=np.concatenate([forward[there], backward[back], np.zeros(2 * len(closed))]),
        count=len(there) + len(back),
    )
