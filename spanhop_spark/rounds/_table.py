"""Records spread over machines, and the lazy steps that make one table from others."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array, Records, salt, uniform
from spanhop_spark.common import TUNING
from spanhop_spark.rounds._machines import Machines
from spanhop_spark.rounds._plan import FromKernel, FromMail, Node, Origin, Reply
from spanhop_spark.rounds._program import ONE_MACHINE, Kernel, Layout, Route, Spans


class Table(Node):
    """Records on machines. Nothing is computed or sent until ``Machines.run`` needs it.

    Kernels are pure functions of records. Each is first called on no rows, on the driver, to learn
    the columns that it returns.
    """

    def __init__(
        self, machines: Machines, layout: Layout, schema: Records, rows: int, origin: Origin
    ) -> None:
        super().__init__(layout, schema, rows, origin)
        self.machines = machines
        self.spans: Spans | None = None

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
        if any(table.stream != self.stream for table in others):
            # A round that streams a table reads no other, so what comes from a stream is stored first.
            inputs = tuple(table if table.stream is None else table.stay() for table in inputs)
        if schema is None:
            schema = kernel(0, *(table.schema for table in inputs))
        rows = self.rows if rows is None else rows
        return Table(self.machines, self.layout, schema, rows, FromKernel(kernel, inputs))

    def assign(self, kernel: Callable[..., dict[str, Array]], *others: Table) -> Table:
        """Add or replace the columns that ``kernel`` returns. It must leave the sort key alone."""
        return self._in_place(self.map(lambda own, *more: own.assign(**kernel(own, *more)), *others))

    def numbered(self, column: str) -> Table:
        """The table with the number of each record's machine in ``column``."""
        return self.map_by_machine(
            lambda machine, records: records.assign(**{column: np.full(len(records), machine, np.int32)})
        )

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
        origin: Origin = FromMail(self, route, purpose)
        if self.layout is layout is ONE_MACHINE:
            origin = FromKernel(lambda _, records: records.drop(*without), (self,), is_mail=True)
        return Table(self.machines, layout, self.schema.drop(*without), self.rows, origin)

    def stay(self) -> Table:
        """The same records, computed once and then kept on their machines."""
        if not isinstance(self.origin, FromKernel):
            return self
        return self._in_place(
            Table(self.machines, self.layout, self.schema, self.rows, FromMail(self, None, ""))
        )

    def stored(self) -> Table:
        """``stay``, and run the rounds for it now."""
        staying = self.stay()
        self.machines.run(staying)
        return staying

    def gather(self) -> Table:
        return self.send("gather", ONE_MACHINE, lambda records: np.zeros(len(records), np.int32))

    def rebalance(self, room: int) -> Table:
        """The records spread evenly, in no order, over machines that have ``room`` bytes for each."""
        return self.deal_to(self.machines.hashed_layout(self.rows, room))

    def for_all_cores(self) -> Table:
        """A large table of one machine, in pieces that several tasks can write. Any other stays as it is."""
        pieces = min(self.machines.cores, self.rows * self.width // TUNING.table_worth_a_file)
        if self.layout is not ONE_MACHINE or pieces < 2:
            return self
        return self.send(
            "split", Layout(pieces, pieces), lambda records: np.arange(len(records)) * pieces // len(records)
        )

    def deal_to(self, layout: Layout) -> Table:
        """Send each record to a random machine of ``layout``."""
        machine_count, number = layout.machine_count, self.number

        def address(machine: int, records: Records) -> Records:
            draws = uniform(np.arange(len(records)), salt("deal", number, machine))
            return records.assign(to=draws * machine_count)

        return self.map_by_machine(address).send("deal", layout, lambda records: records.to, ("to",))

    def rows_before(self) -> Array:
        """For each machine, how many records the machines before it hold. This takes a round, now."""
        reply = self.map_by_machine(
            lambda machine, records: Records(machine=np.array([machine]), count=np.array([len(records)]))
        ).collect()
        self.machines.run(reply)
        counts = np.bincount(reply.records.machine, reply.records.count, self.layout.machine_count)
        return (np.cumsum(counts) - counts).astype(np.int64)

    def collect(self) -> Reply:
        """The records themselves, for the driver. They count against its cap."""
        return Reply(self)

    def tally(self, counters: Callable[[Records], dict[str, Any]], fold: np.ufunc = np.add) -> Reply:
        """The sums over all machines of the integers that ``counters`` returns, or another ``fold``."""

        def count(records: Records) -> Records:
            return Records(**{name: np.array([value], np.int64) for name, value in counters(records).items()})

        return Reply(self.map(count), fold)
