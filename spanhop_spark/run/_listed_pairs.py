"""The columns that a caller's table of pairs gains, whatever kind of table it is."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array
from spanhop_spark.engine.files import plain_column, plain_type
from spanhop_spark.errors import InputError, UnknownVertex, option
from spanhop_spark.graph import UNKNOWN
from spanhop_spark.query import NumberedIndex
from spanhop_spark.query.bulk import RouteColumns, free_name

_TEXT_AND_NULL = (pa.string(), pa.binary(), pa.null())


@dataclass(frozen=True)
class PairColumns:
    given: Sequence[str]  # The table's own columns.
    ends: tuple[int, int]  # The positions of the two with ids.
    schema: pa.Schema  # Of the new columns.
    routes: RouteColumns
    strict: bool

    @classmethod
    def of(
        cls,
        index: NumberedIndex,
        given: Sequence[str],
        src: str,
        dst: str,
        output: str,
        strict: bool,
        paths: bool,
        along: Sequence[str],
    ) -> PairColumns:
        ends, taken = (_position(given, src), _position(given, dst)), [name.lower() for name in given]
        if not (isinstance(output, str) and output):
            raise InputError(f"output must be the name of a column, not {output!r:.80}")
        if output.lower() in taken:
            raise InputError(
                f"the table has a column {output} already; choose another name with {option('output')}"
            )
        routes = RouteColumns.of(index, paths, along, [*given, output])
        fields = list(routes.fields)
        if paths and "path" in [*taken, output.lower()]:
            fields[0] = fields[0].with_name(free_name(f"{output}_path", given, "_"))
        return cls(given, ends, pa.schema([(output, pa.float64()), *fields]), routes, strict)

    def check_type(self, position: int, kind: pa.DataType, label: str) -> None:
        """Refuse a column whose type can hold none of the index's ids."""
        are_names = self.routes.id_type == pa.string()
        if pa.types.is_nested(kind := plain_type(kind)):
            may_hold_ids = False
        elif are_names:
            may_hold_ids = not pa.types.is_floating(kind)
        else:
            is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
            may_hold_ids = is_number or kind in _TEXT_AND_NULL
        if not may_hold_ids:
            ids = "names" if are_names else "integers"
            raise InputError(f"the column {self.given[position]} has the type {label}, but the ids are {ids}")

    def parts_for(
        self, index: NumberedIndex, ids: Sequence[pa.Array], threads: int | None, allows_nulls: bool = False
    ) -> Iterator[tuple[slice, list[pa.Array]]]:
        """The new columns for these two columns of ids, a few rows at a time."""
        sources, targets = (index.ids.find_all(plain_column(each)) for each in ids)
        if self.strict:
            are_unknown = np.array([sources == UNKNOWN, targets == UNKNOWN])
            if allows_nulls and are_unknown.any():
                are_unknown &= np.all([each.is_valid() for each in ids], axis=0)
            if len(rows := np.flatnonzero(are_unknown.any(axis=0))):
                raise UnknownVertex(ids[0 if are_unknown[0, rows[0]] else 1][rows[0]].as_py())
        return self.routes.with_distances(index, sources, targets, threads)

    def table_for(self, index: NumberedIndex, ids: Sequence[pa.ChunkedArray]) -> pa.Table:
        """All rows at once, on all cores."""
        for position, each in zip(self.ends, ids, strict=True):
            if len(each) > each.null_count:
                self.check_type(position, each.type, str(each.type))
        numbers = [
            self._numbers(index, position, each) for position, each in zip(self.ends, ids, strict=True)
        ]
        with index.checking():
            parts = self.routes.with_distances(index, numbers[0], numbers[1], threads=None)
            return pa.Table.from_batches(
                (pa.record_batch(more, schema=self.schema) for _, more in parts), self.schema
            )

    def _numbers(self, index: NumberedIndex, position: int, ids: pa.ChunkedArray) -> Array:
        plain = pa.chunked_array(map(plain_column, ids.chunks), plain_type(ids.type))
        try:
            return index.numbers(plain, self.strict)
        except UnknownVertex as error:
            advice = f"{option('strict', False)} gives such rows nulls"
            message = f"{error}, in the column {self.given[position]}; {advice}"
            raise UnknownVertex(error.vertex, error.row, error.count, message) from None


def _position(columns: Sequence[str], name: str) -> int:
    """An exact match wins. Failing that, case and enclosing backticks are ignored, as in Spark."""
    bare = re.sub(r"^`(.*)`$", r"\1", str(name)).lower()
    exact = [i for i, column in enumerate(columns) if column == name]
    matches = exact or [i for i, column in enumerate(columns) if column.lower() == bare]
    if not matches:
        raise InputError(f"there is no column {name}; name the pair's among {', '.join(columns)}")
    if len(matches) > 1:
        raise InputError(f"{len(matches)} columns are named {name}; rename the one that holds the ids")
    return matches[0]
