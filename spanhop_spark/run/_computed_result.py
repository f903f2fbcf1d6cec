"""A result whose rows the driver has worked out: one for each vertex, or for each edge."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array
from spanhop_spark.engine import Batches, Engine, InProcessEngine, Numbers
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.graph import Ids, ids_in
from spanhop_spark.run._index_work import keep_for_the_session, on_spark
from spanhop_spark.store import Distribution, Draft
from spanhop_spark.workspace import BaseResult, ResultRows, Rows

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_ROWS_FOR_A_TASK = 2**22
_BINS = 20  # Of a column's histogram.
_TOP = 10  # How many of a column's highest rows the manifest lists.


@dataclass(frozen=True)
class _Table:
    id_arrays: dict[str, Array]
    ends: Sequence[Array]  # The first columns, in vertex numbers.
    columns: Sequence[Array]
    schema: pa.Schema

    def rows(self, batches: Batches) -> Batches:
        """The rows whose numbers are in the batches."""
        ids = ids_in(self.id_arrays)
        for batch in batches:
            rows = batch["id"].to_numpy()
            ends = (ids.take(each[rows]).cast(self.schema[0].type) for each in self.ends)
            yield pa.record_batch([*ends, *(each[rows] for each in self.columns)], schema=self.schema)


@dataclass(frozen=True)
class _RowsOnTheDriver:
    engine: Engine
    table: _Table
    numbers: Numbers

    def frame(self) -> DataFrame:
        engine = on_spark(self.engine)
        shared = WorkFolder(engine).share(self.table)
        rows = ResultRows(
            engine,
            [self.numbers],
            self.table.schema,
            self.numbers.stop,
            lambda batches: shared.value.rows(batches),
        )
        keep_for_the_session(engine, rows.transform)
        return rows.frame()

    def to_arrow(self) -> pa.Table:
        batches = InProcessEngine().batches(self.numbers, self.table.rows)
        return pa.Table.from_batches(batches, self.table.schema)

    def write(self, draft: Draft, name: str) -> int:
        folder = str(draft.local / name)
        return InProcessEngine().write([self.numbers], self.table.schema, folder, self.table.rows)


class ComputedResult(BaseResult):
    def __init__(
        self,
        engine: Engine,
        ids: Ids,
        ends: Mapping[str, Array],
        columns: Mapping[str, Array],
        manifest: dict[str, Any],
    ) -> None:
        """``ends`` are the columns of vertices, by their numbers."""
        super().__init__(engine)
        fields = [(name, pa.string() if ids.are_names else pa.int64()) for name in ends]
        fields += [(name, pa.from_numpy_dtype(each.dtype)) for name, each in columns.items()]
        table = _Table(ids.arrays(), list(ends.values()), list(columns.values()), pa.schema(fields))
        rows = len(table.ends[0])
        self._rows = _RowsOnTheDriver(engine, table, Numbers(0, rows, tasks=rows // _ROWS_FOR_A_TASK + 1))
        self._manifest = manifest

    @property
    def manifest(self) -> dict[str, Any]:
        return self._manifest

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        yield self._KIND, self._rows


def distribution_of(ids: Ids, ends: Sequence[Array], values: Array, is_skewed: bool = False) -> Distribution:
    """Skewed values, of which none is negative, get bins that grow."""
    least, most = float(values.min()), float(values.max())
    bounds = np.unique(np.linspace(least, most, _BINS + 1))
    if most - least < _BINS and not (values % 1).any():  # Each whole number has a bin of its own.
        bounds = np.arange(least, most + 2)
    elif is_skewed and least < most:
        first = max(float(values.min(where=values > 0, initial=most)), most * 1e-9)
        bounds = np.unique(np.append(least, np.geomspace(first, most, _BINS)))
    bounds = bounds if len(bounds) > 1 else np.array([least, most])
    threshold = np.partition(values, -min(_TOP, len(values)))[-min(_TOP, len(values))]
    highest = np.append(np.flatnonzero(values > threshold), np.flatnonzero(values == threshold)[:_TOP])[:_TOP]
    highest = highest[np.argsort(-values[highest], kind="stable")]
    top = zip(*(ids.take(each[highest]).to_pylist() for each in ends), values[highest].tolist(), strict=True)
    return Distribution(bounds.tolist(), np.histogram(values, bounds)[0].tolist(), list(top))
