"""A centrality as its caller sees it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from spanhop_spark.arrays import Array
from spanhop_spark.engine import Batches, Engine, InProcessEngine, Numbers, explained
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.graph import Ids, ids_in
from spanhop_spark.pipelines._index_work import keep_for_the_session, on_spark
from spanhop_spark.pipelines._result import BaseResult
from spanhop_spark.pipelines._rows import ResultRows, Rows
from spanhop_spark.store import Draft

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_ROWS_FOR_A_TASK = 2**22


@dataclass(frozen=True)
class _ByVertex:
    id_arrays: dict[str, Array]
    columns: Sequence[Array]
    schema: pa.Schema

    def rows(self, batches: Batches) -> Batches:
        """The rows of the vertices whose numbers are in the batches."""
        ids = ids_in(self.id_arrays)
        for batch in batches:
            numbers = batch["id"].to_numpy()
            columns = [ids.take(numbers).cast(self.schema[0].type), *(each[numbers] for each in self.columns)]
            yield pa.record_batch(columns, schema=self.schema)


@dataclass(frozen=True)
class _RowsOnTheDriver:
    engine: Engine
    table: _ByVertex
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


class CentralityResult(BaseResult):
    """What ``centrality`` returns. Its rows have been computed, and are in the order of the ids."""

    _KIND = "centrality"

    def __init__(
        self,
        engine: Engine,
        ids: Ids,
        names: Sequence[str],
        columns: Sequence[Array],
        manifest: dict[str, Any],
    ) -> None:
        super().__init__(engine)
        id_type = pa.string() if ids.are_names else pa.int64()
        kinds = [id_type, *(pa.from_numpy_dtype(each.dtype) for each in columns)]
        table = _ByVertex(ids.arrays(), columns, pa.schema(zip(names, kinds, strict=True)))
        numbers = Numbers(0, len(ids), tasks=len(ids) // _ROWS_FOR_A_TASK + 1)
        self._rows, self._manifest = _RowsOnTheDriver(engine, table, numbers), manifest

    @property
    def manifest(self) -> dict[str, Any]:
        return self._manifest

    @cached_property
    @explained("Spark failed")
    def centrality(self) -> DataFrame:
        """vertex, reached, closeness, harmonic and eccentricity, and the sum of each column of values."""
        return self._rows.frame()

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        yield "centrality", self._rows

    def __repr__(self) -> str:
        error = self.manifest["sampling_error"]
        kind = f", estimated with a mean error of {error['closeness']:.1%} in closeness" if error else ""
        kind += ", from an approximate index" if self.manifest["warnings"] else ""
        return f"<CentralityResult: {self.manifest['vertices']:,} vertices{kind}>"
