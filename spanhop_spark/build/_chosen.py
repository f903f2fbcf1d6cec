"""The edges that a build has chosen, and their checkpoint."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from spanhop_spark.build._coordinator import Coordinator
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.graph import NumberedGraph
from spanhop_spark.hierarchy import History
from spanhop_spark.rounds import Table, resumable
from spanhop_spark.store import CoordinatorFacts, IndexFacts, Omission, Stretch
from spanhop_spark.workspace import Checkpoints, Workspace

resumable(IndexFacts)
resumable(Stretch)
resumable(CoordinatorFacts)
resumable(Omission)


@dataclass(frozen=True)
class ChosenEdges:
    coordinator: Coordinator
    facts: IndexFacts  # Its stretch is what the choice proves.
    table: Table | None  # (src, dst, weight) in keys, on the executors. None if the coordinator has them.
    # The graph is made on the first call, since a caller may want the edges alone.
    graph: Callable[[], NumberedGraph]
    warnings: Sequence[str] = ()
    passes: History | None = None  # Those of a hierarchy that an earlier run has begun.

    @property
    def are_all(self) -> bool:
        return self.facts.edges == self.coordinator.summary.edge_count and not self.facts.virtual_edges

    @property
    def are_exact(self) -> bool:
        """Whether only edges are missing that have a detour no longer than themselves."""
        return self.are_all or (self.facts.algorithm == "greedy" and self.facts.stretch.proven == 1)

    def with_facts(self, **changes: Any) -> ChosenEdges:
        return replace(self, facts=replace(self.facts, **changes))


def save_choice(chosen: ChosenEdges, checkpoints: Checkpoints, passes: History | None = None) -> None:
    """``passes`` are those so far, if a contraction hierarchy is being made."""
    coordinator, graph = chosen.coordinator, chosen.graph()
    label = f"pass {len(passes.reports)} of the contraction hierarchy" if passes else "the choice of edges"
    arrays = graph.arrays() | (passes.arrays() if passes else {})
    value = [coordinator.summary, chosen.facts, graph.digraph.each_weight, chosen.warnings]
    checkpoints.save(coordinator.workspace.machines, label, value, arrays)


def restore_choice(workspace: Workspace, checkpoints: Checkpoints) -> ChosenEdges | None:
    if (arrays := checkpoints.restore_arrays(WorkFolder(workspace.engine))) is None:
        return None
    summary, facts, each_weight, warnings = checkpoints.restore(workspace.machines)
    graph = NumberedGraph.among(arrays, each_weight)
    facts = replace(facts, resumed_after=checkpoints.resumed_after)
    return ChosenEdges(
        Coordinator(workspace, summary), facts, None, lambda: graph, warnings, History.among(arrays)
    )
