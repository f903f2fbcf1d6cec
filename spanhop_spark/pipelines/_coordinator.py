"""The paper's near-linear machine. It holds a few numbers for each vertex; edges are in mapped files."""

from __future__ import annotations

from functools import cached_property

from spanhop_spark.certify import EdgeStream
from spanhop_spark.engine import EngineMachines, WorkFolder
from spanhop_spark.index import NumberedGraph
from spanhop_spark.indexing import (
    NumberedVertices,
    half_edges_of,
    least_cap_to_index,
    number_vertices,
    write_lists,
)
from spanhop_spark.mpc import Table
from spanhop_spark.paths import Resources
from spanhop_spark.pipelines._workspace import GraphSummary, Workspace

BYTES_PER_VERTEX = 32


class Coordinator:
    """For one clean graph. Its ``rounds`` are counted apart from those of the construction."""

    def __init__(self, workspace: Workspace, summary: GraphSummary) -> None:
        self.workspace, self.summary, self.memory = workspace, summary, workspace.coordinator_memory
        self._folder = WorkFolder(workspace.engine)
        self.resources = Resources(self.memory, self._folder.zeros)
        keys, half_edges = workspace.graph_input.keys, 2 * summary.edge_count + summary.vertex_count
        least = least_cap_to_index(summary.vertex_count, half_edges, keys.longest_id if keys.named else 0)
        self._machines = EngineMachines(workspace.engine, max(workspace.machines.cap, least))
        self.rounds = self._machines.rounds

    @property
    def bytes_needed(self) -> int:
        return BYTES_PER_VERTEX * self.summary.vertex_count

    @property
    def has_room(self) -> bool:
        return self.bytes_needed <= self.memory

    @cached_property
    def vertices(self) -> NumberedVertices:
        names = self.workspace.names
        table = self._machines.adopt(self.summary.vertices if names is None else names)
        return number_vertices(table.map(lambda each: each, rows=self.summary.vertex_count), self._folder)

    def graph_of(self, edges: Table) -> NumberedGraph:
        """With these edges (src, dst, weight), which are distinct and in keys."""
        half_edges = half_edges_of(self._machines.adopt(edges), self.vertices)
        return NumberedGraph.of(self.vertices.ids, write_lists(half_edges, self.vertices, self._folder))

    def graph_of_sorted(self, half_edges: Table) -> NumberedGraph:
        """With the half-edges of a clean graph that is sorted by integer ids. They need no second sort."""
        lists = write_lists(self._machines.adopt(half_edges), self.vertices, self._folder, in_keys=True)
        return NumberedGraph.of(self.vertices.ids, lists)

    def stream(self) -> EdgeStream:
        """The input's edges, to be streamed past a graph on these vertices."""
        workspace = self.workspace
        stream = EdgeStream(
            workspace.graph_input, self.vertices, self._folder, self.memory, workspace.machines.cap
        )
        stream.machines.rounds = self.rounds
        return stream
