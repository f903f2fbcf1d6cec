"""The input's edges on the executors, in the coordinator's vertex numbers."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np
from pyspark import Broadcast

from spanhop_spark._compiled import Array
from spanhop_spark.ingest._input import Input
from spanhop_spark.mpc._grouping import look_up
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._spark import SparkCluster
from spanhop_spark.mpc._table import Table
from spanhop_spark.mpc._trees import by_hash

Value = TypeVar("Value")

EDGES = Records(src=np.empty(0, np.int32), dst=np.empty(0, np.int32), weight=np.empty(0))
_MOST_ROWS = 2**20  # To a machine at a time.
_WORTH_SPREADING = 2**16
# Counters and samples need this much however small the spanner is.
_LEAST_CAP = 2**20


class Stream:
    """Rounds of the near-linear stage. Their cap is the coordinator's memory."""

    def __init__(self, given: Input, keys: Array, memory: int) -> None:
        self.given, self.memory = given, memory
        self.cluster = SparkCluster(given.stages, max(memory, _LEAST_CAP))
        self._shared: list[Broadcast] = []
        self._share = min(_MOST_ROWS, self.cluster.cap // 64)
        self._keys = self.share(keys)
        self._edges: Table | None = None

    def share(self, value: Value) -> Broadcast[Value]:
        """Give every executor a copy.

        It can be fetched again until ``close``, in case an executor is lost.
        """
        if len(self._shared) > 1:
            self._shared[-1].unpersist()
        self._shared.append(self.given.stages.context.broadcast(value))
        return self._shared[-1]

    def rows(self) -> Table:
        """Every row: (src, dst, weight) in keys, and the vertex numbers ``v`` and ``u``, -1 if unknown."""
        keys, rows = self._keys, self.given.edges(self.cluster, self._share)

        def number(_: int, e: Records) -> Records:
            v, u = np.split(
                look_up([keys.value], [np.concatenate([e.src, e.dst])]).astype(np.int32, copy=False), 2
            )
            return e.assign(v=v, u=u)

        return rows.map_by_machine(number, schema=rows.schema.assign(v=EDGES.src, u=EDGES.dst))

    def edges(self) -> Table:
        """(src, dst, weight) with ``src < dst``. An edge may come several times, with different weights."""
        if self._edges is None:
            edges = self.rows().map(_ordered)
            if edges.layout.tasks < self.cluster.cores and edges.rows > _WORTH_SPREADING:
                # As with one gzip file. The searches are what takes the time, so every core should have some.
                layout = self.cluster.layout(max(self.cluster.cores, edges.rows // self._share + 1))
                with self.cluster.step("spread the edges"):
                    edges = edges.send(
                        "", layout, by_hash(("src", "dst") if edges.rows > self._share else ("src",), layout)
                    )
                    self.cluster.run(edges)
            self._edges = edges
        return self._edges

    def close(self) -> None:
        while self._shared:
            self._shared.pop().destroy()


def _ordered(e: Records) -> Records:
    return Records(src=np.minimum(e.v, e.u), dst=np.maximum(e.v, e.u), weight=e.weight)[e.v != e.u]


@contextmanager
def streaming(given: Input, keys: Array, memory: int) -> Iterator[Stream]:
    stream = Stream(given, keys, memory)
    try:
        yield stream
    finally:
        stream.close()
