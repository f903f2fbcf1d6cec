"""A hopset as the input of a search: back on machines, and checked against the graph."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame

from spanhop_spark.common import Records
from spanhop_spark.engine import explained
from spanhop_spark.errors import InputError
from spanhop_spark.hopsets import digest_of, digest_of_graph
from spanhop_spark.mpc import Graph, Table
from spanhop_spark.pipelines._hopset import HopsetResult
from spanhop_spark.pipelines._workspace import Workspace
from spanhop_spark.store import (
    MANIFEST_FILE,
    DamagedFolder,
    Files,
    Manifest,
    PathLike,
    parse_manifest,
    trusting_manifest,
)

_SHORTCUT_TYPES = {"weight": "double", "rest": "double", "hops": "int", "origin": "short"}


@dataclass(frozen=True)
class HopsetInput:
    name: str
    manifest: Manifest
    edges: Table  # In the keys of the graph that is searched.
    is_whole: bool  # Whether the edges are those that were written.

    def check_against(self, graph: Graph) -> None:
        theirs = self.manifest["digests"]["graph"], self.manifest["vertices"]
        if theirs != (digest_of_graph(graph), graph.vertex_count):
            raise _another_graph(self.manifest)
        if not self.is_whole:
            raise DamagedFolder(self.name, "its edges are not those that were written")


def open_hopset(hopset: HopsetResult | PathLike, workspace: Workspace) -> HopsetInput:
    if isinstance(hopset, HopsetResult):
        name, manifest = "the hopset", hopset.manifest
    else:
        name, manifest = str(hopset), _read_manifest(workspace.engine.files, str(hopset))
    with trusting_manifest(name):
        if manifest["named"] != workspace.graph_input.keys.named:
            raise _another_graph(manifest)
        expected = manifest["edges"], manifest["digests"]["edges"]

    with explained(f"{name} is damaged", InputError):
        reader = workspace.engine.spark.read.option("__globPaths__", "false")
        rows = hopset._rows if isinstance(hopset, HopsetResult) else reader.parquet(f"{name}/edges")
        shortcuts = _load(rows, workspace)
    edges, digest = shortcuts.stay(), digest_of(shortcuts)
    with workspace.machines.step("read the hopset"):
        workspace.machines.run(edges, digest)
    return HopsetInput(name, manifest, edges, is_whole=(edges.rows, digest["digest"]) == expected)


def _read_manifest(files: Files, folder: str) -> dict[str, Any]:
    if not files.exists(f"{folder}/{MANIFEST_FILE}"):
        raise InputError(f"{folder} is not a hopset: it has no {MANIFEST_FILE}")
    return parse_manifest(files.read(f"{folder}/{MANIFEST_FILE}", 2**30), folder, "hopset")


def _load(rows: DataFrame, workspace: Workspace) -> Table:
    keys, machines = workspace.graph_input.keys, workspace.machines

    def convert(batch: pa.RecordBatch) -> Records:
        ends = {end: keys.of(batch[end]) for end in ("src", "dst")}
        return Records(**ends, **{column: np.array(batch[column]) for column in _SHORTCUT_TYPES})

    types = dict.fromkeys(("src", "dst"), workspace.stored_id_type) | _SHORTCUT_TYPES
    rows = rows.select(*(rows[column].cast(kind) for column, kind in types.items())).dropna()
    snapshot = workspace.engine.snapshot(rows, lambda batches, _: batches, 2**16)
    schema = convert(pa.RecordBatch.from_pylist([], rows.limit(0).toArrow().schema))
    return machines.load([snapshot], convert, schema, machines.cap // 128)


def _another_graph(manifest: Manifest) -> InputError:
    return InputError(
        f"the hopset was built from another graph: {manifest['input']['name']}, with "
        f"{manifest['vertices']:,} vertices and {manifest['input_edges']:,} edges; build one for this graph"
    )
