"""From a checked input to a hopset."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Records
from spanhop_spark.engine import explained
from spanhop_spark.hopsets import HOPSET_ALGORITHMS, HOPSET_FOOTPRINT, Hopset, digest_of
from spanhop_spark.read import GraphInput
from spanhop_spark.rounds import Table
from spanhop_spark.settings import HopsetSettings, Memory
from spanhop_spark.store import Digests, HopsetFacts, Stretch, compose_manifest
from spanhop_spark.workspace import BaseResult, Checkpoints, GraphSummary, ResultRows, Rows, Workspace

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


_ENDS = ("src", "dst")


def build_hopset(
    graph_input: GraphInput, settings: HopsetSettings, memory: Memory, checkpoints: Checkpoints | None = None
) -> HopsetResult:
    graph_input.require_undirected("a hopset")
    if checkpoints:
        checkpoints.begin(graph_input, {"the command": "hopset"} | asdict(settings))
    workspace = Workspace(graph_input, memory, HOPSET_FOOTPRINT)
    algorithm = HOPSET_ALGORITHMS[settings.algorithm]
    arguments = settings.epsilon, settings.seed, settings.refine
    with workspace.machines.in_few_tasks():
        summary, hopset = workspace.run(algorithm, *arguments, checkpoints=checkpoints, with_digest=True)
    with workspace.machines.step("hopset"):
        edges, edge_digest = _store_with_digest(hopset.edges)
        places, layout_digest = _store_with_digest(hopset.places) if hopset.places else (None, None)
    assert summary.digest is not None
    choices = {"epsilon": settings.epsilon, "refine": settings.refine, "seed": settings.seed}
    facts = HopsetFacts(
        algorithm=settings.algorithm,
        parameters=choices | hopset.parameters,
        edges=edges.rows,
        iterations=hopset.iterations,
        stretch=Stretch(proven=1),
        proven_hops=hopset.proven_hops,
        digests=Digests(summary.digest, edge_digest, layout_digest),
        named=graph_input.keys.named,
    )
    return HopsetResult(workspace, summary, facts, replace(hopset, edges=edges, places=places))


def _store_with_digest(table: Table) -> tuple[Table, int]:
    stored, digest = table.stay(), digest_of(table)
    table.machines.run(stored, digest)
    return stored, digest["digest"]


class HopsetResult(BaseResult):
    """What ``hopset`` returns. It saves a folder for ``sssp`` and ``hopset_path``."""

    _KIND = "hopset"

    def __init__(
        self, workspace: Workspace, summary: GraphSummary, facts: HopsetFacts, hopset: Hopset
    ) -> None:
        super().__init__(workspace.engine)
        self._workspace, self._summary, self._facts = workspace, summary, facts
        self._hopset = hopset

    @property
    def manifest(self) -> dict[str, Any]:
        return compose_manifest(self._facts, self._workspace.run_facts(self._summary))

    @cached_property
    @explained("Spark failed")
    def _edge_rows(self) -> ResultRows:
        return self._workspace.rows([self._hopset.edges], _ENDS)

    @cached_property
    @explained("Spark failed")
    def _layout_rows(self) -> ResultRows:
        assert self._hopset.places
        places = self._hopset.places.map(
            lambda each: Records(vertex=each.v, place=each.place.astype(np.int64))
        )
        return self._workspace.rows([places], ["vertex"])

    @cached_property
    @explained("Spark failed")
    def edges(self) -> DataFrame:
        """The added edges: src, dst and weight, in the caller's ids. Each weighs what a real path does."""
        return self._edge_rows.frame().select(*_ENDS, "weight")

    def to_arrow(self) -> pa.Table:
        """``edges`` in this process's memory, with 64-bit integers or strings for ids."""
        return super().to_arrow().select([*_ENDS, "weight"])

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        yield "edges", self._edge_rows
        with self._workspace.machines.step("parents"):
            steps = self._hopset.parents.select("search", "root", "parent", "origin", vertex="v").stored()
            parents = self._workspace.rows([steps], ("root", "vertex", "parent"))
        yield "parents", parents
        if self._hopset.places:
            yield "layout", self._layout_rows

    def __repr__(self) -> str:
        return f"<HopsetResult: {self._facts.edges:,} edges>"
