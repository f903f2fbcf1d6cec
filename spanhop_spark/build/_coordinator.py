"""The paper's near-linear machine. It holds a few numbers for each vertex; edges are in mapped files."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from spanhop_spark.arrays import Array, Records
from spanhop_spark.certify import EdgeStream
from spanhop_spark.engine import EngineMachines
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.graph import Digraph, EdgeLists, NumberedGraph, Resources
from spanhop_spark.hierarchy import History, Passes
from spanhop_spark.hierarchy.on_machines import contract_in_passes
from spanhop_spark.numbering import (
    NumberedVertices,
    half_edges_of,
    least_cap_to_index,
    number_vertices,
    room_to_carry,
    write_carried,
    write_lists,
)
from spanhop_spark.query import Landmarks
from spanhop_spark.rounds import Table, least_cap
from spanhop_spark.spanners.greedy import Sieve
from spanhop_spark.workspace import GraphSummary, Workspace

BYTES_PER_VERTEX = 32


class Coordinator:
    """The coordinator of one clean graph. Its ``rounds`` are counted apart from those of the construction."""

    def __init__(self, workspace: Workspace, summary: GraphSummary) -> None:
        self.workspace, self.summary, self.memory = workspace, summary, workspace.coordinator_memory
        self._folder = WorkFolder(workspace.engine)
        self.resources = Resources(self.memory, self._folder.zeros)
        keys, half_edges = workspace.graph_input.keys, 2 * summary.edge_count + summary.vertex_count
        least = least_cap_to_index(summary.vertex_count, half_edges, keys.longest_id if keys.named else 0)
        self._machines = EngineMachines(workspace.engine, max(workspace.machines.cap, least))
        self.rounds = self._machines.rounds
        self._files: list[object] = []  # They stay, since a lost executor makes Spark repeat their rounds.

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
        """The graph with these edges (src, dst, weight), which are distinct and in keys."""
        return self._graph(self._lists_of(edges), edges)

    def graph_of_sorted(self, edges: Table, half_edges: Table) -> NumberedGraph:
        """As ``graph_of``, with no second sort: ``half_edges`` is the forward side, sorted by integer ids."""
        adopted = self._machines.adopt(half_edges)
        return self._graph(write_lists(adopted, self.vertices, self._folder, in_keys=True), edges)

    def _graph(self, forward: EdgeLists, edges: Table) -> NumberedGraph:
        sides = [forward]
        if self.workspace.graph_input.directed:
            sides.append(self._lists_of(edges.select("weight", src="dst", dst="src")))
        return NumberedGraph.of(self.vertices.ids, sides, self._folder.zeros)

    def _lists_of(self, edges: Table) -> EdgeLists:
        is_directed = self.workspace.graph_input.directed
        half_edges = half_edges_of(self._machines.adopt(edges), self.vertices, is_directed)
        return write_lists(half_edges, self.vertices, self._folder)

    def kept_by(self, sieve: Sieve, edges: Table) -> Table:
        """Those of the edges (src, dst, weight), which are in keys, that the sieve keeps."""
        shared, numbering = self._folder.share(sieve), self.vertices.numbering
        self._files.append(shared.files)

        def keep(_: int, e: Records) -> Records:
            src, dst = numbering.value.numbers(e.src), numbering.value.numbers(e.dst)
            return e[shared.value.keeps(e.assign(src=src, dst=dst))]

        with self._machines.step("drop needless edges"):
            spread = self._machines.adopt(edges).for_all_cores()
            return spread.map_by_machine(keep, schema=edges.schema).stored()

    def contract(
        self, graph: Digraph, insist: bool, earlier: History | None, after_pass: Callable[[History], None]
    ) -> Passes:
        """See ``contract_in_passes``."""
        return contract_in_passes(
            graph, self._machines, self._folder, self.memory, insist, earlier, after_pass
        )

    def carried_columns(self, graph: Digraph, landmarks: Landmarks | None) -> list[Array]:
        """For each of the input's summable columns, its value at each place of the graph."""
        graph_input = self.workspace.graph_input
        positions = list(graph_input.summable)
        room = room_to_carry(len(positions), landmarks)
        least = least_cap(graph_input.rows, room)  # Wide rows may need more than the build's cap.
        machines = EngineMachines(self.workspace.engine, max(self._machines.cap, least))
        machines.rounds = self.rounds
        rows = graph_input.edges(machines, machines.cap // room, positions)
        return write_carried(rows, self.vertices, graph, landmarks, self._folder)

    def stream(self) -> EdgeStream:
        """The input's edges, to be streamed past a graph on these vertices."""
        workspace = self.workspace
        stream = EdgeStream(
            workspace.graph_input, self.vertices, self._folder, self.memory, workspace.machines.cap
        )
        stream.machines.rounds = self.rounds
        return stream
