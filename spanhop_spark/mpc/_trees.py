"""Find-min and broadcast, over an aggregation tree (Biswas et al., section 6).

Every key has a tree of its own, whose inner nodes are placed on machines by hash. No node has more
children than a small part of a machine can hold, so no key is too frequent. A key whose records
are known to share one machine needs no tree, and then no round.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from spanhop_spark.common import Array, Records, concatenate, hash_rows, look_up, match, minima, salt
from spanhop_spark.mpc._layout import Layout
from spanhop_spark.mpc._program import Route
from spanhop_spark.mpc._table import Table

Key = tuple[str, ...]
Condition = Callable[[Records], Array]


def by_hash(key: Key, layout: Layout) -> Route:
    machine_count, step = np.uint64(layout.machine_count), salt("place")
    return lambda records: hash_rows(records.columns(key), step) % machine_count


@dataclass(frozen=True)
class _Tree:
    key: Key
    fan_in: int
    levels: list[Layout]  # From the leaves' parents up to the roots.

    @classmethod
    def over(cls, table: Table, key: Key, values: Table | None = None, width: int = 0) -> _Tree:
        """The trees for those keys of ``table`` that can be on several machines."""
        machines, rows, leaves = table.machines, table.rows, table.layout.machine_count
        if _is_grouped(table, key):
            assert table.spans
            rows, leaves = min(rows, table.spans.machines * machines.cap // table.width), table.spans.longest
        rows += values.rows if values else 0
        # A node holds a record and a request from each child, and each names the machine it came from.
        room = max((values or table).width, width) + table.schema.select(*key).width + 12
        fan_in = max(2, machines.cap // room // 64)
        height = max(1, math.ceil(math.log(leaves, fan_in) - 1e-9))
        return cls(key, fan_in, [machines.hashed_layout(rows, room) for _ in range(height)])

    def route(self, level: int) -> Route:
        """Children whose ``leaf`` numbers agree modulo a power of the fan-in share a parent."""
        key, parents = self.key, min(self.fan_in ** (len(self.levels) - 1 - level), 2**31 - 1)
        if parents == 1:
            return by_hash(key, self.levels[level])
        place = by_hash((*key, "leaf"), self.levels[level])
        return lambda records: place(records.assign(leaf=records.leaf % parents))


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
    table: Table, key: Key, by: Key = (), *, where: Condition | None = None, carry: Key | None = None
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

    return _aggregate(table, key, table.map(least_chosen), least)


def count_by(table: Table, key: Key, each: str | None = None) -> Minima:
    """For each key, the ``count`` of its records, or the sum of their column ``each``.

    It climbs the same trees.
    """

    def add_up(records: Records) -> Records:
        distinct = records[minima(records.columns(key))]
        rows = look_up(distinct.columns(key), records.columns(key))
        return distinct.assign(count=np.bincount(rows, records.count, len(distinct)).astype(np.int64))

    def as_counts(records: Records) -> Records:
        return records.select(*key).assign(count=getattr(records, each) if each else np.ones(len(records)))

    return _aggregate(table, key, table.map(as_counts).map(add_up), add_up)


def distinct_values(table: Table, values: Callable[[Records], Array]) -> list[int]:
    """For the driver: the few small integers that ``values`` takes, in order."""
    found = table.map(lambda records: Records(value=np.unique(values(records)).astype(np.int32)))
    reply = find_minima(found, ("value",)).table().collect()
    table.machines.run(reply)
    return sorted(reply.records.value.tolist())


def _aggregate(table: Table, key: Key, local: Table, combine: Callable[[Records], Records]) -> Minima:
    """``local`` has a record for each key on each machine of ``table``."""
    travels = _travels(table, key)
    if travels is None:
        return Minima(key, local, None, None)
    tree = _Tree.over(table, key, width=local.width)
    climbing = _numbered(local.where(travels), "leaf")
    for level, layout in enumerate(tree.levels):
        climbing = climbing.send("find-min", layout, tree.route(level)).map(combine)
    in_place = local.where(lambda records: ~travels(records)) if _is_grouped(table, key) else None
    return Minima(key, in_place, climbing.select(*local.schema.names), tree)


def broadcast_values(
    values: Minima,
    table: Table,
    fields: dict[str, str],
    *,
    where: Condition | None = None,
    found: str | None = None,
) -> Table:
    """Give each record the values that were found for its key, as the columns ``{new: old}``.

    ``values`` comes from ``find_minima`` on these machines, or from ``keyed``. Records with no value,
    or for which ``where`` does not hold, get zeros, and False in the column named by ``found``.
    """
    key, names = values.key, tuple(dict.fromkeys((*values.key, *fields.values())))
    parts = [values.in_place.select(*names)] if values.in_place else []
    if values.at_roots and values.tree:
        travels = _travels(table, key) if values.in_place else None
        parts.append(_fetch(values.at_roots.select(*names), values.tree, table, [where, travels]))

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


def _fetch(at_roots: Table, tree: _Tree, table: Table, conditions: list[Condition | None]) -> Table:
    """Send each machine's keys up their trees, and the values back down the way the requests came."""
    key, names = tree.key, at_roots.schema.names

    def distinct_keys(records: Records) -> Records:
        chosen = np.ones(len(records), bool)
        for condition in filter(None, conditions):
            chosen &= condition(records)
        return records.select(*key)[minima(records.columns(key), where=chosen)]

    def answer(requests: Records, answers: Records) -> Records:
        rows = look_up(answers.columns(key), requests.columns(key))
        return answers.select(*names)[rows[rows >= 0]].assign(sender=requests.sender[rows >= 0])

    asking, trail = _numbered(table.map(distinct_keys), "leaf"), []
    for level, layout in enumerate(tree.levels):
        requests = _numbered(asking, "sender").send("broadcast", layout, tree.route(level))
        trail.append((requests, asking.layout))
        asking = requests.map(lambda records: records[minima(records.columns(key))])
    answers = at_roots
    for requests, below in reversed(trail):
        answers = requests.map(answer, answers).send("broadcast", below, lambda r: r.sender, ("sender",))
    return answers


def _is_grouped(table: Table, key: Key) -> bool:
    return table.spans is not None and table.spans.column == key[0]


def _travels(table: Table, key: Key) -> Condition | None:
    """Which records have a key that other machines may hold too. None if there is no such record."""
    if table.layout.machine_count == 1:
        return None
    if not _is_grouped(table, key):
        return lambda records: np.ones(len(records), bool)
    assert table.spans
    split = table.spans.split
    return (lambda records: match([split], records.columns(key[:1])).found()) if len(split) else None


def _numbered(table: Table, column: str) -> Table:
    return table.map_by_machine(
        lambda machine, records: records.assign(**{column: np.full(len(records), machine, np.int32)})
    )


def first_record(table: Table) -> Records | None:
    """For a message: one record of the table, if it has any."""
    records = table.machines.fetch(table.map(lambda records: records[:1]))
    return records[:1] if len(records) else None
