"""From a checked input to the distances from some sources."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pyspark.sql import DataFrame

from spanhop_spark.common import Array
from spanhop_spark.engine import explained
from spanhop_spark.errors import UnknownVertex
from spanhop_spark.exploration import SourceDistances, distances_from, vertices_among
from spanhop_spark.hopsets import HOPSET_FOOTPRINT, with_shortcuts
from spanhop_spark.ingest import GraphInput, keys_of
from spanhop_spark.mpc import Footprint, Graph, Table
from spanhop_spark.pipelines._hopset import HopsetResult
from spanhop_spark.pipelines._hopset_input import HopsetInput, open_hopset
from spanhop_spark.pipelines._settings import Memory, SearchSettings
from spanhop_spark.pipelines._workspace import GraphSummary, Workspace
from spanhop_spark.pipelines._writing import write_rows
from spanhop_spark.store import DistancesFacts, PathLike, Stretch, compose_manifest

_UNTRACED = Footprint(label_ids=6, label_bytes=28)
_BYTES_PER_DISTANCE = 32
_BYTES_PER_SHORTCUT = 256


def find_distances(
    graph_input: GraphInput, settings: SearchSettings, hopset: HopsetResult | PathLike | None, memory: Memory
) -> DistancesResult:
    is_traced = settings.paths or hopset is not None
    workspace = Workspace(graph_input, memory, HOPSET_FOOTPRINT if is_traced else _UNTRACED)
    ids = keys_of(graph_input, workspace.names, settings.sources)
    sources = np.array(sorted(ids), graph_input.keys.dtype)
    shortcuts = None if hopset is None else open_hopset(hopset, workspace)
    shortcut_count = shortcuts.edges.rows if shortcuts else 0
    more_load = (
        2 * graph_input.rows * len(sources) * _BYTES_PER_DISTANCE + shortcut_count * _BYTES_PER_SHORTCUT
    )
    summary, distances = workspace.run(_search, sources, ids, shortcuts, settings, more_load=more_load)
    facts = DistancesFacts(
        algorithm="bellman-ford",
        parameters={
            "max_rounds": settings.max_rounds,
            "paths": settings.paths,
            "hopset": shortcuts.name if shortcuts else None,
        },
        edges=shortcut_count,
        iterations=distances.rounds,
        stretch=Stretch(proven=1 if distances.converged else None),
        sources=len(sources),
        converged=distances.converged,
    )
    return DistancesResult(workspace, summary, facts, distances.batches)


def _search(
    graph: Graph, sources: Array, ids: dict[int, Any], shortcuts: HopsetInput | None, settings: SearchSettings
) -> SourceDistances:
    machines = graph.half_edges.machines
    present = vertices_among(graph, sources).collect()
    with machines.step("find the sources"):
        machines.run(present)
    for key in np.setdiff1d(sources, present.records.v)[:1].tolist():
        raise UnknownVertex(ids[key])
    if shortcuts:
        shortcuts.check_against(graph)
        graph = with_shortcuts(graph.half_edges, [shortcuts.edges], graph.reserve // 2)
    return distances_from(graph, sources, settings.max_rounds, settings.paths)


class DistancesResult:
    """What ``sssp`` returns. It needs the Spark session in which it was computed."""

    def __init__(
        self, workspace: Workspace, summary: GraphSummary, facts: DistancesFacts, batches: Sequence[Table]
    ) -> None:
        self._workspace, self._summary, self._facts, self._batches = workspace, summary, facts, batches
        self._ids = [name for name in batches[0].schema.names if name != "distance"]

    @property
    def converged(self) -> bool:
        """If so the distances are exact. If not they are upper bounds."""
        return self._facts.converged

    @property
    def manifest(self) -> dict[str, Any]:
        """The facts of the run, as ``save`` writes them to ``manifest.json``."""
        parameters, warnings = self._facts.parameters, []
        if not self.converged and parameters["paths"] and parameters["hopset"]:
            warnings.append(
                "the search did not converge, so a vertex that was reached by a hopset edge has no parent yet"
            )
        return compose_manifest(self._facts, self._workspace.run_facts(self._summary, warnings))

    @cached_property
    @explained("Spark failed")
    def distances(self) -> DataFrame:
        """source, vertex and distance, which is infinite where there is no route; with ``paths``, parent."""
        frames = [self._workspace.frame(batch, self._ids) for batch in self._batches]
        frame = functools.reduce(DataFrame.union, frames)
        if "parent" not in self._ids:
            return frame
        return frame.selectExpr("source", "vertex", "distance", "nullif(parent, vertex) AS parent")

    @explained("cannot save the distances")
    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write ``manifest.json`` and ``distances/``, at any Hadoop URI. The folder is complete or absent."""
        workspace, rows = self._workspace, self._facts.sources * self._summary.vertex_count
        with workspace.destination(path, "distances", overwrite).draft() as draft:
            write_rows(draft, "distances", workspace.as_stored(self.distances, self._ids), rows)
            draft.finish(self.manifest)

    def __repr__(self) -> str:
        kind = "exact" if self.converged else "upper bounds"
        return f"<DistancesResult: {kind}, from {self._facts.sources:,} sources>"
