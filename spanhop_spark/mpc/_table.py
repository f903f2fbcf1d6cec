"""Records spread over machines, and the lazy steps that make one table from others."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spanhop_spark._compiled import Array
from spanhop_spark.mpc._hashing import salt, uniform
from spanhop_spark.mpc._records import Records

if TYPE_CHECKING:
    from spanhop_spark.mpc._cluster import Cluster

Kernel = Callable[..., Records]
Route = Callable[[Records], Array]


@dataclass(frozen=True, eq=False)
class Layout:
    """A set of machines. Tables with the very same layout stand side by side on them."""

    machines: int
    tasks: int
    run: int = 1  # Consecutive machines that one task works through.

    def task_of(self, machines: Array) -> Array:
        return machines // self.run % self.tasks


ONE_MACHINE = Layout(machines=1, tasks=1)


@dataclass(frozen=True)
class Spans:
    """Says that equal values of ``column`` share a machine, but for a few that fill several."""

    column: str
    split: Array  # The values that span several machines.
    longest: int  # The most machines that one value spans.
    machines: int  # The machines that hold a split value, at most.


@dataclass(frozen=True)
class Computed:
    kernel: Kernel  # (machine, *records) -> records
    inputs: tuple[Table, ...]


@dataclass(frozen=True)
class Sent:
    source: Table
    route: Route | None  # None leaves every record where it is.
    purpose: str


@dataclass(frozen=True)
class Stored:
    handle: Any  # The cluster's own reference to the data.
    streamed: bool = False  # Read from the input as it goes, so that no other table can stand beside it.


class Table:
    """Records on machines. Nothing is computed or sent until ``Cluster.run`` needs it.

    Kernels are pure functions of records. Each is first called on no rows, on the driver, to learn
    the columns that it returns.
    """

    _numbers = itertools.count()

    def __init__(
        self, cluster: Cluster, layout: Layout, schema: Records, rows: int, origin: Computed | Sent | Stored
    ) -> None:
        self.cluster, self.layout, self.origin = cluster, layout, origin
        self.schema = schema.emptied()
        self.rows = rows  # Exact once the table is stored; until then an upper bound.
        self.spans: Spans | None = None
        self.number = next(self._numbers)

    @property
    def width(self) -> int:
        return self.schema.width

    def map(self, kernel: Kernel, *others: Table, rows: int | None = None) -> Table:
        """Apply ``kernel`` on each machine.

        ``rows`` bounds the result if it can be longer than this table.
        """
        return self.map_by_machine(lambda _, *records: kernel(*records), *others, rows=rows)

    def map_by_machine(
        self, kernel: Kernel, *others: Table, rows: int | None = None, schema: Records | None = None
    ) -> Table:
        """As ``map``, with the machine's number first. Given a ``schema``, the driver calls no kernel."""
        inputs = (self, *others)
        assert all(table.layout is self.layout for table in others), "the tables are on different machines"
        if schema is None:
            schema = kernel(0, *(table.schema for table in inputs))
        rows = self.rows if rows is None else rows
        return Table(self.cluster, self.layout, schema, rows, Computed(kernel, inputs))

    def assign(self, kernel: Callable[..., dict[str, Array]], *others: Table) -> Table:
        """Add or replace the columns that ``kernel`` returns. It must leave the sort key alone."""
        return self._in_place(self.map(lambda own, *more: own.assign(**kernel(own, *more)), *others))

    def where(self, condition: Callable[[Records], Array]) -> Table:
        return self.refine(lambda records: records[condition(records)])

    def refine(self, kernel: Kernel) -> Table:
        """As ``map``, for a kernel that keeps some of the records and leaves their sort key alone."""
        return self._in_place(self.map(kernel))

    def select(self, /, *names: str, **renamed: str) -> Table:
        selected = self.map(lambda records: records.select(*names, **renamed))
        return self._in_place(selected) if self.spans and self.spans.column in names else selected

    def _in_place(self, derived: Table) -> Table:
        derived.spans = self.spans
        return derived

    def send(self, purpose: str, layout: Layout, route: Route, without: tuple[str, ...] = ()) -> Table:
        """Move each record to the machine that ``route`` names. Records arrive in their senders' order.

        The columns ``without`` serve the route alone, and stay behind.
        """
        if self.layout is layout is ONE_MACHINE:
            return self.map(lambda records: records.drop(*without))
        return Table(self.cluster, layout, self.schema.drop(*without), self.rows, Sent(self, route, purpose))

    def stay(self) -> Table:
        """The same records, computed once and then kept on their machines."""
        if not isinstance(self.origin, Computed):
            return self
        return self._in_place(Table(self.cluster, self.layout, self.schema, self.rows, Sent(self, None, "")))

    def stored(self) -> Table:
        """``stay``, and run the rounds for it now."""
        staying = self.stay()
        self.cluster.run(staying)
        return staying

    def gather(self) -> Table:
        return self.send("gather", ONE_MACHINE, lambda records: np.zeros(len(records), np.int32))

    def dealt(self, room: int) -> Table:
        """The records spread evenly, in no order, over machines that have ``room`` bytes for each."""
        return self.deal(self.cluster.hashed_layout(self.rows, room))

    def deal(self, layout: Layout) -> Table:
        machines, number = layout.machines, self.number

        def address(machine: int, records: Records) -> Records:
            return records.assign(
                to=(uniform(np.arange(len(records)), salt("deal", number, machine)) * machines)
            )

        return self.map_by_machine(address).send("deal", layout, lambda records: records.to, ("to",))

    def collect(self) -> Reply:
        """The records themselves, for the driver. They count against its cap."""
        return Reply(self, summed=False)

    def tally(self, counters: Callable[[Records], dict[str, Any]]) -> Reply:
        """The sums over all machines of the integers that ``counters`` returns."""

        def count(records: Records) -> Records:
            return Records(**{name: np.array([value], np.int64) for name, value in counters(records).items()})

        return Reply(self.map(count), summed=True)


class Reply:
    """What the machines tell the driver. It can be read after ``Cluster.run``."""

    records: Records

    def __init__(self, source: Table, summed: bool) -> None:
        self.source: Table | None = source
        self.summed = summed

    def __getitem__(self, counter: str) -> int:
        return int(getattr(self.records, counter).sum())
