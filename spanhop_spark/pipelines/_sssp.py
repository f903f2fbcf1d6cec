"""From a checked input to the distances from some sources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.engine import Batches
from spanhop_spark.exploration import Query, SourceDistances, distances_from, may_gain_from_places
from spanhop_spark.ingest import GraphInput
from spanhop_spark.pipelines._checkpoints import Checkpoints
from spanhop_spark.pipelines._distances_result import Distances, DistancesResult
from spanhop_spark.pipelines._hopset_input import HopsetInput, open_hopset
from spanhop_spark.pipelines._rows import ResultRows, destination_for
from spanhop_spark.pipelines._sources import SourceList, Sources, fingerprint_of, require_sources
from spanhop_spark.pipelines._workspace import GraphSummary, Workspace
from spanhop_spark.rounds import Footprint, Graph, Table, place_graph
from spanhop_spark.settings import Memory, SearchSettings
from spanhop_spark.store import Destination, DistancesFacts, Draft, PathLike, RunFacts, Stretch, TableFacts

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
    if settings.hopset is not None:
        graph_input.require_undirected("a hopset")
    settings = replace(settings, directed=graph_input.directed)
    workspace = Workspace(graph_input, memory, _TRACED if settings.paths or settings.hopset else _UNTRACED)
    sources = Sources.of(source_list, workspace, settings.nearest, settings.strict)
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
    with workspace.machines.in_few_tasks():
        summary, distances = workspace.run(
            _search, sources, settings.strict, hopset, query, checkpoints=checkpoints, more_load=more_load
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
    name, columns = (
        (source_list.plan.name, source_list.plan.columns)
        if isinstance(source_list, GraphInput)
        else ("a list", {})
    )
    tables = [TableFacts("sources", name, columns, sources.unknown)] if columns or sources.unknown else []
    return DistancesResult(_FromSources(workspace, summary, facts, tables, distances.batches))


def _search(
    graph: Graph, sources: Sources, strict: bool, hopset: HopsetInput | None, query: Query
) -> SourceDistances:
    if strict:
        sources.among(graph.vertices()).require_all_known()
    if hopset is None:
        return distances_from(graph, sources.keys, query)
    hopset.check_against(graph)
    if hopset.places and may_gain_from_places(graph):
        with graph.half_edges.machines.step("place"):
            graph = place_graph(graph, hopset.places)
    return distances_from(graph, sources.keys, query, hopset.edges)


class _FromSources(Distances):
    def __init__(
        self,
        workspace: Workspace,
        summary: GraphSummary,
        facts: DistancesFacts,
        tables: Sequence[TableFacts],
        batches: Sequence[Table],
    ) -> None:
        self._tables = tables
        self._workspace, self._summary, self.facts, self._batches = workspace, summary, facts, batches
        self._ids = [name for name in batches[0].schema.names if name != "distance"]

    def run_facts(self) -> RunFacts:
        parameters, warnings = self.facts.parameters, []
        if not self.stretch and parameters["paths"] and parameters["hopset"]:
            warnings.append(
                "the search did not converge, so a vertex that was reached by a hopset edge has no parent yet"
            )
        return replace(self._workspace.run_facts(self._summary, warnings), tables=self._tables)

    @cached_property
    def _rows(self) -> ResultRows:
        with_nulls = partial(_with_nulls, self.facts.parameters["nearest"])
        return self._workspace.rows(self._batches, self._ids, with_nulls)

    def frame(self) -> DataFrame:
        return self._rows.frame(self._ids, self._workspace.graph_input.id_type)

    def to_arrow(self) -> pa.Table:
        return self._rows.to_arrow()

    def destination(self, path: PathLike, overwrite: bool) -> Destination:
        return destination_for(self._workspace.engine, path, "distances", overwrite)

    def write(self, draft: Draft) -> None:
        self._rows.write(draft, "distances")


def _with_nulls(is_nearest: bool, batches: Batches) -> Batches:
    """A vertex that is its own parent has none, and one that no source reaches has no nearest."""
    for batch in batches:
        columns = {name: batch[name] for name in ("source", "vertex", "distance")}
        if is_nearest:
            columns["source"] = pc.if_else(pc.is_finite(batch["distance"]), batch["source"], None)
        if "parent" in batch.schema.names:
            columns["parent"] = pc.if_else(pc.equal(batch["parent"], batch["vertex"]), None, batch["parent"])
        yield pa.record_batch(columns)
