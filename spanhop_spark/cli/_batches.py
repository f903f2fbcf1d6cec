"""``spanhop query`` for many pairs: a file of them, all from one vertex, or a matrix."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from spanhop_spark.bulk import RouteColumns
from spanhop_spark.cli import _tables
from spanhop_spark.common import Array
from spanhop_spark.engine import InProcessEngine
from spanhop_spark.index import NumberedIndex, refuse_if_enormous
from spanhop_spark.ingest import IdFile, IdReader
from spanhop_spark.paths import in_order
from spanhop_spark.text import Choice

_CELLS_AT_A_TIME = 2**22
_ROUTES_TO_A_TASK = 2**10


def answer(index: NumberedIndex, arguments: Namespace) -> None:
    if arguments.output:
        inputs = (arguments.pairs, arguments.sources, arguments.targets)
        _tables.refuse_to_destroy_inputs(
            arguments.output, arguments.index, *inputs, overwrite=arguments.overwrite
        )
    id_type = pa.large_string() if index.ids.are_names else pa.int64()
    if arguments.sources:
        schema, tables = _matrix(index, id_type, arguments)
    else:
        schema = pa.schema({"source": id_type, "target": id_type, "distance": pa.float64()})
        routes = RouteColumns.of(index.searcher, arguments.path, arguments.along or (), schema.names)
        schema = pa.schema([*schema, *routes.fields])
        found = _pairs(index, arguments) if arguments.pairs else _from_one(index, arguments)
        tables = (table for pairs in found for table in _with_routes(index, routes, schema, *pairs))
    with index.checking():
        _tables.write(tables, schema, arguments.output, arguments.json, arguments.raw)


def _with_routes(
    index: NumberedIndex, routes: RouteColumns, schema: pa.Schema, us: Array, vs: Array, distances: Array
) -> Iterator[pa.Table]:
    """The pairs as tables of ids, with any routes, which are found on all cores."""

    def tables(part: slice) -> Iterator[pa.Table]:
        for rows, more in routes.for_pairs(index.searcher, us[part], vs[part]):
            ends = (index.ids.take(end[part][rows]) for end in (us, vs))
            yield pa.table([*ends, distances[part][rows], *more], schema=schema)

    if not routes.fields:
        return tables(slice(None))
    return in_order(
        tables(slice(first, first + _ROUTES_TO_A_TASK)) for first in range(0, len(us), _ROUTES_TO_A_TASK)
    )


def _read_numbers(index: NumberedIndex, path: str, width: int, arguments: Namespace) -> Iterator[list[Array]]:
    choice = Choice(arguments.src, arguments.dst, unweighted=True) if width == 2 else Choice()
    file = IdFile(path, arguments.header, arguments.encoding)
    return (rows.numbers for rows in IdReader(InProcessEngine(), index, width, choice).rows_of_file(file))


def _read_vertices(index: NumberedIndex, path: str, arguments: Namespace) -> Array:
    return np.concatenate(
        [np.empty(0, np.int64), *(ids for (ids,) in _read_numbers(index, path, 1, arguments))]
    )


def _pairs(index: NumberedIndex, arguments: Namespace) -> Iterator[tuple[Array, Array, Array]]:
    for sources, targets in _read_numbers(index, arguments.pairs, 2, arguments):
        yield sources, targets, index.searcher.distances(sources, targets, threads=None)


def _from_one(index: NumberedIndex, arguments: Namespace) -> Iterator[tuple[Array, Array, Array]]:
    source = index.number(arguments.source)
    among = _read_vertices(index, arguments.targets, arguments) if arguments.targets else None
    if arguments.nearest is not None or arguments.within is not None:
        radius = np.inf if arguments.within is None else arguments.within
        targets, found = index.searcher.nearby(source, arguments.nearest, radius, among)
    elif among is not None:
        targets, found = among, index.searcher.matrix(np.array([source]), among, threads=None)[0]
    else:
        targets, found = np.arange(index.manifest["vertices"]), index.searcher.from_source(source)
    for start in range(0, len(found), _CELLS_AT_A_TIME):
        part = slice(start, start + _CELLS_AT_A_TIME)
        yield np.full(len(found[part]), source), targets[part], found[part]


def _matrix(
    index: NumberedIndex, id_type: pa.DataType, arguments: Namespace
) -> tuple[pa.Schema, Iterator[pa.Table]]:
    ids = index.ids
    sources = _read_vertices(index, arguments.sources, arguments)
    targets = (
        _read_vertices(index, arguments.targets, arguments) if arguments.targets else np.arange(len(ids))
    )
    refuse_if_enormous(len(sources), len(targets), arguments.allow_large)
    names = index.checked_ids(targets).cast(pa.string()).to_pylist()
    schema = pa.schema([("source", id_type), *((name, pa.float64()) for name in names)])
    step = max(1, _CELLS_AT_A_TIME // max(len(targets), 1))
    blocks = (sources[start : start + step] for start in range(0, len(sources), step))
    return schema, (
        pa.table([ids.take(block), *index.searcher.matrix(block, targets, threads=None).T], schema=schema)
        for block in blocks
    )
