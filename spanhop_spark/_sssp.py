"""From a checked input to the distances from some sources."""

from __future__ import annotations

import copy
import functools
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from spanhop_spark import _manifest
from spanhop_spark._compiled import Array
from spanhop_spark._failures import explained
from spanhop_spark._hopset import FOOTPRINT, HopsetResult, another_graph, digest_of_graph, open_hopset
from spanhop_spark._machines import Cleaned, Machines
from spanhop_spark._publish import Destination
from spanhop_spark._settings import Memory, SearchSettings
from spanhop_spark._storage import PathLike, Storage
from spanhop_spark.errors import UnknownVertex
from spanhop_spark.hopsets._distances import Distances, distances_from, vertices_among
from spanhop_spark.hopsets._shortcuts import with_shortcuts
from spanhop_spark.ingest._input import Input
from spanhop_spark.ingest._names import keys_of
from spanhop_spark.mpc._graph import Footprint, Graph
from spanhop_spark.mpc._table import Table

_UNTRACED = Footprint(label_ids=6, label_bytes=28)
_BYTES_PER_DISTANCE = 32
Shortcuts = tuple[_manifest.Manifest, Table]


def find_distances(
    given: Input, settings: SearchSettings, hopset: HopsetResult | PathLike | None, memory: Memory
) -> DistancesResult:
    machines = Machines(given, memory, FOOTPRINT if settings.paths or hopset is not None else _UNTRACED)
    ids = keys_of(given, machines.names, settings.sources)
    sources = np.array(sorted(ids), given.keys.dtype)
    shortcuts = None if hopset is None else open_hopset(hopset, machines)
    more = 2 * given.rows * len(sources) * _BYTES_PER_DISTANCE + (shortcuts[1].rows * 256 if shortcuts else 0)
    cleaned, found = machines.run(_search, sources, ids, shortcuts, settings, more_load=more)
    parameters = {"max_rounds": settings.max_rounds, "paths": settings.paths}
    manifest = _manifest.begin("distances", "bellman-ford") | {
        "parameters": parameters | {"hopset": shortcuts and shortcuts[0]["name"]},
        "sources": len(sources),
        "edges": shortcuts[1].rows if shortcuts else 0,
        "iterations": found.rounds,
        "converged": found.converged,
        "stretch": {"proven": 1 if found.converged else None, "additive": 0, "certified": None},
    }
    return DistancesResult(machines, cleaned, found.batches, manifest)


def _search(
    graph: Graph, sources: Array, ids: dict[int, Any], shortcuts: Shortcuts | None, settings: SearchSettings
) -> Distances:
    cluster = graph.half_edges.cluster
    present = vertices_among(graph, sources).collect()
    with cluster.step("find the sources"):
        cluster.run(present)
    for key in np.setdiff1d(sources, present.records.v)[:1].tolist():
        raise UnknownVertex(ids[key])
    if shortcuts:
        manifest, edges = shortcuts
        if (manifest["digests"]["graph"], manifest["vertices"]) != (
            digest_of_graph(graph),
            graph.vertex_count,
        ):
            raise another_graph(manifest)
        if not manifest["is_whole"]:
            raise _manifest.Damaged(manifest["name"], "its edges are not those that were written")
        graph = with_shortcuts(graph.half_edges, [edges], graph.reserve // 2)
    return distances_from(graph, sources, settings.max_rounds, settings.paths)


class DistancesResult:
    """What ``sssp`` returns. It needs the Spark session in which it was computed."""

    def __init__(
        self, machines: Machines, cleaned: Cleaned, batches: Sequence[Table], manifest: _manifest.Manifest
    ) -> None:
        self._machines, self._cleaned, self._batches, self._manifest = machines, cleaned, batches, manifest
        self._ids = [name for name in batches[0].schema.names if name != "distance"]

    @property
    def converged(self) -> bool:
        """If so the distances are exact. If not they are upper bounds."""
        return self._manifest["converged"]

    @property
    def manifest(self) -> _manifest.Manifest:
        """The facts of the run, as ``save`` writes them to ``manifest.json``."""
        manifest = copy.deepcopy(self._manifest) | self._machines.describe(self._cleaned)
        if not self.converged and manifest["parameters"]["paths"] and manifest["parameters"]["hopset"]:
            manifest["warnings"].append(
                "the search did not converge, so a vertex that was reached by a hopset edge has no parent yet"
            )
        return manifest

    @cached_property
    @explained("Spark failed")
    def distances(self) -> DataFrame:
        """source, vertex and distance, which is infinite where there is no route; with ``paths``, parent."""
        frames = [self._machines.frame(batch, self._ids) for batch in self._batches]
        frame = functools.reduce(DataFrame.union, frames)
        return frame.withColumn("parent", F.nullif("parent", "vertex")) if "parent" in self._ids else frame

    @explained("cannot save the distances")
    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write ``manifest.json`` and ``distances/``, at any Hadoop URI. The folder is complete or absent."""
        machines, rows = self._machines, self._manifest["sources"] * self._cleaned.vertex_count
        with Destination(Storage(machines.given.stages.spark), path, "distances", overwrite).draft() as draft:
            draft.write("distances", machines.as_stored(self.distances, self._ids), rows)
            draft.finish(self.manifest)

    def __repr__(self) -> str:
        kind = "exact" if self.converged else "upper bounds"
        return f"<DistancesResult: {kind}, from {self._manifest['sources']:,} sources>"
