"""The columns that a caller's table of pairs gains, whatever kind of table it is."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from spanhop_spark.engine.files import plain_column, plain_type
from spanhop_spark.errors import InputError, UnknownVertex, option
from spanhop_spark.graph import UNKNOWN
from spanhop_spark.query import NumberedIndex
from spanhop_spark.query.bulk import NEEDS_A_MAP, Points, RouteColumns, free_name
from spanhop_spark.read import as_numbers, as_points, numbers_of
from spanhop_spark.settings import two_columns

_TEXT_AND_NULL = (pa.string(), pa.binary(), pa.null())


# For an index, and a number of threads. It gives None unless the index is of a map.
PointsOn = Callable[..., Points | None]


@dataclass(frozen=True)
class PairColumns:
    given: Sequence[str]  # The table's own columns.
    ends: Sequence[Sequence[int]]  # For each end, the position of its ids, or the two of its coordinates.
    schema: pa.Schema  # Of the new columns.
    routes: RouteColumns
    strict: bool
    points_on: PointsOn | None  # None if the pairs need no roads.

    @classmethod
    def of(
        cls,
        index: NumberedIndex,
        given: Sequence[str],
        src: Any,
        dst: Any,
        output: str,
        strict: bool,
        paths: bool,
        along: Sequence[str],
        points_on: PointsOn,
    ) -> PairColumns:
        ends, taken = (
            [_positions(given, src, "src"), _positions(given, dst, "dst")],
            [name.lower() for name in given],
        )
        if not (isinstance(output, str) and output):
            raise InputError(f"output must be the name of a column, not {output!r:.80}")
        if output.lower() in taken:
            raise InputError(
                f"the table has a column {output} already; choose another name with {option('output')}"
            )
        points, has_coordinates = points_on(index), any(end[1:] for end in ends)
        if has_coordinates and points is None:
            raise InputError(NEEDS_A_MAP)
        routes, of_the_map = (
            RouteColumns.of(index, paths, along, [*given, output]),
            [] if points is None else points.fields(),
        )
        schema = pa.schema([(output, pa.float64())])
        for field in (*routes.fields, *of_the_map):
            is_taken = field.name.lower() in [*taken, *map(str.lower, schema.names)]
            schema = schema.append(
                field.with_name(free_name(f"{output}_{field.name}", given, "_")) if is_taken else field
            )
        return cls(given, ends, schema, routes, strict, points_on if has_coordinates or of_the_map else None)

    @property
    def positions(self) -> list[int]:
        return [position for end in self.ends for position in end]

    def check_type(self, position: int, kind: pa.DataType, label: str) -> None:
        """Refuse a column whose type can hold none of the index's ids, or no coordinate."""
        kind, holds_ids = plain_type(kind), [position] in self.ends
        if holds_ids and self.routes.id_type == pa.string():
            wanted, fits = "ids are names", not (pa.types.is_floating(kind) or pa.types.is_nested(kind))
        else:
            is_number = pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
            wanted = "ids are integers" if holds_ids else "coordinates are numbers"
            fits = is_number or kind in _TEXT_AND_NULL
        if not fits:
            raise InputError(f"the column {self.given[position]} has the type {label}, but the {wanted}")

    def parts_for(
        self,
        index: NumberedIndex,
        columns: Mapping[int, pa.Array],
        is_whole: bool = False,
        allows_nulls: bool = False,
    ) -> Iterator[tuple[slice, list[pa.Array]]]:
        """The new columns, a few rows at a time. If the table ``is_whole``, it gets all cores."""
        threads = None if is_whole else 1
        points = self.points_on(index, threads=threads) if self.points_on else None
        ids = [_as_end([plain_column(columns[position]) for position in end]) for end in self.ends]
        sources, targets = (numbers_of(each, index, points) for each in ids)
        if self.strict:
            are_unknown = np.array([sources == UNKNOWN, targets == UNKNOWN])
            if allows_nulls and are_unknown.any():
                are_unknown &= np.all([each.is_valid() for each in ids], axis=0)
            if len(rows := np.flatnonzero(are_unknown.any(axis=0))):
                row, end = int(rows[0]), 0 if are_unknown[0, rows[0]] else 1
                raise self._error(ids[end][row].as_py(), end, row if is_whole else None, len(rows), points)
        if points is None:
            return self.routes.with_distances(index, sources, targets, threads)
        return points.with_distances(self.routes, sources, targets)

    def _error(
        self, vertex: Any, end: int, row: int | None, count: int, points: Points | None
    ) -> UnknownVertex:
        names, place = (
            " and ".join(self.given[at] for at in self.ends[end]),
            "a row" if row is None else f"row {row}",
        )
        if isinstance(vertex, dict) and points is not None:
            fault, vertex = f"in {names}, {place} {points.fault(**vertex)}", tuple(vertex.values())
        else:
            fault = f"there is no vertex {vertex!r} in the graph, but {place} has it in the column {names}"
        others = f"; {count:,} rows in all are so" if count > 1 and row is not None else ""
        return UnknownVertex(
            vertex, row, count, f"{fault}{others}. With {option('strict', False)}, such rows get nulls"
        )

    def table_for(self, index: NumberedIndex, column: Callable[[int], pa.ChunkedArray]) -> pa.Table:
        """For a table in memory, whose columns are asked for by their positions."""
        columns = {position: column(position) for position in self.positions}
        for position, each in columns.items():
            if len(each) > each.null_count:
                self.check_type(position, each.type, str(each.type))
        with index.checking():
            parts = self.parts_for(
                index, {at: each.combine_chunks() for at, each in columns.items()}, is_whole=True
            )
            return pa.Table.from_batches(
                (pa.record_batch(more, schema=self.schema) for _, more in parts), self.schema
            )


def _as_end(columns: list[pa.Array]) -> pa.Array:
    """Text that is no number counts as a missing coordinate."""
    return as_points(*(pa.array(as_numbers(each, ".")[0]) for each in columns)) if columns[1:] else columns[0]


def _positions(columns: Sequence[str], names: Any, setting: str) -> list[int]:
    two_columns(names, setting)
    return [_position(columns, name) for name in (names if isinstance(names, tuple | list) else [names])]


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
