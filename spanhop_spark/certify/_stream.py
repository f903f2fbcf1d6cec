"""The input's edges on the executors, in the coordinator's vertex numbers."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TypeVar

import numpy as np

from spanhop_spark.arrays import Array, Records, minima
from spanhop_spark.common import TUNING
from spanhop_spark.engine import EngineMachines
from spanhop_spark.engine.files import Shared, WorkFolder
from spanhop_spark.graph import Resources
from spanhop_spark.numbering import NumberedVertices
from spanhop_spark.read import GraphInput
from spanhop_spark.rounds import Table, by_hash, count_by

Value = TypeVar("Value")

EDGES = Records(src=np.empty(0, np.int32), dst=np.empty(0, np.int32), weight=np.empty(0))
_BYTES_PER_ROW = 64  # The room that a row gets on its machine.
_TASK_BYTES = 2**24  # Searches take long for their few bytes. Small tasks share them out, and show progress.
# Counters and samples need this much however small the spanner is.
_LEAST_CAP = 2**20


class EdgeStream:
    """Rounds of the near-linear stage. Their cap is the coordinator's memory."""

    def __init__(
        self, graph_input: GraphInput, vertices: NumberedVertices, folder: WorkFolder, memory: int, cap: int
    ) -> None:
        """``memory`` is the coordinator's. One machine gathers edges only if they fit the ``cap`` too."""
        self.graph_input, self.vertices, self.folder = graph_input, len(vertices.ids), folder
        self.is_directed = graph_input.directed
        self.resources = Resources(memory, folder.zeros)
        self.machines = EngineMachines(graph_input.engine, max(memory, _LEAST_CAP), _TASK_BYTES)
        self.machine_memory = min(cap, self.machines.cap)
        self._numbering, self._files = vertices.numbering, list[object]()
        self._rows_per_machine = min(TUNING.streamed_rows, self.machines.cap // _BYTES_PER_ROW)
        self._edges: Table | None = None
        self._is_distinct = False

    def share(self, value: Value) -> Shared[Value]:
        """The value's files last as long as the stream, since a lost executor makes Spark repeat rounds."""
        shared = self.folder.share(value)
        self._files.append(shared.files)
        return shared

    def rows(self) -> Table:
        """Every row: (src, dst, weight) in keys, and the vertex numbers ``v`` and ``u``, -1 if unknown."""
        numbering, rows = self._numbering, self.graph_input.edges(self.machines, self._rows_per_machine)

        def number(_: int, e: Records) -> Records:
            return e.assign(v=numbering.value.numbers(e.src), u=numbering.value.numbers(e.dst))

        return rows.map_by_machine(number, schema=rows.schema.assign(v=EDGES.src, u=EDGES.dst))

    def edges(self) -> Table:
        """(src, dst, weight), with ``src < dst`` unless they are directed.

        An edge may come several times, with different weights.
        """
        if self._edges is None:
            edges = self._without_loops()
            if edges.layout.tasks < self.machines.cores and edges.rows > TUNING.edges_worth_spreading:
                # As with one gzip file. The searches are what takes the time, so every core should have some.
                layout = self.machines.layout(
                    max(self.machines.cores, edges.rows // self._rows_per_machine + 1)
                )
                key = ("src", "dst") if edges.rows > self._rows_per_machine else ("src",)
                with self.machines.step("spread the edges"):
                    edges = edges.send("", layout, by_hash(key, layout))
                    self.machines.run(edges)
            self._edges = edges
        return self._edges

    def _without_loops(self) -> Table:
        return self.rows().map(_as_given if self.is_directed else _ordered)

    def distinct_edges(self) -> Table:
        """The lightest copy of each edge. All edges of one ``src`` share a machine."""
        if not self._is_distinct:
            edges = (self._edges or self._without_loops()).map(_lightest)
            least = self.machines.cores if edges.rows > TUNING.edges_worth_spreading else 1
            layout = self.machines.layout(max(least, math.ceil(2 * edges.rows / self._rows_per_machine)))
            with self.machines.step("merge repeated edges"):
                self._edges = edges.send("", layout, by_hash(("src",), layout)).map(_lightest).stored()
            self._is_distinct = True
        return self.edges()

    @cached_property
    def degrees(self) -> Array:
        def count_ends(e: Records) -> Records:
            ends, counts = np.unique(np.concatenate([e.src, e.dst]), return_counts=True)
            return Records(v=ends, edges=counts)

        edges, degrees = self.distinct_edges(), np.zeros(self.vertices, np.int32)
        counts = count_by(edges.map(count_ends, rows=2 * edges.rows), ("v",), each="edges").table()
        with self.machines.step("degrees"):
            for sums in self.machines.chunks(counts):
                degrees[sums.v] = sums.count
        return degrees

    def to_driver(self, table: Table) -> Records:
        """Fetch a table that the coordinator has room for. A small one comes as a reply, saving a job."""
        if table.rows * table.width > min(TUNING.largest_reply, self.machines.cap):
            return self.machines.fetch(table)
        reply = table.collect()
        self.machines.run(reply)
        return reply.records


def _lightest(e: Records) -> Records:
    return e[minima([e.src, e.dst], [e.weight])]


def _as_given(e: Records) -> Records:
    return Records(src=e.v, dst=e.u, weight=e.weight)[e.v != e.u]


def _ordered(e: Records) -> Records:
    return Records(src=np.minimum(e.v, e.u), dst=np.maximum(e.v, e.u), weight=e.weight)[e.v != e.u]
