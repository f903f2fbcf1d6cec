"""A graph that has been read and checked, once, and can be streamed onto machines as often as needed."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import types as T

from spanhop_spark.common import Records, count, printable
from spanhop_spark.engine import Batches, Engine, EngineMachines, Prepare, Snapshot, explained
from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest._checks import Census, check_edges
from spanhop_spark.ingest._keys import Keys
from spanhop_spark.ingest._plan import Part, ReadPlan
from spanhop_spark.mpc import Table
from spanhop_spark.store import InputFacts


@dataclass
class GraphInput:
    engine: Engine
    plan: ReadPlan
    snapshots: list[Snapshot]
    census: Census  # Of the edges alone.
    rows: int  # With the loops that stand for declared vertices.
    keys: Keys
    digest: int  # Of all rows, in any order.
    warnings: list[str] = field(default_factory=list)
    directed: bool = False  # Whether each edge leads from src to dst alone.

    @property
    def id_type(self) -> T.DataType:
        """The type in which ids go back to the caller."""
        theirs = self.plan.id_type
        if theirs is not None and (not self.keys.named or not isinstance(theirs, T.IntegralType)):
            return theirs
        return T.StringType() if self.keys.named else T.LongType()

    @property
    def common_weight(self) -> float | None:
        """The weight of every edge; None if they differ."""
        return self.census.heaviest if self.census.lightest >= self.census.heaviest else None

    def edges(self, machines: EngineMachines, share: int) -> Table:
        """(src, dst, weight) in keys, uncleaned, ``share`` to a machine."""
        keys = self.keys

        def convert(batch: pa.RecordBatch) -> Records:
            return Records(
                src=keys.of(batch["src"]), dst=keys.of(batch["dst"]), weight=np.array(batch["weight"])
            )

        ids = np.empty(0, keys.dtype)
        return machines.load(self.snapshots, convert, Records(src=ids, dst=ids, weight=np.empty(0)), share)

    def facts(self, clean_edge_count: int) -> InputFacts:
        census = self.census
        return InputFacts(
            name=self.plan.name,
            format=self.plan.format,
            columns=self.plan.columns,
            rows=census.all_rows,
            loops=census.loops,
            merged=census.edges - clean_edge_count,
            skipped=census.bad_rows,
        )


def read_graph(
    engine: Engine, plan: ReadPlan, skip_bad_rows: bool = False, directed: bool = False
) -> GraphInput:
    snapshots, edges, everything, warnings = (
        [],
        Census(),
        Census(),
        plan.warnings + _direction_warnings(plan, directed),
    )
    for part in plan.parts or [_nothing(engine)]:
        snapshot, census = _read_part(engine, part, directed, two_way=plan.says_directed is False)
        if census.faults and not skip_bad_rows:
            raise InputError(
                f"{_describe_faults(part, census)}\n"
                f"Pass {option('skip_bad_rows', True)} to go on without such rows."
            )
        if census.faults:
            warnings.append(f"bad rows were skipped. {_describe_faults(part, census)}")
        snapshots.append(snapshot)
        everything.add(census)
        edges.add(Census(faults=census.faults) if part.only_vertices else census)

    found = edges.all_rows
    if found < (plan.promised_rows or 0):
        short = f"{plan.name} has {found:,} rows of edges, but its header promises {plan.promised_rows:,}"
        if not skip_bad_rows:
            raise InputError(
                f"{short}; it may be truncated. Pass {option('skip_bad_rows', True)} to read what is there."
            )
        warnings.append(short)
    warnings += plan.audit(edges) if plan.audit else []
    if not edges.rows:
        warnings.append(f"{plan.name} has no edges")
    if plan.id_type is None and 0 < edges.words <= edges.rows // 4:
        warnings.append(
            f"{plan.name}: most ids are plain integers, but not {edges.word[:80]!r} "
            f"({count(edges.words, 'such id')}); all are read as names, so 7 and 7.0 are two vertices"
        )

    # No route is longer than all edges together; stretch factors and searches from two sides need the rest.
    if edges.heaviest > sys.float_info.max / 2**10 / max(edges.rows, 1):
        raise InputError(
            f"{plan.name}: sums of weights up to {edges.heaviest:g} could overflow; scale them down"
        )
    named = everything.named or isinstance(plan.id_type, T.StringType)
    keys = Keys(named, everything.needs_64_bits, everything.longest_id)
    return GraphInput(
        engine, plan, snapshots, edges, everything.records, keys, everything.digest, warnings, directed
    )


def directed_advice() -> str:
    return f"sssp with {option('directed', True)} keeps the directions"


def _direction_warnings(plan: ReadPlan, directed: bool) -> list[str]:
    if plan.says_directed and not directed:
        return [f"{plan.name} says that it is directed; it is read as undirected; {directed_advice()}"]
    if plan.says_directed is False and directed:
        return [f"{plan.name} says that it is undirected, so each of its edges leads both ways"]
    return []


def _read_part(engine: Engine, part: Part, directed: bool, two_way: bool) -> tuple[Snapshot, Census]:
    with explained(f"cannot read {part.name}", InputError):
        snapshot, census = (
            engine.snapshot(part.frame, _checker(part, directed, two_way), part.batch_rows),
            Census(),
        )
    for notes in snapshot.notes:
        census.add(notes["census"])
    other = part.instead(census) if part.instead else None
    return _read_part(engine, other, directed, two_way) if other else (snapshot, census)


def _nothing(engine: Engine) -> Part:
    return Part("nothing", engine.spark.range(0), lambda _: iter(()))


def _checker(part: Part, directed: bool, two_way: bool) -> Prepare:
    parse, ids_are_text, directed = part.parse, part.ids_are_text, directed and not part.only_vertices

    def prepare(batches: Batches, notes: dict[str, Any]) -> Iterator[pa.RecordBatch]:
        total = notes["census"] = Census()
        for raw in parse(batches):
            rows = replace(raw, two_way=np.ones(len(raw.src), bool)) if two_way else raw
            batch, census = check_edges(rows, ids_are_text, directed)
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
