"""A graph that has been read and checked, once, and can be streamed onto machines as often as needed."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from spanhop_spark.common import Records, count
from spanhop_spark.engine import (
    Batches,
    Engine,
    EngineMachines,
    Numbers,
    Prepare,
    Snapshot,
    explained,
)
from spanhop_spark.errors import InputError, option
from spanhop_spark.index import refuse_too_many_vertices
from spanhop_spark.ingest._bad_rows import every_row_is_bad, judge_bad_rows
from spanhop_spark.ingest._carried_columns import can_be_summed, carried_numbers
from spanhop_spark.ingest._checks import Census, check_edges
from spanhop_spark.ingest._direction_warnings import direction_warnings, names_directions
from spanhop_spark.ingest._directions import UNKNOWN_WORD, Directions
from spanhop_spark.ingest._keys import Keys
from spanhop_spark.ingest._plan import Part, ReadPlan, listed_vertices
from spanhop_spark.rounds import Table
from spanhop_spark.store import InputFacts


@dataclass
class GraphInput:
    engine: Engine
    plan: ReadPlan
    snapshots: list[Snapshot]
    census: Census  # Counts the edges alone, and no listed vertices.
    rows: int  # Includes the loops that stand for declared vertices.
    keys: Keys
    digest: int  # A hash of all rows, whatever their order.
    warnings: list[str] = field(default_factory=list)
    directed: bool = False  # Whether each edge leads from src to dst alone.

    @property
    def id_type(self) -> str:
        """The type in which ids go back to the caller, as Spark spells it."""
        theirs = self.plan.id_type
        if theirs is not None and not (self.keys.named and theirs.endswith("int")):
            return theirs
        return "string" if self.keys.named else "bigint"

    @property
    def common_weight(self) -> float | None:
        """The weight of every edge; None if they differ."""
        return self.census.heaviest if self.census.lightest >= self.census.heaviest else None

    @property
    def summable(self) -> dict[int, str]:
        """The carried columns that hold numbers: each one's name by its position among all."""
        return {i: column.name for i, column in enumerate(self.plan.carried) if can_be_summed(column.kind)}

    def edges(self, machines: EngineMachines, share: int, carried: Sequence[int] = ()) -> Table:
        """(src, dst, weight) in keys, uncleaned, ``share`` to a machine; and some ``summable`` columns."""
        keys = self.keys

        def convert(batch: pa.RecordBatch) -> Records:
            weight = batch["weight"].to_numpy().astype(np.float64)
            numbers = {f"carried{i}": carried_numbers(batch, i) for i in carried}
            return Records(src=keys.of(batch["src"]), dst=keys.of(batch["dst"]), weight=weight, **numbers)

        ids, numbers = np.empty(0, keys.dtype), {f"carried{i}": np.empty(0) for i in carried}
        return machines.load(
            self.snapshots, convert, Records(src=ids, dst=ids, weight=np.empty(0), **numbers), share
        )

    def facts(self, clean_edge_count: int) -> InputFacts:
        census, columns = self.census, dict(self.plan.columns)
        if not (self.directed and names_directions(self.plan, census)):
            columns.pop("direction", None)
        return InputFacts(
            name=self.plan.name,
            format=self.plan.format,
            columns=columns,
            rows=census.all_rows,
            loops=census.loops,
            merged=census.edges - clean_edge_count,
            skipped=census.bad_rows,
        )


def read_graph(
    engine: Engine,
    plan: ReadPlan,
    skip_bad_rows: bool = False,
    directed: bool = False,
    for_an_index: bool = False,
) -> GraphInput:
    parts = [part if isinstance(part, Part) else part(engine) for part in plan.parts]
    parts = parts or [listed_vertices("nothing", pa.array([], pa.int64()))]
    for part in parts if for_an_index else ():
        if isinstance(part.source, Numbers):  # A header has declared them.
            refuse_too_many_vertices(part.source.stop - part.source.start)
    reading = _Reading(engine, Directions(directed, plan.says_directed))
    snapshots, censuses = reading.all_of(parts)
    warnings = list(plan.warnings)
    if directed and (revised := _revised(reading.directions, _total(censuses))) != reading.directions:
        reading = replace(reading, directions=revised)
        snapshots, censuses = reading.all_of(parts)
    if _has_integers_written_as_floats(plan, _total(censuses)):
        snapshots, censuses = replace(reading, with_floats=True).all_of(parts)
        if plan.id_type == "string":
            warnings.append(f"{plan.name}: every id is a whole number, so 7.0 was read as 7")
    for part, census in zip(parts, censuses, strict=True):
        warnings += judge_bad_rows(engine, part, census, skip_bad_rows)
    everything = _total(censuses)
    edges = _total(
        Census(faults=census.faults) if part.only_vertices else census
        for part, census in zip(parts, censuses, strict=True)
    )
    warnings += direction_warnings(plan, edges, reading.directions) + _judge_edges(plan, edges, skip_bad_rows)
    if skip_bad_rows and edges.bad_rows and not edges.rows and not all(part.only_vertices for part in parts):
        raise every_row_is_bad(plan.name, edges)
    keys = Keys(everything.named or plan.id_type == "string", everything.needs_64_bits, everything.longest_id)
    return GraphInput(
        engine, plan, snapshots, edges, everything.records, keys, everything.digest, warnings, directed
    )


def _total(censuses: Iterable[Census]) -> Census:
    total = Census()
    for census in censuses:
        total.add(census)
    return total


def _has_integers_written_as_floats(plan: ReadPlan, census: Census) -> bool:
    """A caller's strings must come back as they were, unless that would part 7 from 7.0."""
    if not plan.merges_floats or not 0 < census.floats == census.words:
        return False
    return plan.id_type != "string" or census.floats < 2 * census.records


def _judge_edges(plan: ReadPlan, edges: Census, skip_bad_rows: bool) -> list[str]:
    """Raise, or return warnings."""
    warnings, found = [], edges.all_rows
    if found < (plan.promised_rows or 0):
        short = f"{plan.name} has {found:,} rows of edges, but its header promises {plan.promised_rows:,}"
        if not skip_bad_rows or not found:
            advice = f". Pass {option('skip_bad_rows', True)} to read what is there."
            raise InputError(
                f"{short}; it may be truncated{advice if 2 * found > (plan.promised_rows or 0) else ''}"
            )
        warnings.append(short)
    warnings += plan.audit(edges) if plan.audit else []
    if not edges.rows:
        warnings.append(f"{plan.name} has no edges")
    is_mixed = 0 < edges.floats < edges.words and edges.words < 2 * edges.records
    if plan.id_type is None and (0 < edges.words <= edges.rows // 4 or is_mixed):
        warnings.append(
            f"{plan.name}: many ids are plain integers, but not {edges.word[:80]!r} "
            f"({count(edges.words, 'such id')}); all are read as names, so 7 and 7.0 are two vertices"
        )
    if len(edges.accents) > 1:
        warnings.append(
            f"{plan.name}: some names have an accent as part of its letter and some as a character of its "
            "own, so two that look alike may be two vertices; if so, normalise the text to Unicode's form NFC"
        )
    # No route is longer than all edges together; stretch factors and searches from two sides need the rest.
    if edges.heaviest > sys.float_info.max / 2**10 / max(edges.rows, 1):
        raise InputError(
            f"{plan.name}: sums of weights up to {edges.heaviest:g} could overflow; scale them down"
        )
    return warnings


def _revised(directions: Directions, census: Census) -> Directions:
    """How to take the rows, once all have been seen.

    OSMnx lists a two-way street in both directions, each with its own weight.
    """
    if 2 * census.ways[UNKNOWN_WORD] > census.ways.total():
        return replace(directions, ignores_column=True)
    return replace(directions, lists_both_ways=len(census.pairs) > 0 and not census.two_way_tilt)


@dataclass(frozen=True)
class _Reading:
    engine: Engine
    directions: Directions
    with_floats: bool = False

    def all_of(self, parts: Sequence[Part]) -> tuple[list[Snapshot], list[Census]]:
        read = [self._read(part) for part in parts]
        return [snapshot for snapshot, _ in read], [census for _, census in read]

    def _read(self, part: Part) -> tuple[Snapshot, Census]:
        with explained(f"cannot read {part.name}", InputError):
            snapshot = self.engine.snapshot(part.source, self._checker(part), part.batch_rows)
        census = _total(notes["census"] for notes in snapshot.notes if notes)
        other = part.instead(census) if part.instead else None
        return self._read(other) if other else (snapshot, census)

    def _checker(self, part: Part) -> Prepare:
        parse, directions = part.parse, Directions() if part.only_vertices else self.directions
        settings = part.ids_are_text, directions, self.with_floats

        def prepare(batches: Batches, notes: dict[str, Any]) -> Iterator[pa.RecordBatch]:
            total = notes["census"] = Census()
            for raw in parse(batches):
                batch, census = check_edges(raw, *settings)
                total.add(census)
                if len(batch):
                    yield batch

        return prepare
