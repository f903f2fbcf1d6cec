"""A graph that has been read and checked, once, and can be streamed onto machines as often as needed."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Records
from spanhop_spark.common import count, printable
from spanhop_spark.engine import Engine, EngineMachines, Numbers, Snapshot
from spanhop_spark.errors import InputError, option
from spanhop_spark.graph import refuse_too_many_vertices
from spanhop_spark.read._census import Census
from spanhop_spark.read._directions import Direction, direction_of, first_rules, with_settled_directions
from spanhop_spark.read._id_checks import are_whole_floats, judge_spellings
from spanhop_spark.read._keys import Keys
from spanhop_spark.read._places import Places
from spanhop_spark.read._plan import Part, ReadPlan, vertices_of
from spanhop_spark.read._reading import Reading, frozen
from spanhop_spark.read._table import listed_vertices
from spanhop_spark.read._typed_columns import can_be_summed, carried_numbers
from spanhop_spark.read._ways import UNKNOWN
from spanhop_spark.rounds import Table
from spanhop_spark.store import InputFacts


def judge_bad_rows(engine: Engine, part: Part, census: Census, skip_bad_rows: bool) -> list[str]:
    """Raise, or return a warning if rows were skipped."""
    if not census.faults:
        return []
    faults, are_few = _describe(engine, part, census), census.bad_rows < census.rows
    if not skip_bad_rows:
        advice = (
            f"Pass {option('skip_bad_rows', True)} to go on without such rows." if are_few else _cause(census)
        )
        raise InputError(f"{faults}\n{advice}")
    return [f"bad rows were skipped. {faults}" + ("" if are_few else f"\n{_cause(census)}")]


def every_row_is_bad(name: str, census: Census) -> InputError:
    fault, (_, example) = _commonest(census)
    return InputError(
        f"{name}: every row is bad, so skipping them would leave no graph; a row {fault}: {_shown(example)}\n"
        f"{_cause(census)}"
    )


def _describe(engine: Engine, part: Part, census: Census) -> str:
    lines = []
    for fault, (rows, example) in census.faults.items():
        where = (part.reader.locate and part.reader.locate(engine, example)) or part.name
        lines.append(f"{where}: a row {fault} ({count(rows, 'such row')}): {_shown(example)}")
    return "\n".join(lines)


def _shown(row: str) -> str:
    return printable(row[:200]).replace("\n", "\\n")


def _commonest(census: Census) -> tuple[str, tuple[int, str]]:
    return max(census.faults.items(), key=lambda item: item[1][0])


def _cause(census: Census) -> str:
    """The likely cause, where bad rows should not be skipped, as when they are half of all or more."""
    cause = census.causes[_commonest(census)[0]]
    return f"{census.bad_rows:,} of {count(census.all_rows, 'row')} cannot be used: {cause}."


@dataclass
class GraphInput:
    engine: Engine
    plan: ReadPlan
    snapshots: list[Snapshot]
    census: Census  # Counts the edges alone, and no listed vertices.
    rows: int  # Includes the loops that stand for declared vertices.
    keys: Keys
    digest: int  # A hash of all rows, whatever their order.
    warnings: list[str]
    direction: Direction

    @property
    def directed(self) -> bool:
        """Whether each edge leads from src to dst alone."""
        return self.direction.is_directed

    def require_undirected(self, job: str, alternative: str = "") -> None:
        """``job`` is for undirected graphs. ``alternative`` says what a directed one can have."""
        if not self.directed:
            return
        chosen = self.direction.reason == "chosen"
        cause = "the directions were asked for" if chosen else f"{self.plan.name} has directions"
        if column := self.plan.columns.get("direction") or self.plan.columns.get("reverse_weight"):
            cause += f", in {column}"
        raise InputError(
            f"{job} is for undirected graphs, but {cause}; pass {option('directed', False)} to let every "
            f"edge lead both ways{alternative}"
        )

    @property
    def id_type(self) -> str:
        """The type in which ids go back to the caller, as Spark spells it."""
        theirs = None if self.plan.ids else self.plan.id_type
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
        columns, words = enumerate(self.plan.carried), self.census.carried_words
        return {i: column.name for i, column in columns if can_be_summed(column.kind) and not words[i]}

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
        if all(ways & UNKNOWN for ways in census.ways) or (
            "reverse_weight" in columns and not census.direction_words
        ):
            columns.pop("direction", None)
        return InputFacts(
            name=self.plan.name,
            format=self.plan.format,
            columns=columns,
            rows=census.all_rows,
            loops=census.loops,
            merged=census.edges - (0 if self.directed else census.doubled) - clean_edge_count,
            skipped=census.bad_rows,
            directions=self.direction.reason,
        )


def read_graph(
    engine: Engine,
    plan: ReadPlan,
    skip_bad_rows: bool = False,
    cap: int | None = None,
    for_an_index: bool = False,
) -> GraphInput:
    """``cap`` is for the rounds that compare the two directions, which few inputs need."""
    nothing = listed_vertices("nothing", pa.array([], pa.int64()))
    parts, cap = plan.parts or [vertices_of(nothing, Places(nothing))], cap or engine.default_cap()
    for source in (part.reader.source for part in parts if for_an_index):
        if isinstance(source, Numbers):  # A header has declared them.
            refuse_too_many_vertices(source.stop - source.start)
    if plan.directions and plan.directions.kind != "type":
        parts = [frozen(engine, part) for part in parts]
    reading = Reading.of(engine, parts, replace(first_rules(plan), whole_numbers=plan.ids == "integers"))
    warnings = list(plan.warnings)
    if not plan.ids and _has_integers_written_as_floats(plan, reading.everything):
        reading = reading.again(whole_numbers=True)
        if plan.id_type == "string":
            warnings.append(f"{plan.name}: every id is a whole number, so 7.0 was read as 7")
    reading = with_settled_directions(plan, reading, skip_bad_rows, cap)
    for part, census in zip(reading.parts, reading.censuses, strict=True):
        warnings += judge_bad_rows(engine, part, census, skip_bad_rows)
    everything, edges = reading.everything, reading.edges
    warnings += _judge_edges(plan, edges, skip_bad_rows)
    if skip_bad_rows and edges.bad_rows and not edges.rows and not all(part.only_vertices for part in parts):
        raise every_row_is_bad(plan.name, edges)
    is_named = plan.ids == "names" or everything.named or (plan.id_type == "string" and not plan.ids)
    keys = Keys(is_named, everything.needs_64_bits, everything.longest_id)
    direction = direction_of(plan, reading, cap)
    return GraphInput(
        engine,
        plan,
        reading.snapshots,
        edges,
        everything.records,
        keys,
        everything.digest,
        warnings,
        direction,
    )


def _has_integers_written_as_floats(plan: ReadPlan, census: Census) -> bool:
    """A caller's strings must come back as they were, unless that would part 7 from 7.0."""
    if not plan.merges_floats or not are_whole_floats(census):
        return False
    return plan.id_type != "string" or census.spellings["float"] < 2 * census.rows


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
    for audit in plan.audits:
        warnings += audit(edges) or []
    if not edges.rows:
        warnings.append(f"{plan.name} has no edges")
    if plan.says_directed is False and plan.directed:
        warnings.append(f"{plan.name} says that it is undirected, so each of its edges leads both ways")
    if not plan.ids and plan.merges_floats:
        warnings += judge_spellings(plan.name, edges, is_typed=plan.id_type is not None)
    # No route is longer than all edges together; stretch factors and searches from two sides need the rest.
    if edges.heaviest > sys.float_info.max / 2**10 / max(edges.rows, 1):
        raise InputError(
            f"{plan.name}: sums of weights up to {edges.heaviest:g} could overflow; scale them down"
        )
    return warnings
