"""``spanhop query`` for many pairs: a file of them, all from one vertex, or a matrix."""

from __future__ import annotations

import itertools
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, Records
from spanhop_spark.cli._arguments import as_point
from spanhop_spark.cli._output_file import check_output, is_geojson
from spanhop_spark.cli._running import engine_to_read
from spanhop_spark.cli._summary import plain_number, table_read
from spanhop_spark.cli._tables import Output
from spanhop_spark.common import printable, progress
from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError
from spanhop_spark.geo import as_geoparquet, points_on
from spanhop_spark.graph import UNKNOWN, integers_among, scratch_zeros, weight_between
from spanhop_spark.query import NumberedIndex, refuse_if_enormous
from spanhop_spark.query.bulk import PlaceNames, PlacePairs, RouteColumns, free_name
from spanhop_spark.read import IdReader, Places, as_points, numbers_of
from spanhop_spark.run import OpenIndex, place_columns
from spanhop_spark.search import NO_VERTICES
from spanhop_spark.settings import Choice, ReadOptions, SnapSettings

_CELLS_AT_A_TIME = 2**22


class _Pairs(NamedTuple):
    sources: Array  # Vertex numbers, or UNKNOWN.
    targets: Array
    distances: Array | None  # None if they are still to be found.
    others: Sequence[tuple[str, pa.Array]] = ()  # Further columns to write.
    given: Sequence[pa.Array] = ()  # The two ends as the user wrote them, if some are unknown or are points.


def answer(index: NumberedIndex, arguments: Namespace) -> None:
    if arguments.output not in (None, "", "-"):
        inputs = (arguments.pairs, arguments.sources, arguments.targets)
        check_output(arguments.output, arguments.index, *inputs, overwrite=arguments.overwrite)
    with engine_to_read(arguments, "pairs", "sources", "targets") as engine, index.checking():
        query = _Query(engine, index, arguments)
        output = Output(arguments.output, arguments.json, arguments.raw)
        if arguments.sources:
            output.write_matrix(*query.matrix())
        elif arguments.u is None or arguments.json:
            output.write(*query.rows())
        else:
            _print_one(query.rows()[1], index)
    for reader in query.readers:
        print(printable(f"{reader.role:<10}{table_read(vars(reader.facts))}"), file=sys.stderr)


def _print_one(tables: Iterator[pa.Table], index: NumberedIndex) -> None:
    """As for a pair of ids: the figures, and then the edges between the vertices of any path."""
    (row,) = pa.concat_tables(tables).to_pylist()
    path, figures = row.pop("path", ()), list(row.values())[list(row).index("distance") :]
    print(*("" if each is None else plain_number(each) for each in figures), sep="\t")
    for u, v in itertools.pairwise(path):
        weight = weight_between(index.method.graph, index.number(u), index.number(v))
        print(printable(str(u)), printable(str(v)), plain_number(weight), sep="\t")


class _Query:
    def __init__(self, engine: Engine, index: NumberedIndex, arguments: Namespace) -> None:
        self._engine, self._index, self._arguments = engine, index, arguments
        self._id_type = pa.large_string() if index.ids.are_names else pa.int64()
        wants_lines = arguments.geometry or is_geojson(arguments.output)
        self._points = points_on(index, SnapSettings.of(vars(arguments) | {"geometry": wants_lines}))
        self.readers: list[IdReader] = []

    def rows(self) -> tuple[pa.Schema, Iterator[pa.Table]]:
        """The first pairs show which columns there are."""
        arguments, output = self._arguments, self._arguments.output_column or "distance"
        found = self._from_one() if arguments.source else self._pairs()
        first = next(found, _Pairs(NO_VERTICES, NO_VERTICES, None))
        fields = [(name, column.type) for name, column in self._ends(first, slice(0)).items()]
        if output.lower() in (names := [name for name, _ in fields]):
            raise InputError(f"the output has a column {output} already; choose another --output-column")
        routes = RouteColumns.of(self._index, arguments.path, arguments.along or (), [*names, output])
        of_the_map = self._points.fields() if self._points is not None and first.distances is None else []
        schema = pa.schema([*fields, (output, pa.float64()), *routes.fields, *of_the_map])
        for name, column in first.others:
            schema = schema.append(pa.field(free_name(name, schema.names, "_given"), column.type))
        schema = as_geoparquet(schema) if any(field.name == "geometry" for field in of_the_map) else schema
        batches = itertools.chain([first], found)
        return schema, (table for pairs in batches for table in self._as_tables(pairs, routes, schema))

    def _as_tables(self, pairs: _Pairs, routes: RouteColumns, schema: pa.Schema) -> Iterator[pa.Table]:
        """The pairs as tables of ids, with any routes, which are found on all cores."""
        parts: Iterable[tuple[slice, list[Any]]]
        if pairs.distances is not None:
            parts = [(slice(None), [pairs.distances])]
        elif self._points is not None and (len(self._points) or self._points.fields()):
            parts = self._points.with_distances(routes, pairs.sources, pairs.targets)
        else:
            parts = routes.with_distances(self._index, pairs.sources, pairs.targets, threads=None)
        for rows, more in parts:
            columns = [*self._ends(pairs, rows).values(), *more, *(each[rows] for _, each in pairs.others)]
            if len(columns) != len(schema):
                raise InputError("the files of the pairs differ in their columns")
            yield pa.table(columns, schema=schema)

    def _ends(self, pairs: _Pairs, rows: slice) -> dict[str, pa.Array]:
        """An unknown id is written as it was given, if the column's type can hold it."""
        columns = {}
        for end, (name, numbers) in enumerate((("source", pairs.sources), ("target", pairs.targets))):
            given = pairs.given[end][rows] if pairs.given else None
            if given is None:
                columns[name] = self._index.checked_ids(numbers[rows])
            elif pa.types.is_struct(given.type):
                columns[f"{name}_lon"], columns[f"{name}_lat"] = given.flatten()
            elif self._index.ids.are_names:
                columns[name] = given.cast(self._id_type)
            else:
                values, are_whole = integers_among(given)
                columns[name] = pa.array(values, mask=~are_whole)
        return columns

    def _reader(self, role: str, places: Places) -> IdReader:
        self.readers.append(
            IdReader(self._engine, self._index, places, role, self._arguments.strict, self._points)
        )
        return self.readers[-1]

    def _options(self, choice: Choice) -> ReadOptions:
        return ReadOptions(choice=choice, header=self._arguments.header, encoding=self._arguments.encoding)

    def _one(self, text: str) -> tuple[Array, pa.Array]:
        """The number of an id or a point on the command line, and that id or point."""
        if not (point := as_point(self._index.manifest, text)) or self._points is None:
            return np.array([self._index.number(text)]), pa.array([text])
        given = as_points(*(pa.array([each]) for each in point))
        if (numbers := numbers_of(given, self._index, self._points))[0] == UNKNOWN:
            raise InputError(f"the point {self._points.fault(*point)}")
        return numbers, given

    def _pairs(self) -> Iterator[_Pairs]:
        arguments = self._arguments
        if arguments.u is not None:
            (sources, first), (targets, second) = self._one(arguments.u), self._one(arguments.v)
            yield _Pairs(sources, targets, None, given=[first, second])
            return
        places = Places(arguments.pairs, options=self._options(Choice(arguments.src, arguments.dst)))
        for rows in self._reader("pairs", places).pairs(arguments.keep):
            are_plain = rows.are_known.all() and not self._points
            yield _Pairs(rows.numbers[0], rows.numbers[1], None, rows.others, () if are_plain else rows.ids)

    def _places(self, role: str, setting: str, name: str | None = None) -> tuple[Array, pa.Table]:
        """The known places of a file in its order, with their columns."""
        arguments = self._arguments
        places = Places(
            getattr(arguments, role), getattr(arguments, setting), name, self._options(Choice()), setting
        )
        reader = self._reader(role, places)
        batches = [place_columns(reader, rows) for rows in reader.vertices()] or [(NO_VERTICES, pa.table({}))]
        return np.concatenate([numbers for numbers, _ in batches]), pa.concat_tables(
            table for _, table in batches
        )

    def _with_the_points(self, *numbers: Array) -> Sequence[Array]:
        """From here on the index has the points that have been read, as the vertices that are returned."""
        if not self._points:
            return numbers
        index, _, new_numbers = OpenIndex(self._index, "").with_points(self._points, scratch_zeros)
        self._index = index.numbered
        return list(map(new_numbers, numbers))

    def _from_one(self) -> Iterator[_Pairs]:
        arguments, (sources, _) = self._arguments, self._one(self._arguments.source)
        is_bounded = (arguments.nearest, arguments.within) != (None, None)
        if is_bounded and not arguments.approximate:
            self._index.require_exact("within" if arguments.nearest is None else "nearest")
        targets, places = np.arange(len(self._index.ids)), pa.table({})
        if arguments.targets:
            targets, places = self._places("targets", "dst", arguments.dst_name)
        is_listed = bool(arguments.targets or self._points)
        sources, targets = self._with_the_points(sources, targets)
        source, method = int(sources[0]), (self._index.turned() if arguments.inward else self._index).method
        columns = [each.combine_chunks() for each in places.columns]
        if is_bounded:
            radius = np.inf if arguments.within is None else arguments.within
            names = PlaceNames.of(targets, places) if columns else None
            targets, found = method.nearby(source, arguments.nearest, radius, targets if is_listed else None)
            if names:
                pairs = Records(source=np.full(len(found), source), vertex=targets, distance=found)
                rows, columns = PlacePairs.of(None, names, arguments.nearest).rows(pairs)
                targets, found = targets[rows], found[rows]
        else:
            found = (
                method.matrix(sources, targets, threads=None)[0] if is_listed else method.from_source(source)
            )
        for start in range(0, max(len(found), 1), _CELLS_AT_A_TIME):
            part = slice(start, start + _CELLS_AT_A_TIME)
            others = [
                (f"target_{name}", each[part])
                for name, each in zip(places.column_names, columns, strict=True)
            ]
            yield _Pairs(np.full(len(found[part]), source), targets[part], found[part], others)

    def matrix(self) -> tuple[pa.Field, pa.Array, Iterator[tuple[pa.Array, Array]]]:
        arguments, (sources, of_sources) = self._arguments, self._places("sources", "src")
        targets, of_targets = np.arange(len(self._index.ids)), pa.table({})
        if arguments.targets:
            targets, of_targets = self._places("targets", "dst")
        refuse_if_enormous(len(sources), len(targets), arguments.allow_large)
        sources, targets = self._with_the_points(sources, targets)
        size, labels = max(1, _CELLS_AT_A_TIME // max(len(targets), 1)), self._labels(sources, of_sources)

        def blocks() -> Iterator[tuple[pa.Array, Array]]:
            with progress("distances", len(starts := range(0, len(sources), size))) as step:
                for start in starts:
                    block = slice(start, start + size)
                    yield labels[block], self._index.method.matrix(sources[block], targets, threads=None)
                    step.done += 1

        return pa.field("source", labels.type), self._labels(targets, of_targets).cast(pa.string()), blocks()

    def _labels(self, numbers: Array, places: pa.Table) -> pa.Array:
        """In a matrix, a point goes by "LON,LAT"."""
        if not places.num_columns:
            return self._index.checked_ids(numbers)
        return pc.binary_join_element_wise(
            *(each.cast(pa.string()) for each in places.columns), ","
        ).combine_chunks()
