"""A bulk query's sources, targets and values, in an index's vertex numbers.

They come from a list, a table, a DataFrame or a file, a batch at a time. For a set the driver keeps a
byte for each vertex, and for values a number for each vertex and column.
"""

from __future__ import annotations

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from spanhop_spark.common import Array, type_name
from spanhop_spark.engine import Engine, Typed, narrowed, plain_column
from spanhop_spark.errors import InputError, UnknownVertex
from spanhop_spark.index import NumberedIndex, numbers_in_file
from spanhop_spark.ingest import as_doubles, as_table, can_be_summed
from spanhop_spark.store import as_path
from spanhop_spark.text import IdFile, decimal_mark, id_column, parse_optional_numbers, value_columns

_SAMPLED_VALUES = 1000  # Of each column of a text file. They show its decimal mark.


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
    if isinstance(ids, os.PathLike):
        ids = IdFile(as_path(ids, name))
    if isinstance(ids, IdFile):
        with _on_this_computer(engine, ids) as file:
            yield from (numbers for (numbers,), _ in numbers_in_file(index, file))
    elif (table := as_table(ids)) is not None:
        yield from (numbers for numbers, _ in _rows_of_table(engine, index, table, name, with_values=False))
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
    names, sums = list[str](), None
    for numbers, columns in _rows_of_values(engine, index, values):
        if sums is None:
            names, sums = [name for name, _ in columns], zeros((vertices, len(columns)), np.float64)
        for position, (name, column) in enumerate(columns):
            if np.isinf(column).any():
                raise InputError(f"the values have an infinite number in the column {name}")
            np.add.at(sums[:, position], numbers, np.nan_to_num(column))
    if sums is None or not names:
        raise InputError("the values need at least one row, a column of ids, and a column of numbers")
    return names, sums


Rows = Iterator[tuple[Array, list[tuple[str, Array]]]]  # Vertex numbers, and other columns with their names.


def _rows_of_values(engine: Engine, index: NumberedIndex, values: Any) -> Rows:
    if isinstance(values, str | os.PathLike):
        values = IdFile(as_path(values, "values"))
    if isinstance(values, IdFile):
        return _rows_of_file(engine, index, values)
    if (table := as_table(values)) is None:
        raise InputError(
            f"values must be a table with the column id, or a file of one, not {type_name(values)}"
        )
    return _rows_of_table(engine, index, table, "values", with_values=True)


def _rows_of_table(engine: Engine, index: NumberedIndex, table: Typed, name: str, with_values: bool) -> Rows:
    if not (columns := engine.columns_of(table)):
        raise InputError(f"the {name} have no column of ids")
    names, before = [column.name for column in columns], 0
    position, *others = value_columns(names, len(names), "the values") if with_values else [id_column(names)]
    for other in (columns[i] for i in others):
        _require_numbers("the values", other.name, other.kind, other.label)
    for batch in filter(len, engine.batches(narrowed(table, columns, [position, *others]))):
        ids, *rest = map(plain_column, batch.columns)
        try:
            numbers = index.numbers(ids)
        except UnknownVertex as error:
            raise UnknownVertex(error.vertex, before + (error.row or 0)) from None
        yield numbers, [(columns[i].name, _doubles(column)) for i, column in zip(others, rest, strict=True)]
        before += len(batch)


def _rows_of_file(engine: Engine, index: NumberedIndex, file: IdFile) -> Rows:
    marks: dict[str, str | None] = {}
    with _on_this_computer(engine, replace(file, with_others=True)) as local:
        for (vertices,), batch in numbers_in_file(index, local):
            columns = []
            for name, column in batch.others:
                if batch.delimiter is None:
                    _require_numbers(file.path, name, column.type, str(column.type))
                    columns.append((name, _doubles(plain_column(column))))
                    continue
                marks[name] = marks.get(name) or _decimal_mark(column, batch.delimiter, file.path, name)
                numbers, is_bad = parse_optional_numbers(column, marks[name])
                for row in np.flatnonzero(is_bad)[:1].tolist():
                    raise InputError(
                        f"{file.path}: {batch.place(row)} has {column[row].as_py()[:80]!r} "
                        f"in the column {name}; all columns but the ids must hold numbers"
                    )
                columns.append((name, numbers))
            if len(vertices):
                yield vertices, columns


def _decimal_mark(texts: pa.Array, delimiter: str, path: str, name: str) -> str | None:
    try:
        return decimal_mark(texts[:_SAMPLED_VALUES].to_pylist(), delimiter, path)
    except InputError:
        raise InputError(
            f"{path}: the numbers in the column {name} may have a decimal mark or a thousands separator; "
            "write them with no separator, or save the table as Parquet"
        ) from None


def _require_numbers(source: str, name: str, kind: pa.DataType | None, label: str) -> None:
    if not can_be_summed(kind):
        raise InputError(
            f"{source}: the column {name} is {label}, but all columns but the ids must hold numbers"
        )


def _doubles(column: pa.Array) -> Array:
    return as_doubles(column).to_numpy(zero_copy_only=False)


@contextmanager
def _on_this_computer(engine: Engine, file: IdFile) -> Iterator[IdFile]:
    """The file or folder itself, or a temporary copy."""
    if file.path == "-" or os.path.exists(file.path):
        yield file
    elif local := engine.files.local_path(file.path):
        if not os.path.exists(local):
            raise InputError(f"{file.path}: no such file")
        yield replace(file, path=local)
    else:
        with tempfile.TemporaryDirectory(prefix="spanhop-") as folder:
            copies = []
            for number, part in enumerate(engine.files.find(file.path)):
                copies.append(Path(folder, f"{number}-{part.name}"))
                with engine.files.open(part.uri) as stored, open(copies[-1], "wb") as copy:
                    shutil.copyfileobj(stored, copy)
            yield replace(file, path=str(copies[0]) if len(copies) == 1 else folder)
