"""A spanner that has been built: on the executors, and on the coordinator once that needs it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pyarrow as pa

from spanhop_spark.certify import Certificate
from spanhop_spark.common import Array, look_up
from spanhop_spark.index import BYTES_PER_EDGE, LocalGraph, QueryArrays, bytes_to_hold, prepare_queries
from spanhop_spark.mpc import Table
from spanhop_spark.pipelines._workspace import GraphSummary, Workspace
from spanhop_spark.store import IndexFacts, Omission, Round, Stretch, Typical


@dataclass
class Spanner:
    workspace: Workspace
    summary: GraphSummary  # Of the input.
    facts: IndexFacts
    table: Table | None  # The edges on the executors. None once the coordinator has changed them.
    wants_labels: bool | None
    landmarks: dict[str, Array] = field(default_factory=dict)

    def bytes_to_hold(self, edges: int) -> int:
        keys = self.workspace.graph_input.keys
        return bytes_to_hold(self.summary.vertex_count, edges, keys.longest_id if keys.named else 8)

    @property
    def most_edges(self) -> int:
        """The most that the coordinator can hold."""
        return (self.workspace.coordinator_memory - self.bytes_to_hold(0)) // BYTES_PER_EDGE

    @property
    def is_whole_graph(self) -> bool:
        return self.facts.edges == self.summary.edge_count and not self.facts.virtual_edges

    @property
    def fits(self) -> bool:
        return self.facts.edges <= self.most_edges

    @cached_property
    def vertices(self) -> tuple[Array, pa.Array]:
        """The keys and the ids, in the order of the ids."""
        return self.workspace.fetch_vertices(self.summary)

    @cached_property
    def graph(self) -> LocalGraph:
        """The spanner on the coordinator."""
        assert self.table is not None
        (keys, ids), edges = self.vertices, self.workspace.machines.fetch(self.table)
        return LocalGraph.of(ids, look_up([keys], [edges.src]), look_up([keys], [edges.dst]), edges.weight)

    @property
    def bytes_in_use(self) -> int:
        return self.bytes_to_hold(self.facts.edges) + sum(each.nbytes for each in self.landmarks.values())

    @cached_property
    def queries(self) -> QueryArrays:
        """What queries read. It is made on first use, since a caller may want the edges alone."""
        memory = self.workspace.coordinator_memory - self.bytes_in_use
        prepared = prepare_queries(self.graph, self.wants_labels, memory)
        self.facts = replace(self.facts, queries=prepared.facts)
        return replace(prepared, arrays=prepared.arrays | self.landmarks)

    def take_repair(self, graph: LocalGraph, stretch: float) -> None:
        """The construction's proof no longer speaks for a spanner that was repaired."""
        self.facts = replace(
            self.facts,
            edges=len(graph.src),
            stretch=Stretch(stretch),
            virtual_edges=False,
            coordinator=replace(self.facts.coordinator, edges_before_repair=self.facts.edges),
        )
        self.graph, self.table = graph, self.table if graph is self.graph else None

    def take_certificate(self, certificate: Certificate, is_the_proof: bool) -> None:
        proven = certificate.stretch if is_the_proof else self.facts.stretch.proven
        stretch = replace(
            self.facts.stretch, proven=proven, certified=certificate.stretch, witness=certificate.witness
        )
        self.facts = replace(self.facts, stretch=stretch)

    def take_typical(self, typical: Typical) -> None:
        self.facts = replace(self.facts, stretch=replace(self.facts.stretch, typical=typical))

    def take_landmarks(self, numbers: Array, arrays: dict[str, Array]) -> None:
        self.landmarks = arrays
        self.facts = replace(self.facts, landmarks=self.graph.ids.take(numbers).to_pylist())

    def note_omission(self, omission: Omission) -> None:
        if earlier := self.facts.coordinator.skipped:
            omission = Omission(
                [*earlier.steps, *omission.steps], f"{earlier.message}. Also, {omission.message}"
            )
        self.facts = replace(self.facts, coordinator=replace(self.facts.coordinator, skipped=omission))

    def note_rounds(self, rounds: Sequence[Round]) -> None:
        self.facts = replace(self.facts, coordinator=replace(self.facts.coordinator, rounds=rounds))
