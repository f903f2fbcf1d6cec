"""From a checked input to a hopset, and from a stored hopset back onto machines."""

from __future__ import annotations

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from spanhop_spark import _manifest
from spanhop_spark._failures import explained
from spanhop_spark._machines import Cleaned, Machines
from spanhop_spark._publish import Destination
from spanhop_spark._settings import HopsetSettings, Memory
from spanhop_spark._storage import PathLike, Storage
from spanhop_spark.errors import InputError
from spanhop_spark.hopsets._elkin_neiman import elkin_neiman_hopset
from spanhop_spark.hopsets._mpvx import mpvx_hopset
from spanhop_spark.hopsets._shortcuts import Hopset, digest_of
from spanhop_spark.ingest._input import Input
from spanhop_spark.mpc._graph import Footprint, Graph
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._table import Table

_ALGORITHMS: dict[str, Callable[..., Hopset]] = {"elkin-neiman": elkin_neiman_hopset, "mpvx": mpvx_hopset}
# A traced label and an offer for each half-edge, the columns of a shortcut, and those of a clustering.
FOOTPRINT = Footprint(label_ids=6, label_bytes=64)
_KINDS = {"weight": "double", "rest": "double", "hops": "int", "origin": "short"}


def build_hopset(given: Input, settings: HopsetSettings, memory: Memory) -> HopsetResult:
    machines = Machines(given, memory, FOOTPRINT)
    cleaned, (of_graph, hopset) = machines.run(_construct, settings)
    edges, of_edges = hopset.edges.stay(), digest_of(hopset.edges)
    with machines.cluster.step("hopset"):
        machines.cluster.run(edges, of_edges)
    chosen = {"epsilon": settings.epsilon, "refine": settings.refine, "seed": settings.seed}
    manifest = _manifest.begin("hopset", settings.algorithm) | {
        "parameters": chosen | hopset.parameters,
        "edges": edges.rows,
        "iterations": hopset.iterations,
        "stretch": {"proven": 1, "additive": 0, "certified": None},
        "proven_hops": hopset.proven_hops,
        "digests": {"graph": of_graph, "edges": of_edges["digest"]},
        "named": given.keys.named,
    }
    return HopsetResult(machines, cleaned, edges, hopset.parents, manifest)


def _construct(graph: Graph, settings: HopsetSettings) -> tuple[int, Hopset]:
    with graph.half_edges.cluster.packed():
        hopset = _ALGORITHMS[settings.algorithm](graph, settings.epsilon, settings.seed, settings.refine)
    return digest_of_graph(graph), hopset


def digest_of_graph(graph: Graph) -> int:
    """Of the clean graph, and so the same for any format, order or repetition of its rows."""
    digest = digest_of(graph.half_edges.where(lambda e: e.v < e.u).select("v", "u", "weight"))
    with graph.half_edges.cluster.step("fingerprint"):
        graph.half_edges.cluster.run(digest)
    return digest["digest"]


class HopsetResult:
    """What ``hopset`` returns. It needs the Spark session in which it was built."""

    def __init__(
        self, machines: Machines, cleaned: Cleaned, edges: Table, parents: Table, manifest: _manifest.Manifest
    ) -> None:
        self._machines, self._cleaned, self._manifest = machines, cleaned, manifest
        self._edges, self._parents = edges, parents

    @property
    def manifest(self) -> _manifest.Manifest:
        """The facts of the build, as ``save`` writes them to ``manifest.json``."""
        return copy.deepcopy(self._manifest) | self._machines.describe(self._cleaned)

    @cached_property
    @explained("Spark failed")
    def _rows(self) -> DataFrame:
        return self._machines.frame(self._edges, ("src", "dst"))

    @property
    def edges(self) -> DataFrame:
        """The added edges: src, dst and weight, in the caller's ids. Each weighs what a real path does."""
        return self._rows.select("src", "dst", "weight")

    @explained("cannot save the hopset")
    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write a folder for ``sssp`` and ``hopset_path``, at any Hadoop URI. It is complete or absent."""
        machines = self._machines
        with Destination(Storage(machines.given.stages.spark), path, "hopset", overwrite).draft() as draft:
            draft.write("edges", machines.as_stored(self._rows, ("src", "dst")), self._edges.rows)
            ids = ("root", "vertex", "parent")
            with machines.cluster.step("parents"):
                steps = self._parents.select("search", "root", "parent", "origin", vertex="v").stored()
                draft.write("parents", machines.as_stored(machines.frame(steps, ids), ids), steps.rows)
            draft.finish(self.manifest)

    def __repr__(self) -> str:
        return f"<HopsetResult: {self._manifest['edges']:,} edges>"


def open_hopset(hopset: HopsetResult | PathLike, machines: Machines) -> tuple[_manifest.Manifest, Table]:
    """Its manifest, and its edges in the keys of ``machines``."""
    given, cluster = machines.given, machines.cluster
    if isinstance(hopset, HopsetResult):
        manifest, name = hopset.manifest, "the hopset"
    else:
        storage, name = Storage(given.stages.spark), str(hopset)
        if not storage.exists(f"{name}/{_manifest.NAME}"):
            raise InputError(f"{name} is not a hopset: it has no {_manifest.NAME}")
        manifest = _manifest.parse(storage.read(f"{name}/{_manifest.NAME}", 2**30), name, "hopset")
    with _manifest.trusting(name):
        if manifest["named"] != given.keys.named:
            raise another_graph(manifest)
        expected = manifest["edges"], manifest["digests"]["edges"]

    keys, ids = given.keys, "string" if given.keys.named else "long"

    def convert(batch: pa.RecordBatch) -> Records:
        ends = {end: keys.of(batch[end]) for end in ("src", "dst")}
        return Records(**ends, **{column: np.array(batch[column]) for column in _KINDS})

    with explained(f"{name} is damaged", InputError):
        rows: Any = getattr(hopset, "_rows", None)
        if rows is None:
            rows = given.stages.spark.read.option("__globPaths__", "false").parquet(f"{name}/edges")
        kinds = {"src": ids, "dst": ids} | _KINDS
        typed = rows.select(*(rows[column].cast(kind) for column, kind in kinds.items())).dropna()
        snapshot = given.stages.snapshot(typed, lambda batches, _: batches, 2**16)
    empty = pa.RecordBatch.from_pylist([], typed.limit(0).toArrow().schema)
    edges = cluster.load([snapshot], convert, convert(empty), cluster.cap // 128)
    stored, digest = edges.stay(), digest_of(edges)
    with cluster.step("read the hopset"):
        cluster.run(stored, digest)
    return manifest | {"is_whole": (stored.rows, digest["digest"]) == expected, "name": name}, stored


def another_graph(manifest: _manifest.Manifest) -> InputError:
    return InputError(
        f"the hopset was built from another graph: {manifest['input']['name']}, with "
        f"{manifest['vertices']:,} vertices and {manifest['input_edges']:,} edges; build one for this graph"
    )
