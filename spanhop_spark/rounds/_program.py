"""Which machines a table is on, what each does in one round, and what it reports afterwards."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from spanhop_spark.arrays import Array, Records, concatenate, group_by_bin, match, row_type, scatter
from spanhop_spark.common import format_size
from spanhop_spark.errors import SpanhopError, option

Kernel = Callable[..., Records]
Route = Callable[[Records], Array]

_MOST_BINS_FOR_A_RECORD = 32  # With more machines per record, sorting is quicker than counting for each.


@dataclass(frozen=True, eq=False)
class Layout:
    """A set of machines. Tables with the very same layout stand side by side on them."""

    machine_count: int
    tasks: int
    run: int = 1  # Consecutive machines that one task works through.

    def task_of(self, machines: Array) -> Array:
        return machines // self.run % self.tasks


ONE_MACHINE = Layout(machine_count=1, tasks=1)


@dataclass(frozen=True)
class Spans:
    """A promise that equal values of ``column`` share a machine, but for a few that span several."""

    column: str
    is_split: Callable[[int, Array], Array]  # Given a machine's number, which of its values are split.
    longest: int  # The most machines that one value spans.
    machines: int  # The machines that hold a split value, at most.

    @classmethod
    def listing(cls, column: str, split: Array, lengths: Array) -> Spans:
        """Spans for ``split`` values that are few enough to list. Each spans ``lengths`` machines."""

        def is_split(_: int, values: Array) -> Array:
            return match([split], [values]).found()

        return cls(column, is_split, int(lengths.max(initial=1)), int(lengths.sum()))


class OverCap(SpanhopError):
    """A machine would hold or send too much."""


class RoundTooHeavy(OverCap):
    """The tables that a round reads or sends are too much together. Fewer at a time may fit."""


@dataclass(frozen=True)
class Step:
    table: int
    kernel: Kernel
    inputs: tuple[int, ...]


@dataclass(frozen=True)
class Output:
    source: int
    table: int
    schema: Records
    layout: Layout
    route: Route | None


@dataclass(frozen=True)
class Mail:
    """One machine's part of an output: ``counts[i]`` consecutive records go to ``receivers[i]``."""

    output: int
    records: Records
    receivers: Array
    counts: Array


@dataclass
class Report:
    """The counters of one task, which may work through several machines."""

    machines: int = 0
    peak: int = 0
    received: int = 0
    sent: int = 0
    moved: tuple[int, int] | None = None  # The bytes received and sent, where records travel in fewer.
    rows: dict[int, int] = field(default_factory=dict)
    replies: dict[int, list[tuple[int, Records]]] = field(default_factory=dict)
    error: SpanhopError | None = None


@dataclass(frozen=True)
class Program:
    """A round, stripped of everything that cannot travel to a machine. Tables go by their numbers."""

    name: str
    cap: int
    is_alone: bool  # Among several machines an empty one does nothing. A lone one always runs.
    inputs: dict[int, Records]  # Schemas.
    steps: list[Step]
    outputs: list[Output]
    replies: list[tuple[int, np.ufunc | None]]  # A table, and how it is folded.

    def check(self, load: int) -> int:
        if load > self.cap:
            raise RoundTooHeavy(
                f"a machine needs {format_size(load)} in round '{self.name}', over the cap of "
                f"{format_size(self.cap)}; raise {option('machine_memory')}"
            )
        return load

    def run(self, machine: int, tables: dict[int, Records], report: Report) -> Iterator[Mail]:
        """Do one machine's work. ``tables`` is consumed, so that memory is freed as early as possible."""
        received = self.check(sum(records.nbytes for records in tables.values()))
        tables.update({table: schema for table, schema in self.inputs.items() if table not in tables})
        wanted = {output.source for output in self.outputs} | {table for table, _ in self.replies}
        last_use = {table: step for step in self.steps for table in step.inputs}
        for step in self.steps:
            tables[step.table] = step.kernel(machine, *(tables[table] for table in step.inputs))
            for table in set(step.inputs) - wanted:
                if last_use[table] is step:
                    del tables[table]

        sent = sum(len(tables[output.source]) * output.schema.width for output in self.outputs)
        report.machines += 1
        report.peak = max(report.peak, received, self.check(sent))
        report.received += received
        report.sent += sent
        for i, (table, fold) in enumerate(self.replies):
            replies = report.replies.setdefault(i, [])
            replies.append((machine, tables[table]))
            if fold:
                parts = vars(concatenate([records for _, records in replies]))
                folded = {name: fold.reduce(column, keepdims=True) for name, column in parts.items()}
                replies[:] = [(machine, Records(**folded))]
        for i, output in enumerate(self.outputs):
            records = tables[output.source]
            report.rows[i] = report.rows.get(i, 0) + len(records)
            if len(records):
                yield _address(i, records, machine, output)


def _address(index: int, records: Records, machine: int, output: Output) -> Mail:
    content = records.select(*output.schema.names)
    if output.route is None or output.layout.machine_count == 1:
        only = machine if output.route is None else 0
        return Mail(index, content, np.array([only]), np.array([len(records)]))
    destinations = output.route(records).astype(np.int32, copy=False)
    if output.layout.machine_count > _MOST_BINS_FOR_A_RECORD * len(records):
        in_order = content[np.argsort(destinations, kind="stable")]
        return Mail(index, in_order, *np.unique(destinations, return_counts=True))
    rank = np.empty(len(records), row_type(len(records)))
    counts = group_by_bin(destinations, output.layout.machine_count, rank)
    by_receiver = Records(**{name: scatter(column, rank) for name, column in vars(content).items()})
    receivers = np.flatnonzero(counts)
    return Mail(index, by_receiver, receivers, counts[receivers])
