"""A caller's pandas, Polars or Arrow table, which goes back as the same kind with more columns."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from spanhop_spark.engine import InMemory
from spanhop_spark.read._in_memory import as_array, as_table, is_instance


@dataclass(frozen=True)
class HeldTable:
    """Only the columns that are asked for are converted, so the others keep their types."""

    table: Any
    is_lazy: bool = False  # Whether the caller's was a LazyFrame of Polars.

    @classmethod
    def of(cls, table: Any) -> HeldTable | None:
        if is_instance(table, "polars", "LazyFrame"):
            return cls(table.collect(), is_lazy=True)
        if isinstance(table, pa.RecordBatch) or any(
            is_instance(table, each, "DataFrame") for each in ("pandas", "polars")
        ):
            return cls(table)
        return cls(source.table) if isinstance(source := as_table(table), InMemory) else None

    @property
    def _is_arrow(self) -> bool:
        return isinstance(self.table, pa.Table | pa.RecordBatch)

    @property
    def names(self) -> list[str]:
        return list(map(str, self.table.column_names if self._is_arrow else self.table.columns))

    def column(self, position: int) -> pa.ChunkedArray:
        if self._is_arrow:
            column = self.table.column(position)
        elif is_instance(self.table, "pandas", "DataFrame"):
            column = as_array(self.table.iloc[:, position])
        else:
            column = self.table.to_series(position).to_arrow()
        return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])

    def with_columns(self, more: pa.Table) -> Any:
        table = self.table
        if self._is_arrow:
            for field, column in zip(more.schema, more.columns, strict=True):
                table = table.append_column(
                    field, column if isinstance(table, pa.Table) else column.combine_chunks()
                )
        elif is_instance(table, "pandas", "DataFrame"):
            table = table.copy()
            for name, column in zip(more.column_names, more.columns, strict=True):
                table[name] = column.to_numpy()
        else:
            table = table.hstack(sys.modules["polars"].from_arrow(more))
        return table.lazy() if self.is_lazy else table
