"""``spanhop query`` for many pairs: a file of them, all from one vertex, or a matrix."""

from __future__ import annotations

import logging
from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from spanhop_spark.cli import _tables
from spanhop_spark.common import Array
from spanhop_spark.errors import InputError, UnknownVertex
from spanhop_spark.index import UNKNOWN, NumberedIndex, refuse_if_enormous
from spanhop_spark.text import Choice, IdFile

_CELLS_AT_A_TIME = 2**22


def answer(index: NumberedIndex, arguments: Namespace) -> None:
    if arguments.output:
        _tables.spare(
            arguments.output, arguments.index, arguments.pairs, arguments.sources, arguments.targets
        )
    ids = index.ids  # Only those that a search has tested are read.
    id_type = pa.large_string() if ids.are_names else pa.int64()
    schema = pa.schema({"source": id_type, "target": id_type, "distance": pa.float64()})
    if arguments.sources:
        schema, tables = _matrix(index, id_type, arguments)
    else:
        found = _pairs(index, arguments) if arguments.pairs else _from_one(index, arguments)
        tables = (
            pa.table([ids.take(us), ids.take(vs), distances], schema=schema) for us, vs, distances in found
        )
    with index.checking():
        _tables.write(tables, schema, arguments.output, arguments.json, arguments.raw)


def _read_numbers(index: NumberedIndex, path: str, width: int, arguments: Namespace) -> Iterator[list[Array]]:
    """The file's ids as vertex numbers, batch by batch."""
    choice = Choice(arguments.src, arguments.dst, unweighted=True) if width == 2 else Choice()
    warn = logging.getLogger("spanhop").warning
    file = IdFile(
        path,
        width,
        lambda text: index.ids.find(text) != UNKNOWN,
        warn,
        choice,
        arguments.header,
        arguments.encoding,
    )
    for batch in file:
        columns, errors = [], []
        for column in batch.columns:
            try:
                columns.append(index.numbers(column))
            except UnknownVertex as error:
                errors.append((error.row or 0, error.vertex))
        for row, vertex in sorted(errors, key=lambda error: error[0])[:1]:
            raise InputError(f"{path}: {batch.place(row)} names {vertex!r}, which is no vertex of the index")
        yield columns


def read_vertex_numbers(index: NumberedIndex, path: str, arguments: Namespace) -> Array:
    return np.concatenate(
        [np.empty(0, np.int64), *(ids for (ids,) in _read_numbers(index, path, 1, arguments))]
    )


def _pairs(index: NumberedIndex, arguments: Namespace) -> Iterator[tuple[Array, Array, Array]]:
    for sources, targets in _read_numbers(index, arguments.pairs, 2, arguments):
        yield sources, targets, index.searcher.distances(sources, targets, None)


def _from_one(index: NumberedIndex, arguments: Namespace) -> Iterator[tuple[Array, Array, Array]]:
    source = index.number(arguments.source)
    among = read_vertex_numbers(index, arguments.targets, arguments) if arguments.targets else None
    if arguments.nearest is not None or arguments.within is not None:
        radius = np.inf if arguments.within is None else arguments.within
        targets, found = index.searcher.nearby(source, arguments.nearest, radius, among)
    elif among is not None:
        targets, found = among, index.searcher.matrix(np.array([source]), among, None)[0]
    else:
        targets, found = np.arange(index.manifest["vertices"]), index.searcher.from_source(source)
    for start in range(0, len(found), _CELLS_AT_A_TIME):
        part = slice(start, start + _CELLS_AT_A_TIME)
        yield np.full(len(found[part]), source), targets[part], found[part]


def _matrix(
    index: NumberedIndex, id_type: pa.DataType, arguments: Namespace
) -> tuple[pa.Schema, Iterator[pa.Table]]:
    ids = index.ids
    sources = read_vertex_numbers(index, arguments.sources, arguments)
    targets = (
        read_vertex_numbers(index, arguments.targets, arguments) if arguments.targets else np.arange(len(ids))
    )
    refuse_if_enormous(len(sources), len(targets), arguments.allow_large)
    names = index.checked_ids(targets).cast(pa.string()).to_pylist()
    schema = pa.schema([("source", id_type), *((name, pa.float64()) for name in names)])
    step = max(1, _CELLS_AT_A_TIME // max(len(targets), 1))
    blocks = (sources[start : start + step] for start in range(0, len(sources), step))
    return schema, (
        pa.table([ids.take(block), *index.searcher.matrix(block, targets, None).T], schema=schema)
        for block in blocks
    )
