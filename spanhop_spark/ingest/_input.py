"""A graph that has been read and checked, once, and can be streamed onto machines as often as needed."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import types as T

from spanhop_spark._failures import explained
from spanhop_spark._words import count, printable
from spanhop_spark.errors import InputError
from spanhop_spark.ingest._checks import Census, check
from spanhop_spark.ingest._keys import Keys
from spanhop_spark.ingest._source import Part, Source
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._spark import SparkCluster
from spanhop_spark.mpc._stages import Snapshot, Stages
from spanhop_spark.mpc._table import Table
from spanhop_spark.mpc._tasks import Batches, Prepare


@dataclass
class Input:
    stages: Stages
    source: Source
    snapshots: list[Snapshot]
    census: Census  # Of the edges alone.
    rows: int  # With the loops that stand for declared vertices.
    keys: Keys
    digest: int  # Of all rows, in any order.
    warnings: list[str] = field(default_factory=list)

    @property
    def id_type(self) -> T.DataType:
        """The type in which ids go back to the caller."""
        given = self.source.id_type
        if given is not None and (not self.keys.named or not isinstance(given, T.IntegralType)):
            return given
        return T.StringType() if self.keys.named else T.LongType()

    @property
    def common_weight(self) -> float | None:
        """The weight of every edge; None if they differ."""
        return self.census.heaviest if self.census.lightest >= self.census.heaviest else None

    def edges(self, cluster: SparkCluster, share: int) -> Table:
        """(src, dst, weight) in keys, uncleaned, ``share`` to a machine."""
        keys = self.keys

        def convert(batch: pa.RecordBatch) -> Records:
            return Records(
                src=keys.of(batch["src"]), dst=keys.of(batch["dst"]), weight=np.array(batch["weight"])
            )

        ids = np.empty(0, keys.dtype)
        return cluster.load(self.snapshots, convert, Records(src=ids, dst=ids, weight=np.empty(0)), share)

    def describe(self, cleaned_edges: int) -> dict[str, Any]:
        census = self.census
        return {
            "name": self.source.name,
            "format": self.source.format,
            "columns": self.source.columns,
            "rows": census.all_rows,
            "loops": census.loops,
            "merged": census.rows - census.loops - cleaned_edges,
            "skipped": census.bad_rows,
        }


def read(stages: Stages, source: Source, skip_bad_rows: bool = False) -> Input:
    snapshots, edges, everything, warnings = [], Census(), Census(), list(source.warnings)
    for part in source.parts or [_nothing(stages)]:
        snapshot, census = _read_part(stages, part)
        if census.faults and not skip_bad_rows:
            raise InputError(
                f"{_describe_faults(part, census)}\nPass --skip-bad-rows to go on without such rows."
            )
        if census.faults:
            warnings.append(f"bad rows were skipped. {_describe_faults(part, census)}")
        snapshots.append(snapshot)
        everything.add(census)
        edges.add(Census(faults=census.faults) if part.only_vertices else census)

    found = edges.all_rows
    if found < (source.promised_rows or 0):
        short = f"{source.name} has {found:,} rows of edges, but its header promises {source.promised_rows:,}"
        if not skip_bad_rows:
            raise InputError(f"{short}; it may be truncated. Pass --skip-bad-rows to read what is there.")
        warnings.append(short)
    warnings += source.audit(edges) if source.audit else []
    if not edges.rows:
        warnings.append(f"{source.name} has no edges")
    if source.id_type is None and 0 < edges.words <= edges.rows // 4:
        warnings.append(
            f"{source.name}: most ids are plain integers, but not {edges.word[:80]!r} "
            f"({count(edges.words, 'such id')}); all are read as names, so 7 and 7.0 are two vertices"
        )

    # No route is longer than all edges together; stretch factors and searches from two sides need the rest.
    if edges.heaviest > sys.float_info.max / 2**10 / max(edges.rows, 1):
        raise InputError(
            f"{source.name}: sums of weights up to {edges.heaviest:g} could overflow; scale them down"
        )
    named = everything.named or isinstance(source.id_type, T.StringType)
    keys = Keys(named, everything.wide, everything.longest_id)
    return Input(stages, source, snapshots, edges, everything.rows, keys, everything.digest, warnings)


def _read_part(stages: Stages, part: Part) -> tuple[Snapshot, Census]:
    with explained(f"cannot read {part.name}", InputError):
        snapshot, census = stages.snapshot(part.frame, _checker(part), part.batch_rows), Census()
    for notes in snapshot.notes:
        census.add(notes["census"])
    other = part.instead(census) if part.instead else None
    return _read_part(stages, other) if other else (snapshot, census)


def _nothing(stages: Stages) -> Part:
    return Part("nothing", stages.spark.range(0), lambda _: iter(()))


def _checker(part: Part) -> Prepare:
    parse, spelled = part.parse, part.spelled

    def prepare(batches: Batches, notes: dict[str, Any]) -> Iterator[pa.RecordBatch]:
        total = notes["census"] = Census()
        for raw in parse(batches):
            batch, census = check(raw, spelled)
            total.add(census)
            if len(batch):
                yield batch

    return prepare


def _describe_faults(part: Part, census: Census) -> str:
    lines = []
    for fault, (rows, example) in census.faults.items():
        where = (part.locate and part.locate(example)) or part.name
        shown = printable(example[:200]).replace("\n", "\\n")
        lines.append(f"{where}: a row {fault} ({count(rows, 'such row')}): {shown}")
    return "\n".join(lines)
