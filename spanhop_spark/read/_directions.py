"""Whether a graph is directed: by the user's word, by the input's, or by how its rows are listed."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, Records
from spanhop_spark.common import count
from spanhop_spark.engine import EngineMachines, InMemory, columns_in
from spanhop_spark.engine.files import plain_column
from spanhop_spark.errors import InputError, option
from spanhop_spark.read._census import Census, count_unequal_ways, lightest_each_way, pair_keys
from spanhop_spark.read._checks import STRANGE_DIRECTION, Rules
from spanhop_spark.read._id_checks import hash_ids
from spanhop_spark.read._plan import ReadPlan
from spanhop_spark.read._reading import Reading
from spanhop_spark.read._table import typed_table
from spanhop_spark.read._ways import BACK, BLANK, THERE, UNKNOWN, meanings_of, ways_by_flag
from spanhop_spark.read.roles import NO_COLUMN, DirectionColumns, chosen_directions, usual_directions
from spanhop_spark.rounds import Table, first_record
from spanhop_spark.text import direction_kind

_ROOM = 128  # Bytes of a machine for each row whose reverse is looked for.


class Direction(NamedTuple):
    is_directed: bool
    # "chosen" by the user, "declared" by the input, "symmetric" though declared, or "unsaid" by both.
    reason: str


def first_rules(plan: ReadPlan) -> Rules:
    columns = plan.directions
    rules = Rules(plan.directed, is_two_way=plan.says_directed is False)
    if columns is None:
        return rules
    return replace(rules, kind=columns.kind, meanings=meanings_of(columns.kind, columns.meanings))


def open_ways(rows: pa.Table, name: str, direction: str | None) -> Array:
    """For each row of a small table, whether it leads there and back, by any column of flags."""
    table = typed_table(name, InMemory(rows), columns_in(rows.schema))
    flags = [i for i, column in enumerate(rows.column_names) if direction_kind(column)]
    columns = (
        chosen_directions(table, direction) if direction else usual_directions(table, flags, False, False)
    )
    if columns is None:
        return np.ones((len(rows), 2), bool)
    if "flag" not in columns.positions:
        raise InputError(f"{name}: {option('direction')} must name a single column of flags")
    cells = {role: plain_column(rows.column(at).combine_chunks()) for role, at in columns.positions.items()}
    seen = ways_by_flag(cells, meanings_of(columns.kind, columns.meanings)).words
    found = ways_by_flag(cells, meanings_of(columns.kind, columns.meanings, seen))
    if found.strange_words:
        example = f"{columns.label}:{found.strange_words[0]}=forward"
        raise InputError(
            f"{name}: the column {columns.label} seems to give directions, "
            f"but has {', '.join(found.strange_words)}; "
            f"explain them as in {option('direction', example)}, or pass {option('direction', NO_COLUMN)}"
        )
    return np.column_stack([found.ways & THERE, found.ways & BACK]) > 0


def with_settled_directions(plan: ReadPlan, reading: Reading, skip_bad_rows: bool, cap: int) -> Reading:
    """Read again where the whole of a column of directions gives its cells another meaning."""
    if (columns := plan.directions) is None:
        return reading
    seen = reading.edges.direction_words.keys()
    meanings = meanings_of(columns.kind, columns.meanings, seen)
    if any(meanings.get(word) != reading.rules.meanings.get(word) for word in seen):
        reading = reading.again(meanings=meanings)
    if plan.directed is False:
        return reading
    census = reading.edges
    if STRANGE_DIRECTION in census.faults:
        strange, rows = census.faults[STRANGE_DIRECTION][0], census.all_rows
        # With no word that could be a way, the column holds a bearing or a point of the compass.
        if plan.directed and columns.kind == "direction" and seen <= {"", "n"}:
            return reading.again(kind=None)
        if not skip_bad_rows or 2 * strange >= rows:
            raise _not_understood(plan.name, columns, census)
    stated = census.two_way_pairs if len(census.two_way_pairs.keys) else census.blank_pairs
    alone, with_reverse = stated.counts()
    if with_reverse <= alone:
        return reading
    lone = _lone_pairs(plan.name, columns, reading, cap) if census.two_way_tilt else np.empty(0, np.uint64)
    return reading.again(lone_pairs=lone)


def _not_understood(name: str, columns: DirectionColumns, census: Census) -> InputError:
    rows, example = census.faults[STRANGE_DIRECTION]
    problem = f"{name}: {columns.label} looks like directions, but is not understood in {count(rows, 'row')}"
    if words := [word for word in census.strange_words if not {*word} & {*"=,"}]:
        ways = ("forward", "both", "backward", "closed")
        meanings = ",".join(f"{word}={way}" for word, way in zip(words, ways, strict=False))
        problem += f", with {', '.join(map(repr, words))}"
        remedy = (
            "Say what each value means (forward, backward, both or closed), "
            f"as in {option('direction', f'{columns.label}:{meanings}')}"
        )
    else:
        problem += f", such as {example[:200]!r}"
        remedy = "Fill both columns in every row, with -1 for a cost where there is no way"
    return InputError(f"{problem}. {remedy}; or {_without_the_column()}")


def _without_the_column() -> str:
    return (
        f"pass {option('direction', NO_COLUMN)} if each row leads only from its first end to its second, "
        f"or {option('directed', False)} if all lead both ways"
    )


def _lone_pairs(name: str, columns: DirectionColumns, reading: Reading, cap: int) -> Array:
    """Where most two-way streets have a row for each direction: the keys of those that have one."""
    two_way = Reading.of(
        reading.engine,
        [part for part in reading.parts if not part.only_vertices],
        replace(reading.rules, only_two_way=True),
    )
    lone = lightest_each_way(_hashed_edges(two_way, cap)).where(lambda p: np.isinf(p.up) | np.isinf(p.down))
    with lone.machines.step("compare the directions"):
        lone = lone.stored()
        has_blanks = first_record(lone.where(lambda p: np.minimum(p.up, p.down) == 1)) is not None
        if not has_blanks and lone.rows * lone.width <= lone.machines.cap:
            found = lone.machines.fetch(lone)
            return np.sort(pair_keys(found.low.view(np.uint64), found.high.view(np.uint64)) >> np.uint64(1))
    which = f"where {columns.label} is empty" if has_blanks else f"that {columns.label} calls two-way"
    both = (
        f"pass {option('direction', f'{columns.label}:=both')} if they lead both ways; or "
        if has_blanks
        else ""
    )
    raise InputError(
        f"{name}: most two-way rows are listed in both directions, but some rows {which} are not; "
        f"{both}{_without_the_column()}"
    )


def _hashed_edges(reading: Reading, cap: int) -> Table:
    """(src, dst, weight), with hashes for the ids."""

    def convert(batch: pa.RecordBatch) -> Records:
        src, dst = (hash_ids(batch[end], Census()).view(np.int64) for end in ("src", "dst"))
        return Records(src=src, dst=dst, weight=batch["weight"].to_numpy().astype(np.float64))

    machines, ids = EngineMachines(reading.engine, cap), np.empty(0, np.int64)
    machines.require_trees(_ROOM)
    return machines.load(
        reading.snapshots, convert, Records(src=ids, dst=ids, weight=np.empty(0)), cap // _ROOM
    )


def direction_of(plan: ReadPlan, reading: Reading, cap: int) -> Direction:
    """Raises if the input says nothing, but looks directed."""
    if plan.directed is not None:
        return Direction(plan.directed, "chosen")
    if plan.says_directed is False:
        return Direction(False, "declared")
    census = reading.edges
    if plan.says_directed or any(not ways & UNKNOWN and ways != BLANK | THERE for ways in census.ways):
        is_symmetric = not census.carried_tilt and _is_symmetric(census, reading, cap)
        return Direction(not is_symmetric, "symmetric" if is_symmetric else "declared")
    if share := census.pairs.one_way_share():
        raise may_be_directed(plan.name, f"some pairs of vertices both ways, and about {share:.0%} one way")
    if census.edges and not census.weighted_tilt and census.carried_tilt and plan.are_carried_by_name:
        raise may_be_directed(plan.name, "both directions, with different values to carry")
    return Direction(False, "unsaid")


def _is_symmetric(census: Census, reading: Reading, cap: int) -> bool:
    """The sum of hashes tells, unless an edge is repeated more often in one direction than in the other."""
    if not census.weighted_tilt:
        return True
    return not census.pairs.counts()[0] and not any(count_unequal_ways(_hashed_edges(reading, cap)))


def may_be_directed(name: str, evidence: str) -> InputError:
    return InputError(
        f"{name} does not say whether its edges have directions, but it lists {evidence}; pass "
        f"{option('directed', True)} to follow them, or {option('directed', False)} for two-way edges"
    )


def refuse_uneven_directions(name: str, edges: Table) -> None:
    """For a graph that says nothing of directions, and has a pair of vertices with several weights."""
    if uneven := count_unequal_ways(edges)[1]:
        raise may_be_directed(name, f"{count(uneven, 'pair')} of vertices both ways, at different weights")
