"""``spanhop query`` for many pairs: a file of them, all from one vertex, or a matrix."""

from __future__ import annotations

import itertools
import sys
from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, Records
from spanhop_spark.cli._output_file import check_output
from spanhop_spark.cli._summary import table_read
from spanhop_spark.cli._tables import Output
from spanhop_spark.common import in_order, printable, progress
from spanhop_spark.engine import InProcessEngine
from spanhop_spark.errors import InputError
from spanhop_spark.graph import UNKNOWN, integers_among
from spanhop_spark.query import NumberedIndex, refuse_if_enormous
from spanhop_spark.query.bulk import PlaceNames, RouteColumns, free_name, rows_of_places
from spanhop_spark.read import IdReader, IdRows, Places
from spanhop_spark.settings import Choice, ReadOptions

_CELLS_AT_A_TIME = 2**22
_ROUTES_TO_A_TASK = 2**10


class _Pairs(NamedTuple):
    sources: Array  # Vertex numbers, or UNKNOWN.
    targets: Array
    distances: Array
    others: Sequence[tuple[str, pa.Array]] = ()  # Further columns to write.
    given: Sequence[pa.Array] = ()  # The two ids as the user wrote them, if some are unknown.


def answer(index: NumberedIndex, arguments: Namespace) -> None:
    if arguments.output not in (None, "", "-"):
        inputs = (arguments.pairs, arguments.sources, arguments.targets)
        check_output(arguments.output, arguments.index, *inputs, overwrite=arguments.overwrite)
    query = _Query(index, arguments)
    with index.checking():
        output = Output(arguments.output, arguments.json, arguments.raw)
        if arguments.sources:
            output.write_matrix(*query.matrix())
        else:
            output.write(*query.rows())
    for reader in query.readers:
        print(printable(f"{reader.role:<10}{table_read(vars(reader.facts))}"), file=sys.stderr)


class _Query:
    def __init__(self, index: NumberedIndex, arguments: Namespace) -> None:
        self._index, self._arguments = index, arguments
        self._id_type = pa.large_string() if index.ids.are_names else pa.int64()
        self.readers: list[IdReader] = []

    def rows(self) -> tuple[pa.Schema, Iterator[pa.Table]]:
        """The first pairs show which further columns there are."""
        arguments = self._arguments
        found = self._pairs() if arguments.pairs else self._from_one()
        first = list(itertools.islice(found, 1))
        fields = [("source", self._id_type), ("target", self._id_type), ("distance", pa.float64())]
        names = [name for name, _ in fields]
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
        known = (pairs.sources != UNKNOWN) & (pairs.targets != UNKNOWN)

        def tables(first: int, size: int) -> Iterator[pa.Table]:
            part = slice(first, first + size)
            for rows, more in routes.for_some_pairs(self._index, pairs.sources[part], pairs.targets[part]):
                own = slice(first + rows.start, first + rows.stop)
                ends = (self._ids(pairs, end, own) for end in (0, 1))
                distances = pa.array(pairs.distances[own], mask=~known[own])
                yield pa.table(
                    [*ends, distances, *more, *(each[own] for _, each in pairs.others)], schema=schema
                )

        if not routes.fields:
            return tables(0, len(known))
        starts = range(0, len(known), _ROUTES_TO_A_TASK)
        return in_order([tables(first, _ROUTES_TO_A_TASK) for first in starts], "routes")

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
        self.readers.append(IdReader(InProcessEngine(), self._index, places, role, self._arguments.strict))
        return self.readers[-1]

    def _options(self, choice: Choice) -> ReadOptions:
        return ReadOptions(choice=choice, header=self._arguments.header, encoding=self._arguments.encoding)

    def _pairs(self) -> Iterator[_Pairs]:
        arguments = self._arguments
        places = Places(arguments.pairs, options=self._options(Choice(arguments.src, arguments.dst)))
        for rows in self._reader("pairs", places).pairs(arguments.keep):
            (sources, targets), known = rows.numbers, rows.are_known
            distances = np.zeros(len(known))
            distances[known] = self._index.method.distances(sources[known], targets[known], threads=None)
            yield _Pairs(sources, targets, distances, rows.others, () if known.all() else rows.ids)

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
        arguments, index = self._arguments, self._index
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
                rows, (names,) = rows_of_places(pairs, None, PlaceNames.of(among, names), arguments.nearest)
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
