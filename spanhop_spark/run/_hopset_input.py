"""A hopset as the input of a search: back on machines, and checked against the graph."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Records
from spanhop_spark.engine import Batches, Columnar, Typed, explained
from spanhop_spark.errors import InputError
from spanhop_spark.hopsets import digest_of_graph, digest_of_records
from spanhop_spark.rounds import Graph, Table
from spanhop_spark.run._hopset import HopsetResult
from spanhop_spark.store import (
    MANIFEST_FILE,
    DamagedFolder,
    Files,
    Manifest,
    PathLike,
    as_path,
    is_hidden,
    read_whole,
    stored_files,
    stored_manifest,
    trusting_manifest,
)
from spanhop_spark.workspace import Workspace

_SHORTCUT_TYPES = {"weight": pa.float64(), "rest": pa.float64(), "hops": pa.int32(), "origin": pa.int16()}


@dataclass(frozen=True)
class HopsetInput:
    """A hopset whose tables are in the keys of the graph that is searched."""

    name: str
    manifest: Manifest
    edges: Table
    places: Table | None
    damaged_part: str | None

    def check_against(self, graph: Graph) -> None:
        theirs = self.manifest["digests"]["graph"], self.manifest["vertices"]
        if theirs != (digest_of_graph(graph), graph.vertex_count):
            raise _another_graph(self.manifest)
        if self.damaged_part:
            raise DamagedFolder(
                self.name, f"the rows of its {self.damaged_part} are not those that were written"
            )


def open_hopset(hopset: HopsetResult | PathLike, workspace: Workspace) -> HopsetInput:
    if isinstance(hopset, HopsetResult):
        return _open(hopset, "the hopset", hopset.manifest, workspace)
    files, name = workspace.engine.files, as_path(hopset, "hopset")
    return read_whole(
        files, name, lambda folder: _open(folder, name, _read_manifest(files, folder), workspace)
    )


def _open(hopset: HopsetResult | str, name: str, manifest: Manifest, workspace: Workspace) -> HopsetInput:
    with trusting_manifest(name):
        if manifest["named"] != workspace.graph_input.keys.named:
            raise _another_graph(manifest)
        digests = dict(manifest["digests"])
        counts = {"edges": manifest["edges"], "layout": manifest["vertices"]}

    tables, damaged_part = {}, None
    for part in ("edges", "layout") if "layout" in digests else ("edges",):
        try:
            with explained(f"cannot read its {part}", InputError):
                tables[part], digest = _load(_rows_of(hopset, part, workspace), part, workspace)
        except InputError as error:
            raise DamagedFolder(name, str(error)) from error
        if (tables[part].rows, digest) != (counts[part], digests.get(part)):
            damaged_part = part
    return HopsetInput(name, manifest, tables["edges"], tables.get("layout"), damaged_part)


def _rows_of(hopset: HopsetResult | PathLike, part: str, workspace: Workspace) -> Typed:
    if isinstance(hopset, HopsetResult):
        return (hopset._edge_rows if part == "edges" else hopset._layout_rows).as_source()
    stored = stored_files(workspace.engine.files, str(hopset), [part])
    if not (files := [file for _, file in sorted(stored.items()) if not is_hidden(file.name)]):
        raise InputError(f"{hopset}/{part}: no such file or folder")
    return Columnar("parquet", files, base=None)


def _read_manifest(files: Files, folder: str) -> dict[str, Any]:
    if not files.exists(f"{folder}/{MANIFEST_FILE}"):
        raise InputError(f"{folder} is not a hopset: it has no {MANIFEST_FILE}")
    return stored_manifest(files, folder, folder, "hopset")


def _load(rows: Typed, part: str, workspace: Workspace) -> tuple[Table, int]:
    """The table, which takes no round until it is needed, and its digest."""
    keys, machines = workspace.graph_input.keys, workspace.machines
    ids = ("src", "dst") if part == "edges" else ("vertex",)
    others = _SHORTCUT_TYPES if part == "edges" else {"place": pa.int64()}
    stored = pa.schema(dict.fromkeys(ids, pa.string() if keys.named else pa.int64()) | others)

    def convert(batch: pa.RecordBatch) -> Records:
        if part == "layout":
            return Records(v=keys.of(batch["vertex"]), place=np.array(batch["place"]))
        return Records(
            **{end: keys.of(batch[end]) for end in ids}, **{name: np.array(batch[name]) for name in others}
        )

    def add_up_digest(batches: Batches, notes: dict[str, Any]) -> Batches:
        for batch in batches:
            if not len(batch := _as_stored(batch, stored)):
                continue
            notes["digest"] = notes.get("digest", 0) + digest_of_records(convert(batch))
            if part == "layout":
                notes["needs_64_bits"] = notes.get("needs_64_bits") or pc.max(batch["place"]).as_py() >= 2**31
            yield batch

    snapshot = workspace.engine.snapshot(rows, add_up_digest, batch_rows=2**16)
    digest = sum(notes.get("digest", 0) for notes in snapshot.notes)
    schema = convert(pa.RecordBatch.from_pylist([], stored))
    table = machines.load([snapshot], convert, schema, machines.cap // (4 * schema.width))
    if part == "layout" and not any(notes.get("needs_64_bits") for notes in snapshot.notes):
        table = table.assign(lambda each: {"place": each.place.astype(np.int32)})
    return table, (digest + 2**63) % 2**64 - 2**63  # As a sum of 64-bit integers wraps.


def _as_stored(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """Rows with a null are dropped, and the count then shows the damage."""
    try:
        return batch.select(schema.names).cast(schema).drop_null()
    except (KeyError, pa.ArrowException):
        raise InputError(f"it has no proper columns {', '.join(schema.names)}") from None


def _another_graph(manifest: Manifest) -> InputError:
    return InputError(
        f"the hopset was built from another graph: {manifest['input']['name']}, with "
        f"{manifest['vertices']:,} vertices and {manifest['input_edges']:,} edges; build one for this graph"
    )
