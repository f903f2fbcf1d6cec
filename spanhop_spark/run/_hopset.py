"""From a checked input to a hopset; and a hopset back on machines, checked against a search's graph."""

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


from dataclasses import dataclass

import pyarrow.compute as pc

from spanhop_spark.engine import Batches, Columnar, Typed
from spanhop_spark.errors import InputError
from spanhop_spark.hopsets import digest_of_graph, digest_of_records
from spanhop_spark.rounds import Graph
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

_ENDS = ("src", "dst")
_SHORTCUT_TYPES = {"weight": pa.float64(), "rest": pa.float64(), "hops": pa.int32(), "origin": pa.int16()}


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
