"""Which machines a table is on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from spanhop_spark.arrays import Array, match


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
