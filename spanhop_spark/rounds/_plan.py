"""The plan of a computation: where each table comes from, and which can be made in the next round."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spanhop_spark.arrays import Records
from spanhop_spark.rounds._program import Kernel, Layout, Route


@dataclass(frozen=True)
class FromKernel:
    kernel: Kernel  # (machine, *records) -> records
    inputs: tuple[Node, ...]
    is_mail: bool = False  # Mail from a lone machine to itself needs no round while there is room.


@dataclass(frozen=True)
class FromMail:
    source: Node
    route: Route | None  # None leaves every record where it is.
    purpose: str


@dataclass(frozen=True)
class FromStorage:
    handle: Any  # The machines' own reference to the data.
    streamed: bool = False  # Read from the input as it goes, so that no other table can stand beside it.


Origin = FromKernel | FromMail | FromStorage


class Node:
    """A table as the plan sees it. Once its round has run, its origin is ``FromStorage``."""

    _numbers = itertools.count()

    def __init__(self, layout: Layout, schema: Records, rows: int, origin: Origin) -> None:
        self.layout, self.origin = layout, origin
        self.schema = schema.emptied()
        self.rows = rows  # Exact once the table is stored; until then an upper bound.
        self.number = next(self._numbers)
        self.is_expendable = False  # Whether its holder lets an algorithm free it, once that has used it.
        self.stream: int | None = None  # The number of the streamed table that computing this one reads.
        if isinstance(origin, FromKernel):
            self.stream = origin.inputs[0].stream
        elif isinstance(origin, FromStorage) and origin.streamed:
            self.stream = self.number

    @property
    def width(self) -> int:
        return self.schema.width

    @property
    def handle(self) -> Any:
        assert isinstance(self.origin, FromStorage), "the table is not stored"
        assert self.origin.handle is not None, "the table has been freed"
        return self.origin.handle


class Reply:
    """What the machines tell the driver. It can be read after ``Machines.run``.

    With a ``fold``, such as ``np.add``, each task makes one record of all that its machines tell.
    """

    records: Records

    def __init__(self, source: Node, fold: np.ufunc | None = None) -> None:
        self.source: Node | None = source
        self.fold = fold

    def __getitem__(self, counter: str) -> int:
        assert self.fold
        return int(self.fold.reduce(getattr(self.records, counter), initial=0))


Goal = Node | Reply  # What a round can deliver.


def source_of(goal: Goal) -> Node:
    source = goal.source if isinstance(goal, Reply) else getattr(goal.origin, "source", None)
    assert source is not None
    return source


def upstream(tables: Sequence[Node]) -> list[Node]:
    """The tables and all that they are computed from on the same machines, inputs first."""
    found: dict[int, Node] = {}
    waiting = list(tables)
    while waiting:
        table = waiting.pop()
        if table.number not in found:
            found[table.number] = table
            if isinstance(table.origin, FromKernel):
                waiting.extend(table.origin.inputs)
    return sorted(found.values(), key=lambda table: table.number)


def stored_inputs(table: Node) -> list[Node]:
    """The stored tables that ``table`` is computed from."""
    return [each for each in upstream([table]) if isinstance(each.origin, FromStorage)]


def free_if_unread(tables: Sequence[Node], wanted: Sequence[Goal]) -> None:
    """Let go of stored tables of the same machines, if no round for ``wanted`` is left that runs there."""
    if tables and all(source_of(goal).layout is not tables[0].layout for goal in _ready(wanted)):
        for table in tables:
            table.origin = FromStorage(None)


def really_send(goal: Goal) -> bool:
    """Give rounds of their own to the mail that a lone machine sends itself on the way to the goal.

    The goal's round then reads that mail alone, and not all that it was made from. False if there is none.
    """
    has_mail = False
    for table in upstream([source_of(goal)]):
        if isinstance(table.origin, FromKernel) and table.origin.is_mail and table.stream is None:
            source = Node(table.layout, table.schema, table.rows, replace(table.origin, is_mail=False))
            table.origin, has_mail = FromMail(source, None, ""), True
    return has_mail


def next_round(wanted: Sequence[Goal]) -> list[Goal]:
    """Goals that ``wanted`` needs, that wait for no other, and that can share a round. Empty at the end."""
    ready = _ready(wanted)
    return [goal for goal in ready if _place(goal) == _place(ready[0])]


def _place(goal: Goal) -> tuple[Layout, int | None]:
    """The machines that make the goal, and the streamed table that they read for it."""
    return source_of(goal).layout, source_of(goal).stream


def _ready(wanted: Sequence[Goal]) -> list[Goal]:
    ready, seen = [], set()
    waiting = list(filter(_is_undelivered, wanted))
    for goal in waiting:  # The list grows as it is walked.
        if id(goal) not in seen:
            seen.add(id(goal))
            missing = list(filter(_is_undelivered, upstream([source_of(goal)])))
            waiting.extend(missing)
            if not missing:
                ready.append(goal)
    return ready


def _is_undelivered(goal: Goal) -> bool:
    return goal.source is not None if isinstance(goal, Reply) else isinstance(goal.origin, FromMail)
