"""From a checked input to the distances from some sources, which may be as many as the vertices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, match, salt
from spanhop_spark.bellman_ford import Query, SourceDistances, distances_from, may_gain_from_places
from spanhop_spark.engine import Batches
from spanhop_spark.errors import InputError, UnknownVertex
from spanhop_spark.read import GraphInput, keys_of, keys_of_list, unknown_advice
from spanhop_spark.rounds import Footprint, Graph, Table, broadcast_values, first_record, keyed, place_graph
from spanhop_spark.run._distances_result import DistancesResult
from spanhop_spark.run._hopset import HopsetInput, open_hopset
from spanhop_spark.settings import Memory, SearchSettings
from spanhop_spark.store import DistancesFacts, Stretch, TableFacts
from spanhop_spark.workspace import Checkpoints, Workspace, vertices_of_input

_UNTRACED = Footprint(label_ids=6, label_bytes=28)
_TRACED = Footprint(label_ids=6, label_bytes=44)
_BYTES_PER_DISTANCE = 32
_BYTES_PER_SHORTCUT = 256
_NO_PARENT_YET = (
    "the search did not converge, so a vertex that was reached by a hopset edge has no parent yet"
)
SourceList = Sequence[Any] | GraphInput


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


@dataclass(frozen=True)
class Sources:
    keys: Array | Table  # Distinct. An array is sorted.
    unknown: int  # How many ids have been found to be no vertex, and left out.
    stranger: object  # One of those.

    @classmethod
    def of(cls, sources: SourceList, workspace: Workspace, all_at_once: bool, strict: bool) -> Sources:
        """The sources' keys, on the driver unless they are many and are searched from ``all_at_once``.

        A search from each source in turn has a row for each source and vertex, so its sources are few.
        Names are looked up here, and so are integers unless ``strict``, when the clean graph can tell.
        """
        graph_input, machines = workspace.graph_input, workspace.machines
        if isinstance(sources, GraphInput):
            with machines.step("read the sources"):
                table, unknown, stranger = keys_of_list(sources, graph_input.keys, machines, workspace.names)
            are_many = all_at_once and table.rows * table.width > machines.cap
            found = cls(table if are_many else np.sort(machines.fetch(table).v), unknown, stranger)
        else:
            keys, strangers = keys_of(graph_input, workspace.names, sources)
            found = cls(
                np.array(sorted(keys), graph_input.keys.dtype), len(strangers), next(iter(strangers), None)
            )
        if not strict and not workspace.names:
            found = found.among(vertices_of_input(graph_input, machines))
        if not found.count or (strict and workspace.names):
            found.require_all_known()
        return found

    @property
    def count(self) -> int:
        return self.keys.rows if isinstance(self.keys, Table) else len(self.keys)

    def among(self, vertices: Table) -> Sources:
        """Without the integer ids that these vertices lack."""
        machines, keys = vertices.machines, self.keys
        with machines.step("find the sources"):
            if isinstance(keys, Table):
                table = broadcast_values(keyed(vertices, ("v",), keys), keys, {}, found="is_known").stored()
                if (missing := first_record(table.where(lambda each: ~each.is_known))) is None:
                    return self
                known: Any = table.where(lambda each: each.is_known).select("v").stored()
                stranger = int(missing.v[0])
            else:
                present = vertices.where(lambda each: match([keys], [each.v]).found())
                tally = present.tally(lambda each: {"count": len(each)})
                machines.run(tally)
                if tally["count"] == len(keys):
                    return self
                known = np.sort(machines.fetch(present).v)
                stranger = int(np.setdiff1d(keys, known)[0])
        fewer = replace(self, keys=known, stranger=self.stranger if self.unknown else stranger)
        return replace(fewer, unknown=self.unknown + self.count - fewer.count)

    def require_all_known(self) -> None:
        if self.unknown:
            advice = unknown_advice(self.unknown, "source") if self.count else "No source is in the graph"
            message = f"there is no vertex {self.stranger!r} in the graph. {advice}"
            raise UnknownVertex(self.stranger, None, self.unknown, message)


def require_sources(sources: SourceList) -> None:
    if not (sources.rows if isinstance(sources, GraphInput) else len(sources)):
        raise InputError("name at least one source")


def fingerprint_of(sources: SourceList) -> int:
    if isinstance(sources, GraphInput):
        return sources.digest
    return int(salt(*sorted(set(map(str, sources)))))
