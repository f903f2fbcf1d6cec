"""From a checked input to the distances from some sources."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import rounded_up
from spanhop_spark.engine import Batches, explained
from spanhop_spark.exploration import Query, SourceDistances, distances_from, may_gain_from_places
from spanhop_spark.ingest import GraphInput
from spanhop_spark.mpc import Footprint, Graph, Table, place_graph
from spanhop_spark.pipelines._checkpoints import Checkpoints
from spanhop_spark.pipelines._hopset_input import HopsetInput, open_hopset
from spanhop_spark.pipelines._rows import ResultRows
from spanhop_spark.pipelines._settings import Memory, SearchSettings
from spanhop_spark.pipelines._sources import SourceList, Sources, fingerprint_of, require_sources
from spanhop_spark.pipelines._workspace import GraphSummary, Workspace
from spanhop_spark.store import DistancesFacts, PathLike, Stretch, compose_manifest

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


_UNTRACED = Footprint(label_ids=6, label_bytes=28)
_TRACED = Footprint(label_ids=6, label_bytes=44)
_BYTES_PER_DISTANCE = 32
_BYTES_PER_SHORTCUT = 256


def find_distances(
    graph_input: GraphInput,
    source_list: SourceList,
    settings: SearchSettings,
    memory: Memory,
    checkpoints: Checkpoints | None = None,
) -> DistancesResult:
    require_sources(source_list)
    workspace = Workspace(graph_input, memory, _TRACED if settings.paths or settings.hopset else _UNTRACED)
    sources = Sources.of(source_list, workspace, all_at_once=settings.nearest)
    hopset = None if settings.hopset is None else open_hopset(settings.hopset, workspace)
    query = Query(
        settings.paths, settings.nearest, settings.within, settings.max_rounds, epsilon=settings.epsilon
    )
    parameters = {
        name: getattr(settings, name)
        for name in ("max_rounds", "paths", "directed", "within", "nearest", "epsilon")
    }
    if checkpoints:
        fingerprints = {
            "the list of sources": fingerprint_of(source_list),
            "the hopset": hopset and hopset.manifest["digests"],
        }
        checkpoints.begin(graph_input, {"the command": "sssp"} | parameters | fingerprints)

    shortcut_count = hopset.edges.rows if hopset else 0
    labels = 2 * graph_input.rows * (1 if settings.nearest or settings.within is not None else sources.count)
    more_load = labels * _BYTES_PER_DISTANCE + shortcut_count * _BYTES_PER_SHORTCUT
    with workspace.machines.packed():
        summary, distances = workspace.run(
            _search, sources, hopset, query, checkpoints=checkpoints, more_load=more_load
        )
    facts = DistancesFacts(
        algorithm="bellman-ford",
        parameters=parameters | {"hopset": hopset.name if hopset else None},
        edges=shortcut_count,
        iterations=distances.rounds,
        stretch=Stretch(proven=distances.stretch),
        sources=sources.count,
        converged=distances.converged,
        rows=sum(batch.rows for batch in distances.batches),
        took_shortcuts=distances.took_shortcuts,
    )
    return DistancesResult(workspace, summary, facts, distances.batches)


def _search(graph: Graph, sources: Sources, hopset: HopsetInput | None, query: Query) -> SourceDistances:
    sources.check_against(graph)
    if hopset is None:
        return distances_from(graph, sources.keys, query)
    hopset.check_against(graph)
    if hopset.places and may_gain_from_places(graph):
        with graph.half_edges.machines.step("place"):
            graph = place_graph(graph, hopset.places)
    return distances_from(graph, sources.keys, query, hopset.edges)


class DistancesResult:
    """What ``sssp`` returns. If it was computed on Spark, it needs that session."""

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
    def proven_stretch(self) -> float | None:
        """No distance is more than so many times the true one. None if ``max_rounds`` came before a proof."""
        return self._facts.stretch.proven

    @property
    def manifest(self) -> dict[str, Any]:
        """The facts of the run, as ``save`` writes them to ``manifest.json``."""
        parameters, warnings = self._facts.parameters, []
        if not self.proven_stretch and parameters["paths"] and parameters["hopset"]:
            warnings.append(
                "the search did not converge, so a vertex that was reached by a hopset edge has no parent yet"
            )
        return compose_manifest(self._facts, self._workspace.run_facts(self._summary, warnings))

    @cached_property
    @explained("Spark failed")
    def distances(self) -> DataFrame:
        """source, vertex and distance, which is infinite where there is no route; with ``paths``, parent.

        With ``nearest``, the source of a vertex that none reaches is null.
        """
        return self._rows.frame(self._ids, self._workspace.graph_input.id_type)

    @explained("Spark failed")
    def to_arrow(self) -> pa.Table:
        """``distances`` in this process's memory, with 64-bit integers or strings for ids."""
        return self._rows.to_arrow()

    @cached_property
    def _rows(self) -> ResultRows:
        return self._workspace.rows(
            self._batches, self._ids, partial(_with_nulls, self._facts.parameters["nearest"])
        )

    @explained("cannot save the distances")
    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write ``manifest.json`` and ``distances/``, at any Hadoop URI. The folder is complete or absent."""
        with self._workspace.destination(path, "distances", overwrite).draft() as draft:
            self._rows.write(draft, "distances")
            draft.finish(self.manifest)

    def __repr__(self) -> str:
        kind = "exact" if self.converged else "upper bounds"
        if self.proven_stretch and not self.converged:
            kind = f"stretch at most {rounded_up(self.proven_stretch)}"
        return f"<DistancesResult: {kind}, from {self._facts.sources:,} sources>"


def _with_nulls(is_nearest: bool, batches: Batches) -> Batches:
    """A vertex that is its own parent has none, and one that no source reaches has no nearest."""
    for batch in batches:
        columns = {name: batch[name] for name in ("source", "vertex", "distance")}
        if is_nearest:
            columns["source"] = pc.if_else(pc.is_finite(batch["distance"]), batch["source"], None)
        if "parent" in batch.schema.names:
            columns["parent"] = pc.if_else(pc.equal(batch["parent"], batch["vertex"]), None, batch["parent"])
        yield pa.record_batch(columns)
