"""Sort: a sample sort whose sample is itself sorted on machines (Goodrich, Sitchinava and Zhang)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records, concatenate, locate, minima, order, run_starts, salt, uniform
from spanhop_spark.rounds._table import Table

# Machines are not made smaller than this merely to keep more cores busy.
_WORTH_A_TASK = 4 * 2**20
REGION_SHIFT = 32  # The bits of a group's number above these name its region.


@dataclass(frozen=True)
class Splitters:
    """The least key of every machine but the first."""

    keys: Records

    def machine_of(self, *key: Array) -> Array:
        return locate(self.keys.columns(self.keys.names), key)

    def first_machine_of(self, groups: Array) -> Array:
        return self.machine_of(groups, np.full(len(groups), np.iinfo(groups.dtype).min, groups.dtype))

    def inside(self) -> Array:
        """For a sort by groups: which splitters fall inside a group, not before it."""
        _, second = self.keys.columns(self.keys.names)
        return second != np.iinfo(second.dtype).min

    def split_groups(self) -> Array:
        """For a sort by groups: the groups that span machines."""
        return np.unique(getattr(self.keys, self.keys.names[0])[self.inside()])


def sort_table(
    table: Table,
    key: tuple[str, ...],
    room: int,
    *,
    groups: bool = False,
    regions: bool = False,
    combine: Callable[[Table], Table] | None = None,
    along: Sequence[Table] = (),
) -> tuple[Table, Splitters]:
    """Sort so that lower machines hold lower keys, leaving ``room`` bytes for each record.

    Equal keys end on one machine. If a key may be frequent, ``combine`` must reduce its records to one;
    it is handed a table that is sorted on each machine, and only if the sample shows the need.

    With ``groups`` the key is two integers, and records that share the first stay on one machine unless they
    would fill it. Such a group gets machines of its own, with twice the room. With ``regions`` too, a machine
    ends between two regions where it can.

    The tables ``along`` are delivered with the sample, if one is drawn. Tables of one round share their
    files, so with the sort itself they would keep all of that on the disk.
    """
    machines = table.machines
    if table.rows * room <= machines.cap:
        return _sort_each(table.gather(), key), Splitters(table.schema.select(*key))

    share = min(machines.cap, max(_WORTH_A_TASK, 5 * table.rows * room // (4 * machines.cores))) // room
    stride = max(1, share // min(max(share // 8, 96), 2048))
    expected = share / stride
    # A machine gets six standard deviations fewer samples than a full one would hold.
    quota = max(2, int(expected - 6 * math.sqrt(expected * (1 - 1 / stride))))
    splitters, repeats = _choose_splitters(table, key, stride, quota, groups, regions, along)
    if combine and repeats > math.sqrt(expected):
        table = combine(_sort_each(table, key))
    layout = machines.layout(len(splitters.keys) + 1)
    spread = table.send("sort", layout, lambda records: splitters.machine_of(*records.columns(key)))
    return _sort_each(spread, key), splitters


def _sort_each(table: Table, key: tuple[str, ...]) -> Table:
    return table.map(lambda records: records[order(records.columns(key))])


def _choose_splitters(
    table: Table,
    key: tuple[str, ...],
    stride: int,
    quota: int,
    groups: bool,
    regions: bool,
    along: Sequence[Table],
) -> tuple[Splitters, int]:
    """Return splitters that leave ``quota`` samples to a machine, and how many samples were repeats."""
    machines = table.machines

    def draw(machine: int, records: Records) -> Records:
        strata = np.arange(0, len(records), stride)
        rows = strata + (uniform(strata, salt("sample", machine)) * stride).astype(np.int64)
        return records.select(*key)[rows[rows < len(records)]]

    draws = table.map_by_machine(draw, rows=table.rows // stride + table.layout.machine_count)
    distinct = draws.map(lambda records: records[minima(records.columns(key))])
    count = draws.tally(lambda records: {"drawn": len(records)})
    room = 2 * distinct.width
    sample = (distinct.gather() if distinct.rows * room <= machines.cap else distinct).stay()
    with machines.step("sample"):
        machines.run(sample, count, *along)

    with machines.step("splitters"):
        ordered, coarse = sort_table(sample, key, room, groups=groups, regions=regions)
        split = coarse.split_groups() if groups else None
        fine = ordered.map(lambda records: _cut(records, quota, split, regions)).collect()
        machines.run(fine)
    keys = concatenate([coarse.keys, fine.records])
    return Splitters(keys[order(keys.columns(key))]), count["drawn"] - sample.rows


def _cut(sample: Records, quota: int, split: Array | None, regions: bool) -> Records:
    """The splitters inside one machine's stretch of the sorted sample.

    ``split`` is None unless this is a sort by groups. It then names the groups that are known to be
    large, though this machine may see little of them.
    """
    columns, total = sample.columns(sample.names), len(sample)
    keys = run_starts(columns)
    starts = keys if split is None else run_starts(columns[:1])
    bounds = np.append(starts, total)
    is_large = np.diff(bounds) > quota
    if split is not None:
        is_large |= np.isin(columns[0][starts], split)
    large = np.append(starts[is_large], total)
    borders = run_starts([columns[0].astype(np.int64) >> REGION_SHIFT])[1:] if regions else starts[:0]

    cuts, start = [], 0
    while start < total:
        next_large = large[np.searchsorted(large, start)]
        if next_large > start:
            end = min(next_large, bounds[np.searchsorted(bounds, start + quota, "right") - 1])
            nearby = borders[slice(*np.searchsorted(borders, [start + quota // 2, end], "right"))]
            start = nearby[-1] if len(nearby) and end < next_large else end
        else:
            end = bounds[np.searchsorted(bounds, start, "right")]
            inner = keys[np.searchsorted(keys, start) : np.searchsorted(keys, end)]
            cuts += _even_cuts(inner, end, quota // 2)
            start = end
        cuts.append(start)

    rows = np.array(cuts[:-1], np.int64)
    splitters = sample[rows]
    if split is None:
        return splitters
    first, second = columns[0][rows], columns[1][rows]
    second[np.isin(rows, starts)] = np.iinfo(second.dtype).min
    # A large group keeps its machines to itself.
    at_border = np.isin(rows, borders) & ~np.isin(rows, large)
    first[at_border] = first[at_border].astype(np.int64) >> REGION_SHIFT << REGION_SHIFT
    return splitters.assign(**{sample.names[0]: first, sample.names[1]: second})


def _even_cuts(allowed: Array, end: int, quota: int) -> list[int]:
    """Cut ``allowed[0]:end`` at allowed rows, into pieces of ``quota`` rows or of a single key."""
    cuts, i = [], 0
    while end - allowed[i] > quota and i + 1 < len(allowed):
        i = max(i + 1, int(np.searchsorted(allowed, allowed[i] + quota, "right")) - 1)
        cuts.append(allowed[i])
    return cuts
