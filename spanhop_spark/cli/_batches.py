"""``spanhop query`` for many pairs: a file of them, all from one vertex, or a matrix."""

from __future__ import annotations

import itertools
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, Records
from spanhop_spark.cli._output_file import check_output
from spanhop_spark.cli._running import engine_to_read
from spanhop_spark.cli._summary import table_read
from spanhop_spark.cli._tables import Output
from spanhop_spark.common import printable, progress
from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError
from spanhop_spark.graph import UNKNOWN, integers_among
from spanhop_spark.query import NumberedIndex, refuse_if_enormous
from spanhop_spark.query.bulk import PlaceNames, PlacePairs, RouteColumns, free_name
from spanhop_spark.read import IdReader, IdRows, Places
from spanhop_spark.settings import Choice, ReadOptions

_CELLS_AT_A_TIME = 2**22


class _Pairs(NamedTuple):
    sources: Array  # Vertex numbers, or UNKNOWN.
    targets: Array
    distances: Array | None  # None if they are still to be found.
    others: Sequence[tuple[str, pa.Array]] = ()  # Further columns to write.
    given: Sequence[pa.Array] = ()  # The two ids as the user wrote them, if some are unknown.


def answer(index: NumberedIndex, arguments: Namespace) -> None:
    if arguments.output not in (None, "", "-"):
        inputs = (arguments.pairs, arguments.sources, arguments.targets)
        check_output(arguments.output, arguments.index, *inputs, overwrite=arguments.overwrite)
    with engine_to_read(arguments, "pairs", "sources", "targets") as engine, index.checking():
        query = _Query(engine, index, arguments)
        output = Output(arguments.output, arguments.json, arguments.raw)
        if arguments.sources:
            output.write_matrix(*query.matrix())
        else:
            output.write(*query.rows())
    for reader in query.readers:
        print(printable(f"{reader.role:<10}{table_read(vars(reader.facts))}"), file=sys.stderr)


class _Query:
    def __init__(self, engine: Engine, index: NumberedIndex, arguments: Namespace) -> None:
        self._engine, self._index, self._arguments = engine, index, arguments
        self._id_type = pa.large_string() if index.ids.are_names else pa.int64()
        self.readers: list[IdReader] = []

    def rows(self) -> tuple[pa.Schema, Iterator[pa.Table]]:
        """The first pairs show which further columns there are."""
        arguments, output = self._arguments, self._arguments.output_column or "distance"
        found = self._pairs() if arguments.pairs else self._from_one()
        first = list(itertools.islice(found, 1))
        fields = [("source", self._id_type), ("target", self._id_type), (output, pa.float64())]
        names = [name for name, _ in fields]
        if output.lower() in names[:2]:
            raise InputError(f"the output has a column {output} already; choose another --output-column")
        routes = RouteColumns.of(self._index, arguments.path, arguments.along or (), names)
        schema = pa.schema([*fields, *routes.fields])
        for name, column in first[0].others if first else ():
            schema = schema.append(pa.field(free_name(name, schema.names, "_given"), column.type))
        batches = itertools.chain(first, found)
        return schema, (table for pairs in batches for table in self._as_tables(pairs, routes, schema))

    def _as_tables(self, pairs: _Pairs, routes: RouteColumns, schema: pa.Schema) -> Iterator[pa.Table]:
        """The pairs as tables of ids, with any routes, which are found on all cores."""
        if len(schema) != 3 + len(routes.fields) + len(pairs.others):
            raise InputError("the files of the pairs differ in their columns")
        parts: Iterable[tuple[slice, list[Any]]] = [(slice(None), [pairs.distances])]
        if pairs.distances is None:
            parts = routes.with_distances(self._index, pairs.sources, pairs.targets, threads=None)
        for rows, columns in parts:
            ends = (self._ids(pairs, end, rows) for end in (0, 1))
            yield pa.table([*ends, *columns, *(each[rows] for _, each in pairs.others)], schema=schema)

    def _ids(self, pairs: _Pairs, end: int, rows: slice) -> pa.Array:
        """An unknown id is written as it was given, if the column's type can hold it."""
        if not pairs.given:
            return self._index.ids.take((pairs.sources, pairs.targets)[end][rows])
        given = pairs.given[end][rows]
        if self._index.ids.are_names:
            return given.cast(self._id_type)
        values, are_whole = integers_among(given)
        return pa.array(values, mask=~are_whole)

    def _reader(self, role: str, places: Places) -> IdReader:
        self.readers.append(IdReader(self._engine, self._index, places, role, self._arguments.strict))
        return self.readers[-1]

    def _options(self, choice: Choice) -> ReadOptions:
        return ReadOptions(choice=choice, header=self._arguments.header, encoding=self._arguments.encoding)

    def _pairs(self) -> Iterator[_Pairs]:
        arguments = self._arguments
        places = Places(arguments.pairs, options=self._options(Choice(arguments.src, arguments.dst)))
        for rows in self._reader("pairs", places).pairs(arguments.keep):
            sources, targets = rows.numbers
            yield _Pairs(sources, targets, None, rows.others, () if rows.are_known.all() else rows.ids)

    def _vertices(self, role: str, setting: str, name: str | None = None) -> tuple[Array, pa.Array | None]:
        """The known vertices of a file in its order, and their names if that column is given."""
        arguments = self._arguments
        places = Places(
            getattr(arguments, role), getattr(arguments, setting), name, self._options(Choice()), setting
        )
        batches: list[IdRows] = list(self._reader(role, places).vertices())
        numbers = np.concatenate([np.empty(0, np.int64), *(rows.numbers[0] for rows in batches)])
        names = [column.cast(pa.string()) for rows in batches for _, column in rows.others]
        known = numbers != UNKNOWN
        return numbers[known], pa.concat_arrays(names).filter(known) if names else None

    def _from_one(self) -> Iterator[_Pairs]:
        arguments, index = self._arguments, self._index.turned() if self._arguments.inward else self._index
        source, is_bounded = (
            index.number(arguments.source),
            (arguments.nearest, arguments.within) != (None, None),
        )
        if is_bounded and not arguments.approximate:
            index.require_exact("within" if arguments.nearest is None else "nearest")
        among, names = (
            self._vertices("targets", "dst", arguments.dst_name) if arguments.targets else (None, None)
        )
        if is_bounded:
            radius = np.inf if arguments.within is None else arguments.within
            targets, found = index.method.nearby(source, arguments.nearest, radius, among)
            if among is not None and names is not None:
                pairs = Records(source=np.full(len(found), source), vertex=targets, distance=found)
                rows, (names,) = PlacePairs.of(None, PlaceNames.of(among, names), arguments.nearest).rows(
                    pairs
                )
                targets, found = targets[rows], found[rows]
        elif among is not None:
            targets, found = among, index.method.matrix(np.array([source]), among, threads=None)[0]
        else:
            targets, found = np.arange(index.manifest["vertices"]), index.method.from_source(source)
        for start in range(0, max(len(found), 1), _CELLS_AT_A_TIME):
            part = slice(start, start + _CELLS_AT_A_TIME)
            others = [] if names is None else [("target_name", names[part])]
            yield _Pairs(np.full(len(found[part]), source), targets[part], found[part], others)

    def matrix(self) -> tuple[pa.Field, pa.Array, Iterator[tuple[pa.Array, Array]]]:
        arguments, index = self._arguments, self._index
        sources, ids = self._vertices("sources", "src")[0], index.ids
        targets = self._vertices("targets", "dst")[0] if arguments.targets else np.arange(len(ids))
        refuse_if_enormous(len(sources), len(targets), arguments.allow_large)
        size = max(1, _CELLS_AT_A_TIME // max(len(targets), 1))

        def blocks() -> Iterator[tuple[pa.Array, Array]]:
            with progress("distances", len(starts := range(0, len(sources), size))) as step:
                for start in starts:
                    block = sources[start : start + size]
                    yield ids.take(block), index.method.matrix(block, targets, threads=None)
                    step.done += 1

        return pa.field("source", self._id_type), index.checked_ids(targets).cast(pa.string()), blocks()
