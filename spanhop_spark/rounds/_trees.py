"""Find-min and broadcast, over an aggregation tree (Biswas et al., section 6).

Every key has a tree of its own, whose inner nodes are placed on machines by hash. No node has more
children than a small part of a machine can hold, so no key is too frequent. A key whose records
are known to share one machine needs no tree, and then no round.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spanhop_spark.arrays import Array, Records, concatenate, hash_rows, look_up, match, minima, salt
from spanhop_spark.rounds._machines import Machines
from spanhop_spark.rounds._program import Layout, Route
from spanhop_spark.rounds._table import Table

Key = tuple[str, ...]
Condition = Callable[[Records], Array]
_Travels = Callable[[int, Records], Array]  # A condition that knows its machine's number.

_MACHINE_NUMBERS_BYTES = 12  # A record's ``leaf``, and a request's ``leaf`` and ``sender``.


@dataclass(frozen=True)
class Attempt:
    """One of ``count`` draws that run side by side. Their trees share machines, and so share rounds."""

    number: int = 0
    count: int = 1
    layouts: dict[tuple[int, int], Layout] = field(default_factory=dict)

    @classmethod
    def side_by_side(cls, count: int) -> list[Attempt]:
        first = cls(0, count)
        return [replace(first, number=number) for number in range(count)]

    def layout(self, machines: Machines, level: int, rows: int, room: int) -> Layout:
        layout = machines.hashed_layout(self.count * rows, room)
        return self.layouts.setdefault((level, layout.machine_count), layout)


def by_hash(key: Key, layout: Layout, attempt: int = 0) -> Route:
    machine_count = np.uint64(layout.machine_count)
    step = salt("place", attempt) if attempt else salt("place")
    return lambda records: hash_rows(records.columns(key), step) % machine_count


@dataclass(frozen=True)
class _Tree:
    key: Key
    fan_in: int
    levels: list[Layout]  # From the leaves' parents up to the roots.
    attempt: int

    @classmethod
    def over(
        cls,
        table: Table,
        key: Key,
        values: Table | None = None,
        width: int = 0,
        attempt: Attempt | None = None,
    ) -> _Tree:
        """The trees for those keys of ``table`` that can be on several machines."""
        machines, rows, leaves = table.machines, table.rows, table.layout.machine_count
        attempt = attempt or Attempt()
        if _is_grouped(table, key):
            assert table.spans
            rows, leaves = min(rows, table.spans.machines * machines.cap // table.width), table.spans.longest
        rows += values.rows if values else 0
        # A node holds a record and a request from each child, and each names the machine it came from.
        room = max((values or table).width, width) + table.schema.select(*key).width + _MACHINE_NUMBERS_BYTES
        # A half-full machine has 32 nodes, and room for 64. Under a small cap that makes the tree high.
        # Then a machine has 8 nodes of twice the size and room for 32, which hashing overflows no more often.
        fan_in, wider = (max(2, machines.cap // room // nodes) for nodes in (64, 32))
        if _height(leaves, wider) < _height(leaves, fan_in):
            fan_in, rows = wider, 2 * rows
        levels = [attempt.layout(machines, level, rows, room) for level in range(_height(leaves, fan_in))]
        return cls(key, fan_in, levels, attempt.number)

    def route(self, level: int) -> Route:
        """Children whose ``leaf`` numbers agree modulo a power of the fan-in share a parent."""
        key, parents = self.key, min(self.fan_in ** (len(self.levels) - 1 - level), 2**31 - 1)
        if parents == 1:
            return by_hash(key, self.levels[level], self.attempt)
        place = by_hash((*key, "leaf"), self.levels[level], self.attempt)
        return lambda records: place(records.assign(leaf=records.leaf % parents))


def _height(leaves: int, fan_in: int) -> int:
    return max(1, math.ceil(math.log(leaves, fan_in) - 1e-9))


@dataclass(frozen=True)
class Minima:
    """One record for each key: beside the key's records if they share a machine, else at its tree's root."""

    key: Key
    in_place: Table | None
    at_roots: Table | None
    tree: _Tree | None

    @property
    def parts(self) -> list[Table]:
        return [part for part in (self.in_place, self.at_roots) if part]

    def table(self) -> Table:
        return self.parts[0] if len(self.parts) == 1 else merge(self.parts, self.key)


def find_minima(
    table: Table,
    key: Key,
    by: Key = (),
    *,
    where: Condition | None = None,
    carry: Key | None = None,
    attempt: Attempt | None = None,
) -> Minima:
    """For each key, the record that is least in ``by``, among those for which ``where`` holds.

    The result has the columns ``key``, ``by`` and ``carry``, or all if ``carry`` is not given.
    """
    names = table.schema.names if carry is None else tuple(dict.fromkeys((*key, *by, *carry)))

    def least(records: Records) -> Records:
        return records[minima(records.columns(key), records.columns(by))]

    def least_chosen(records: Records) -> Records:
        chosen = where(records) if where else None
        return records.select(*names)[minima(records.columns(key), records.columns(by), chosen)]

    return aggregate(table, key, table.map(least_chosen), least, attempt)


def sums_by(table: Table, key: Key) -> Minima:
    """For each key, the sum of each other column."""
    names = [name for name in table.schema.names if name not in key]

    def add_up(records: Records) -> Records:
        distinct = records[minima(records.columns(key))]
        rows = look_up(distinct.columns(key), records.columns(key))
        sums = {name: np.zeros_like(getattr(distinct, name)) for name in names}
        for name, column in sums.items():
            np.add.at(column, rows, getattr(records, name))
        return distinct.assign(**sums)

    return aggregate(table, key, table.map(add_up), add_up)


def count_by(table: Table, key: Key, each: str | None = None) -> Minima:
    """For each key, the ``count`` of its records, or the sum of their column ``each``."""

    def as_counts(records: Records) -> Records:
        counts = getattr(records, each).astype(np.int64) if each else np.ones(len(records), np.int64)
        return records.select(*key).assign(count=counts)

    return sums_by(table.refine(as_counts), key)


def distinct_values(table: Table, values: Callable[[Records], Array]) -> list[int]:
    """For the driver: the few small integers that ``values`` takes, in order."""
    found = table.map(lambda records: Records(value=np.unique(values(records)).astype(np.int32)))
    reply = find_minima(found, ("value",)).table().collect()
    table.machines.run(reply)
    return sorted(reply.records.value.tolist())


def aggregate(
    table: Table,
    key: Key,
    local: Table,
    combine: Callable[[Records], Records],
    attempt: Attempt | None = None,
) -> Minima:
    """``local`` has a record for each key on each machine of ``table``. ``combine`` makes one of several."""
    travels = _travels(table, key)
    if travels is None:
        return Minima(key, local, None, None)
    tree = _Tree.over(table, key, width=local.width, attempt=attempt)
    climbing = local.map_by_machine(lambda machine, each: each[travels(machine, each)]).numbered("leaf")
    for level, layout in enumerate(tree.levels):
        climbing = climbing.send("find-min", layout, tree.route(level)).map(combine)
    in_place = None
    if _is_grouped(table, key):
        in_place = local.map_by_machine(lambda machine, each: each[~travels(machine, each)])
    return Minima(key, in_place, climbing.select(*local.schema.names), tree)


def broadcast_values(
    values: Minima,
    table: Table,
    fields: dict[str, str],
    *,
    where: Condition | None = None,
    found: str | None = None,
    requests: Requests | None = None,
) -> Table:
    """Give each record the values that were found for its key, as the columns ``{new: old}``.

    ``values`` comes from ``find_minima`` on these machines, or from ``keyed``. Records with no value,
    or for which ``where`` does not hold, get zeros, and False in the column named by ``found``.
    A caller that runs rounds before it has the values can send the ``requests`` up in those.
    """
    key, names = values.key, tuple(dict.fromkeys((*values.key, *fields.values())))
    parts = [values.in_place.select(*names)] if values.in_place else []
    if values.at_roots and values.tree:
        requests = requests or Requests.for_values(values, table, where)
        parts.append(requests.answered(values.at_roots.select(*names)))

    def attach(records: Records, *answers: Records) -> dict[str, Array]:
        known = concatenate(answers)
        matches = match(known.columns(key), records.columns(key), where(records) if where else None)
        columns = {new: matches.spread(getattr(known, old)) for new, old in fields.items()}
        return columns | ({found: matches.found()} if found else {})

    return table.assign(attach, *parts)


def keyed(values: Table, key: Key, table: Table) -> Minima:
    """Make ``values``, which may be anywhere and has each key at most once, ready for ``table``."""
    if table.layout.machine_count == 1 and values.layout is table.layout:
        return Minima(key, values, None, None)
    anywhere = table.map(lambda records: records)  # Drops the knowledge that keys share machines.
    tree = _Tree.over(anywhere, key, values)
    return Minima(key, None, values.send("broadcast", tree.levels[-1], by_hash(key, tree.levels[-1])), tree)


def merge(tables: Sequence[Table], key: Key, by: Key = ()) -> Table:
    """The union of tables with the same columns, with the least record for each key.

    A key must not be frequent.
    """
    rows = sum(table.rows for table in tables)
    layout = tables[0].machines.hashed_layout(rows, tables[0].width)
    first, *rest = (table.send("merge", layout, by_hash(key, layout)) for table in tables)

    def distinct(*parts: Records) -> Records:
        records = concatenate(parts)
        return records[minima(records.columns(key), records.columns(by))]

    return first.map(distinct, *rest, rows=rows)


def union(tables: Sequence[Table]) -> Table:
    """All records of tables with the same columns, in no order."""
    if len(tables) == 1:
        return tables[0]
    rows, names = sum(table.rows for table in tables), tables[0].schema.names
    layout = tables[0].machines.hashed_layout(rows, tables[0].width)
    first, *rest = (table.select(*names).deal_to(layout) for table in tables)
    return first.map(lambda *parts: concatenate(parts), *rest, rows=rows)


@dataclass(frozen=True)
class Requests:
    """Each machine's keys, on their way up the trees. The values come back down the way they went."""

    key: Key
    trail: list[tuple[Table, Layout]]  # At each level the requests, and the machines that they came from.

    @classmethod
    def for_values(cls, values: Minima, table: Table, where: Condition | None = None) -> Requests:
        key, tree = values.key, values.tree
        travels = _travels(table, key) if values.in_place else None
        assert tree

        def distinct_keys(machine: int, records: Records) -> Records:
            chosen = where(records) if where else np.ones(len(records), bool)
            if travels:
                chosen = chosen & travels(machine, records)
            return records.select(*key)[minima(records.columns(key), where=chosen)]

        asking, trail = table.map_by_machine(distinct_keys).numbered("leaf"), []
        for level, layout in enumerate(tree.levels):
            requests = asking.numbered("sender").send("broadcast", layout, tree.route(level))
            trail.append((requests, asking.layout))
            asking = requests.map(lambda records: records[minima(records.columns(key))])
        return cls(key, trail)

    @property
    def at_roots(self) -> Table:
        return self.trail[-1][0]

    def answered(self, at_roots: Table) -> Table:
        key, names = self.key, at_roots.schema.names

        def answer(requests: Records, answers: Records) -> Records:
            rows = look_up(answers.columns(key), requests.columns(key))
            return answers.select(*names)[rows[rows >= 0]].assign(sender=requests.sender[rows >= 0])

        answers = at_roots
        for requests, below in reversed(self.trail):
            answers = requests.map(answer, answers).send("broadcast", below, lambda r: r.sender, ("sender",))
        return answers


def _is_grouped(table: Table, key: Key) -> bool:
    return table.spans is not None and table.spans.column == key[0]


def _travels(table: Table, key: Key) -> _Travels | None:
    """Which records have a key that other machines may hold too. None if there is no such record."""
    if table.layout.machine_count == 1:
        return None
    if not _is_grouped(table, key):
        return lambda _, records: np.ones(len(records), bool)
    assert table.spans
    is_split, column = table.spans.is_split, key[0]
    if not table.spans.machines:
        return None
    return lambda machine, records: is_split(machine, getattr(records, column))


def first_record(table: Table) -> Records | None:
    """One record of the table, if it has any, to show in a message to the user."""
    records = table.machines.fetch(table.map(lambda records: records[:1]))
    return records[:1] if len(records) else None
