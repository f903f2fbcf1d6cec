"""A bulk query's sources, targets and values, in an index's vertex numbers.

They come from a list, a table, a DataFrame or a file, a batch at a time. For a set the driver keeps a
byte for each vertex, and any names; for values, a number for each vertex and column.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array
from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError, UnknownVertex, names_flags, option
from spanhop_spark.graph import UNKNOWN
from spanhop_spark.query import NumberedIndex
from spanhop_spark.query.bulk import PlaceNames, Points
from spanhop_spark.read import IdReader, IdRows, Places, as_table, unknown_advice
from spanhop_spark.store import TableFacts


@dataclass(frozen=True)
class VertexSet:
    numbers: Array  # Distinct, in ascending order.
    names: PlaceNames | None = None
    facts: TableFacts | None = None  # None for all vertices, or for a list of known ids.

    @property
    def count(self) -> int:
        return len(self.names.vertices) if self.names else len(self.numbers)

    def renumbered(self, new_numbers: Callable[[Array], Array]) -> VertexSet:
        if self.names is None:  # Then it has no points.
            return self
        names = PlaceNames.of(new_numbers(self.names.vertices), self.names.columns)
        return VertexSet(np.unique(names.vertices), names, self.facts)


def vertex_set(
    engine: Engine, index: NumberedIndex, ids: Any, role: str, strict: bool, points: Points | None
) -> VertexSet:
    """None stands for all vertices, and a string is one id."""
    if ids is None:
        return VertexSet(np.arange(index.manifest["vertices"], dtype=np.int32))
    if isinstance(ids, Places | os.PathLike) or as_table(ids) is not None:
        found = _of_places(IdReader(engine, index, Places.of(ids), role, strict, points))
    else:
        found = _of_list(index, ids, role, strict)
    if not len(found.numbers):
        if found.facts and found.facts.skipped:
            raise InputError(f"none of the {role} is a vertex of the index")
        raise InputError(f"the {role} are empty; name at least one, or leave them out for all vertices")
    return found


def _of_list(index: NumberedIndex, given: Any, role: str, strict: bool) -> VertexSet:
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    try:
        numbers = index.numbers([given] if is_one else given, strict)
    except UnknownVertex as error:
        message = (
            f"there is no vertex {error.vertex!r} in the graph. {unknown_advice(error.count, role[:-1])}"
        )
        if isinstance(given, str) and not names_flags():
            message += f". For a file or a table of that name, pass sh.places({given!r})"
        raise UnknownVertex(error.vertex, error.row, error.count, message) from None
    skipped = int(np.count_nonzero(numbers == UNKNOWN))
    facts = TableFacts(role, "a list", {}, skipped) if skipped else None
    return VertexSet(np.unique(numbers[numbers != UNKNOWN]).astype(np.int32), facts=facts)


def _of_places(reader: IdReader) -> VertexSet:
    is_listed, vertices, tables = np.zeros(reader.index.manifest["vertices"], bool), [], []
    for rows in reader.vertices():
        numbers, columns = place_columns(reader, rows)
        if columns.num_columns:
            vertices.append(numbers)
            tables.append(columns)
        else:
            is_listed[numbers] = True
    if not tables:
        return VertexSet(np.flatnonzero(is_listed).astype(np.int32), facts=reader.facts)
    if is_listed.any() or len({each.schema for each in tables}) > 1:
        raise InputError(f"the files of the {reader.role} differ in their columns")
    names = PlaceNames.of(np.concatenate(vertices), pa.concat_tables(tables))
    return VertexSet(np.unique(names.vertices).astype(np.int32), names, reader.facts)


def place_columns(reader: IdReader, rows: IdRows) -> tuple[Array, pa.Table]:
    """The numbers of the known places, and what a result says of each: any name, and any coordinates."""
    known, (given,) = rows.are_known, rows.ids
    numbers = rows.numbers[0][known]
    columns = {"name": _as_text(rows.others[0][1].filter(known), reader.role)} if rows.others else {}
    if reader.points is not None and pa.types.is_struct(given.type):
        columns["lon"], columns["lat"] = given.filter(known).flatten()
        if reader.points.settings.snap_distances:
            columns["snap"] = reader.points.metres(numbers)
    return numbers, pa.table(columns)


def _as_text(names: pa.Array, role: str) -> pa.Array:
    try:
        return pc.cast(names, pa.string())
    except pa.ArrowException:
        raise InputError(f"the names of the {role} are {names.type}; make them text or numbers") from None


def read_values(
    reader: IdReader, wanted: Sequence[str], zeros: Callable[..., Array]
) -> tuple[list[str], Array]:
    """The names of the columns, and their values in a row for each vertex, and then for each point.

    The rows of one id are added up. A missing value counts as zero.
    """
    names, sums, of_points = list[str](), None, []
    for rows in reader.values(wanted):
        if sums is None:
            names = [name for name, _ in rows.others]
            sums = zeros((reader.index.manifest["vertices"], len(names)), np.float64)
        if [name for name, _ in rows.others] != names:
            raise InputError("the files of the values differ in their columns")
        known = rows.are_known
        if are_points := pa.types.is_struct(rows.ids[0].type):
            of_points.append(np.zeros((len(known), len(names))))
        for position, (name, column) in enumerate(rows.others):
            if np.isinf(values := column.fill_null(0).to_numpy()).any():
                raise InputError(f"the values have an infinite number in the column {name}")
            if are_points:
                of_points[-1][known, position] = values[known]
            else:
                np.add.at(sums[:, position], rows.numbers[0][known], values[known])
    if sums is None or not names:
        raise InputError(
            "the values need at least one row, a column of ids, and a column of numbers; "
            f"{option('value_columns')} names columns that are not summed by default"
        )
    return names, np.concatenate([sums, *of_points]) if of_points else sums
