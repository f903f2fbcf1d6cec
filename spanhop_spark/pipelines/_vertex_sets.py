"""A bulk query's sources, targets and values, in an index's vertex numbers.

They come from a list, a table, a DataFrame or a file, a batch at a time. For a set the driver keeps a
byte for each vertex, and for values a number for each vertex and column.
"""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from spanhop_spark.common import Array, type_name
from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError
from spanhop_spark.index import NumberedIndex
from spanhop_spark.ingest import IdFile, IdReader, IdRows, as_table
from spanhop_spark.store import as_path


def vertex_set(engine: Engine, index: NumberedIndex, ids: Any, name: str) -> Array:
    """The distinct vertices in ascending order. None stands for all, and a string is one id."""
    vertices = index.manifest["vertices"]
    if ids is None:
        return np.arange(vertices, dtype=np.int32)
    is_named = np.zeros(vertices, bool)
    for numbers in _numbers(engine, index, ids, name):
        is_named[numbers] = True
    if not is_named.any():
        raise InputError(f"the {name} are empty; name at least one, or leave them out for all vertices")
    return np.flatnonzero(is_named).astype(np.int32)


def _numbers(engine: Engine, index: NumberedIndex, ids: Any, name: str) -> Iterator[Array]:
    if batches := _rows_of(IdReader(engine, index), ids, name):
        yield from (rows.numbers[0] for rows in batches)
    elif isinstance(ids, Iterable) and not isinstance(ids, str | bytes):
        yield index.numbers(ids)
    else:
        yield np.array([index.number(ids)])


def read_values(
    engine: Engine, index: NumberedIndex, values: Any, zeros: Callable[..., Array]
) -> tuple[list[str], Array]:
    """The names of the columns, and their values in a row for each vertex.

    The rows of one id are added up. A missing value counts as zero.
    """
    vertices = index.manifest["vertices"]
    if values is None:
        return [], np.empty((vertices, 0))
    values = IdFile(as_path(values, "values")) if isinstance(values, str) else values
    if not (batches := _rows_of(IdReader(engine, index, with_values=True), values, "values")):
        raise InputError(
            f"values must be a table with the column id, or a file of one, not {type_name(values)}"
        )
    names, sums = list[str](), None
    for (numbers,), columns in batches:
        if sums is None:
            names, sums = [name for name, _ in columns], zeros((vertices, len(columns)), np.float64)
        if [name for name, _ in columns] != names:
            raise InputError("the files of the values differ in their columns")
        for position, (name, column) in enumerate(columns):
            if np.isinf(column).any():
                raise InputError(f"the values have an infinite number in the column {name}")
            np.add.at(sums[:, position], numbers, np.nan_to_num(column))
    if sums is None or not names:
        raise InputError("the values need at least one row, a column of ids, and a column of numbers")
    return names, sums


def _rows_of(reader: IdReader, ids: Any, name: str) -> Iterator[IdRows] | None:
    """None if the ids are neither in a file nor in a table."""
    if isinstance(ids, os.PathLike):
        ids = IdFile(as_path(ids, name))
    if isinstance(ids, IdFile):
        return reader.rows_of_file(ids)
    table = as_table(ids)
    return None if table is None else reader.rows_of_table(table, f"the {name}")
