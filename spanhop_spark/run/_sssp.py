"""From a checked input to the distances from some sources."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.bellman_ford import Query, SourceDistances, distances_from, may_gain_from_places
from spanhop_spark.engine import Batches
from spanhop_spark.read import GraphInput
from spanhop_spark.rounds import Footprint, Graph, place_graph
from spanhop_spark.run._distances_result import DistancesResult
from spanhop_spark.run._hopset_input import HopsetInput, open_hopset
from spanhop_spark.run._sources import SourceList, Sources, fingerprint_of, require_sources
from spanhop_spark.settings import Memory, SearchSettings
from spanhop_spark.store import DistancesFacts, Stretch, TableFacts
from spanhop_spark.workspace import Checkpoints, Workspace

_UNTRACED = Footprint(label_ids=6, label_bytes=28)
_TRACED = Footprint(label_ids=6, label_bytes=44)
_BYTES_PER_DISTANCE = 32
_BYTES_PER_SHORTCUT = 256
_NO_PARENT_YET = (
    "the search did not converge, so a vertex that was reached by a hopset edge has no parent yet"
)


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
    lacks_parents = not distances.stretch and settings.paths and hopset is not None
    warnings = [_NO_PARENT_YET] if lacks_parents else []
    ids = [name for name in distances.batches[0].schema.names if name != "distance"]
    return DistancesResult(
        workspace.engine,
        partial(workspace.rows, distances.batches, ids, partial(_with_nulls, settings.nearest)),
        facts,
        lambda: replace(workspace.run_facts(summary, warnings), tables=tables),
        distances.stretch,
    )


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


def _with_nulls(is_nearest: bool, batches: Batches) -> Batches:
    """A vertex that is its own parent has none, and one that no source reaches has no nearest."""
    for batch in batches:
        columns = {name: batch[name] for name in ("source", "vertex", "distance")}
        if is_nearest:
            columns["source"] = pc.if_else(pc.is_finite(batch["distance"]), batch["source"], None)
        if "parent" in batch.schema.names:
            columns["parent"] = pc.if_else(pc.equal(batch["parent"], batch["vertex"]), None, batch["parent"])
        yield pa.record_batch(columns)
