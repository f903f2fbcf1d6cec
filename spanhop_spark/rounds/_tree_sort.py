"""Sort in O(1/γ) rounds under any cap, down a tree of splitters (Goodrich, Sitchinava and Zhang).

No machine holds more of the tree than one node. The records go down in waves, each a sample that is
``fan_out`` times as large as the one before, and the last of all records. A wave passes the nodes that
earlier waves made, and makes the next level where it ends. Every node is copied to as many machines as a wave
needs to pass it. A wave follows just behind the one before, so the rounds grow as the height, and not as its
square.

A node owns a range of machine numbers, which it divides among its children. Most numbers stay unused.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from spanhop_spark.arrays import Array, Records, hash_rows, locate, order, salt
from spanhop_spark.rounds._program import Layout
from spanhop_spark.rounds._table import Table

# A child is cut to fit at least this many samples. Its true share then exceeds four times what they suggest
# with a probability below 1e-12, and a machine is planned to be a quarter full.
_LEAST_SAMPLES = 16
_SLACK = 4
_ADDRESS_BYTES = 12  # The columns ``first``, ``span`` and ``copy``.


@dataclass(frozen=True)
class _Waves:
    key: tuple[str, ...]
    height: int
    fan_out: float
    samples: int  # How many samples a node gives to each child.
    layout: Layout  # One wave's machine numbers after another's.

    @classmethod
    def plan(cls, table: Table, key: tuple[str, ...], room: int) -> _Waves:
        machines = table.machines
        share = machines.cap // (room + _ADDRESS_BYTES) // _SLACK
        # A node sends a copy of each of its splitters to each of ``fan_out`` machines.
        widest = max(2, min(share / _LEAST_SAMPLES, math.sqrt(share / 2)))
        height = max(1, math.ceil(math.log(table.rows / share, widest)))
        fan_out = (table.rows / share) ** (1 / height)
        tasks = machines.layout(math.ceil(table.rows / share)).tasks
        run = (2**31 - 1) // (height + 1) // tasks
        layout = Layout((height + 1) * run * tasks, tasks, run)
        return cls(key, height, fan_out, math.floor(share / fan_out), layout)

    @property
    def numbers(self) -> int:
        """How many machine numbers one wave has. The root owns them all."""
        return self.layout.run * self.layout.tasks

    def copies(self, wave: int, depth: int) -> int:
        return math.ceil(self.fan_out ** (wave - depth))

    def machine(self, wave: int, depth: int, nodes: Records, copy: Array) -> Array:
        return wave * self.numbers + nodes.first + copy * (nodes.span // self.copies(wave, depth))

    def draw(self, records: Records, *step: object) -> Array:
        """A number in [0, 1) for each key."""
        return (hash_rows(records.columns(self.key), salt(*step)) >> np.uint64(11)) * 2.0**-53


def sort_in_a_tree(table: Table, key: tuple[str, ...], room: int) -> Table:
    """Lower machines hold lower keys, with ``room`` bytes for each record. No two keys may be equal."""
    waves = _Waves.plan(table, key, room)
    levels: list[Table] = []  # For each depth, the nodes' copies on the machines of the current wave.
    for wave in range(waves.height + 1):
        levels = [_copy(waves, wave, depth, nodes) for depth, nodes in enumerate(levels)]
        records = _send(waves, wave, 0, _start(waves, wave, table))
        for depth, nodes in enumerate(levels):
            records = _send(waves, wave, depth + 1, records.map(partial(_descend, key), nodes))
        ordered = records.map(lambda each: each[order(each.columns(key))])
        levels.append(ordered.map(partial(_split, waves)))
    return ordered.select(*table.schema.names)


def _start(waves: _Waves, wave: int, table: Table) -> Table:
    """A wave's records, each with the ``first`` number and the ``span`` of the node that it is bound for."""

    def sample(records: Records) -> Records:
        if wave < waves.height:
            is_drawn = waves.draw(records, "wave") < waves.fan_out ** (wave - waves.height)
            records = records.select(*waves.key)[is_drawn]
        first = np.zeros(len(records), np.int32)
        return records.assign(first=first, span=first + waves.numbers)

    return table.map(sample)


def _send(waves: _Waves, wave: int, depth: int, records: Table) -> Table:
    """Send each record to any copy of its node."""

    def route(each: Records) -> Array:
        copy = waves.draw(each, "copy", depth) * waves.copies(wave, depth)
        return waves.machine(wave, depth, each, copy.astype(np.int32))

    return records.send("sort", waves.layout, route)


def _descend(key: tuple[str, ...], records: Records, node: Records) -> Records:
    child = locate(node[1:].columns(key), records.columns(key))
    span = records.span // max(len(node), 1)
    return records.assign(first=records.first + child * span, span=span)


def _split(waves: _Waves, ordered: Records) -> Records:
    """A node is one record for each of its children, with the least key of that child."""
    children = math.ceil(len(ordered) / waves.samples)
    starts = np.arange(children) * len(ordered) // max(children, 1)
    return ordered.select(*waves.key, "first", "span")[starts].assign(copy=np.zeros(children, np.int32))


def _copy(waves: _Waves, wave: int, depth: int, nodes: Table) -> Table:
    """Copy the nodes to this wave's machines from those of the wave before, which are fewer."""
    old, new = waves.copies(wave - 1, depth), waves.copies(wave, depth)

    def multiply(node: Records) -> Records:
        copies = np.arange(node.copy[0] if len(node) else new, new, old, dtype=np.int32)
        return node[np.tile(np.arange(len(node)), len(copies))].assign(copy=np.repeat(copies, len(node)))

    return nodes.map(multiply).send(
        "splitters", waves.layout, lambda each: waves.machine(wave, depth, each, each.copy)
    )
