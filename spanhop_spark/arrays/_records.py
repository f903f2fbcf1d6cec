"""What one machine holds: named NumPy columns of one length."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from spanhop_spark.arrays._compiled import Array
from spanhop_spark.arrays._ordering import gather, order, run_starts


class Records:
    """Columns are attributes (``edges.weight``); indexing selects rows. Never changed in place."""

    def __init__(self, /, **columns: Array) -> None:
        self.__dict__ = columns

    def __getattr__(self, name: str) -> Array:
        raise AttributeError(f"no column {name!r} among {list(vars(self))}")

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, rows: Array | slice) -> Records:
        if isinstance(rows, slice):
            return Records(**{name: column[rows] for name, column in vars(self).items()})
        if rows.dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        return Records(**{name: gather(column, rows) for name, column in vars(self).items()})

    def __repr__(self) -> str:
        return f"Records({vars(self)})"

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(vars(self))

    @property
    def width(self) -> int:
        """Bytes in one record."""
        return sum(column.itemsize for column in vars(self).values())

    @property
    def nbytes(self) -> int:
        return len(self) * self.width

    def chunks(self, rows: int) -> Iterator[Records]:
        """Views of the records, ``rows`` at a time."""
        return (self[first : first + rows] for first in range(0, len(self), rows))

    def columns(self, names: Iterable[str]) -> list[Array]:
        return [getattr(self, name) for name in names]

    def select(self, /, *names: str, **renamed: str) -> Records:
        """Keep the named columns, and take ``new="old"`` under its new name."""
        sources = {name: name for name in names} | renamed
        return Records(**{new: getattr(self, old) for new, old in sources.items()})

    def drop(self, *names: str) -> Records:
        return self.select(*(name for name in self.names if name not in names))

    def assign(self, /, **columns: Array) -> Records:
        return Records(**(vars(self) | columns))

    def emptied(self) -> Records:
        """No rows, the same columns: this serves as a schema."""
        return Records(**{name: np.empty(0, column.dtype) for name, column in vars(self).items()})


def concatenate(parts: Sequence[Records]) -> Records:
    if len(parts) == 1:
        return parts[0]
    return Records(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in parts[0].names})


def sums_by_key(records: Records, key: Sequence[str]) -> Records:
    """Each key once, in order, with the sums of the other columns."""
    if not len(records):
        return records
    records = records[order(records.columns(key))]
    starts = run_starts(records.columns(key))
    others = (name for name in records.names if name not in key)
    return records[starts].assign(
        **{name: np.add.reduceat(getattr(records, name), starts) for name in others}
    )
