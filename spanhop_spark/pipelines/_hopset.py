"""From a checked input to a hopset."""

from __future__ import annotations

from functools import cached_property
from typing import Any

from pyspark.sql import DataFrame

from spanhop_spark.engine import explained
from spanhop_spark.hopsets import HOPSET_ALGORITHMS, HOPSET_FOOTPRINT, Hopset, digest_of, digest_of_graph
from spanhop_spark.ingest import GraphInput
from spanhop_spark.mpc import Graph, Table
from spanhop_spark.pipelines._settings import HopsetSettings, Memory
from spanhop_spark.pipelines._workspace import GraphSummary, Workspace
from spanhop_spark.pipelines._writing import write_rows
from spanhop_spark.store import Digests, HopsetFacts, PathLike, Stretch, compose_manifest


def build_hopset(graph_input: GraphInput, settings: HopsetSettings, memory: Memory) -> HopsetResult:
    workspace = Workspace(graph_input, memory, HOPSET_FOOTPRINT)
    summary, (graph_digest, hopset) = workspace.run(_construct, settings)
    edges, edge_digest = hopset.edges.stay(), digest_of(hopset.edges)
    with workspace.machines.step("hopset"):
        workspace.machines.run(edges, edge_digest)
    choices = {"epsilon": settings.epsilon, "refine": settings.refine, "seed": settings.seed}
    facts = HopsetFacts(
        algorithm=settings.algorithm,
        parameters=choices | hopset.parameters,
        edges=edges.rows,
        iterations=hopset.iterations,
        stretch=Stretch(proven=1),
        proven_hops=hopset.proven_hops,
        digests=Digests(graph_digest, edge_digest["digest"]),
        named=graph_input.keys.named,
    )
    return HopsetResult(workspace, summary, facts, edges, hopset.parents)


def _construct(graph: Graph, settings: HopsetSettings) -> tuple[int, Hopset]:
    with graph.half_edges.machines.packed():
        hopset = HOPSET_ALGORITHMS[settings.algorithm](
            graph, settings.epsilon, settings.seed, settings.refine
        )
    return digest_of_graph(graph), hopset


class HopsetResult:
    """What ``hopset`` returns. It needs the Spark session in which it was built."""

    def __init__(
        self, workspace: Workspace, summary: GraphSummary, facts: HopsetFacts, edges: Table, parents: Table
    ) -> None:
        self._workspace, self._summary, self._facts = workspace, summary, facts
        self._edges, self._parents = edges, parents

    @property
    def manifest(self) -> dict[str, Any]:
        """The facts of the build, as ``save`` writes them to ``manifest.json``."""
        return compose_manifest(self._facts, self._workspace.run_facts(self._summary))

    @cached_property
    @explained("Spark failed")
    def _rows(self) -> DataFrame:
        return self._workspace.frame(self._edges, ("src", "dst"))

    @property
    def edges(self) -> DataFrame:
        """The added edges: src, dst and weight, in the caller's ids. Each weighs what a real path does."""
        return self._rows.select("src", "dst", "weight")

    @explained("cannot save the hopset")
    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write a folder for ``sssp`` and ``hopset_path``, at any Hadoop URI. It is complete or absent."""
        workspace, ids = self._workspace, ("root", "vertex", "parent")
        with workspace.destination(path, "hopset", overwrite).draft() as draft:
            write_rows(draft, "edges", workspace.as_stored(self._rows, ("src", "dst")), self._edges.rows)
            with workspace.machines.step("parents"):
                steps = self._parents.select("search", "root", "parent", "origin", vertex="v").stored()
                write_rows(
                    draft, "parents", workspace.as_stored(workspace.frame(steps, ids), ids), steps.rows
                )
            draft.finish(self.manifest)

    def __repr__(self) -> str:
        return f"<HopsetResult: {self._facts.edges:,} edges>"
