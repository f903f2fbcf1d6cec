"""Which machines a table is on."""

from __future__ import annotations

from dataclasses import dataclass

from spanhop_spark.common import Array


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
    """Says that equal values of ``column`` share a machine, but for a few that fill several."""

    column: str
    split: Array  # The values that span several machines.
    longest: int  # The most machines that one value spans.
    machines: int  # The machines that hold a split value, at most.
