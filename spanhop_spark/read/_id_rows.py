"""The rows of a table of ids, on the driver: in their order, a batch at a time, as an index's numbers."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array
from spanhop_spark.common import count, type_name
from spanhop_spark.engine import Batches, Columnar, Engine, Lines, Source, explained
from spanhop_spark.engine.files import read_here
from spanhop_spark.errors import InputError, UnknownVertex, option
from spanhop_spark.graph import UNKNOWN
from spanhop_spark.query import NumberedIndex
from spanhop_spark.query.bulk import NEEDS_A_MAP, Points
from spanhop_spark.read._files import open_id_files
from spanhop_spark.read._in_memory import as_table
from spanhop_spark.read._places import Places
from spanhop_spark.read._table import Cells, InputTable, sample_of, typed_table
from spanhop_spark.read._typed_columns import as_numbers, can_be_summed
from spanhop_spark.read.roles import (
    End,
    coordinates_of_ends,
    ends_of,
    find_column,
    named_coordinates,
    positions_of,
    trip_columns,
    usual_coordinates,
    value_columns,
    vertex_column,
)
from spanhop_spark.store import (
    HADOOP_COMPRESSIONS,
    Files,
    PipedFile,
    PlainFiles,
    TableFacts,
    as_path,
    compression_of,
    without_compression,
)

Read = Callable[[Source], Batches]


class IdRows(NamedTuple):
    ids: list[pa.Array]  # Each column of ids, as it was given. Coordinates are structs of lon and lat.
    numbers: list[Array]  # For each of those. An id that is no vertex has UNKNOWN.
    others: list[tuple[str, pa.Array]]  # The other columns that were asked for, with their names.

    @property
    def are_known(self) -> Array:
        return np.all([numbers != UNKNOWN for numbers in self.numbers], axis=0)


class _Wanted(NamedTuple):
    ids: dict[str, End]  # Positions by role.
    others: Sequence[int] = ()
    are_numbers: bool = False  # Whether the others must hold numbers.
    are_counts: bool = False  # Whether those must be there, finite, and not negative.


@dataclass
class IdReader:
    """Reads one table or file of ``places``. ``role`` says what it is for, such as "targets".

    An id that is no vertex raises UnknownVertex, once all such are counted, unless ``strict`` is false.
    """

    engine: Engine
    index: NumberedIndex
    places: Places
    role: str
    strict: bool = True
    points: Points | None = None  # What snaps coordinates, if the index is of a map.
    _columns: dict[str, str] = field(default_factory=dict)
    _unknown: int = 0  # Rows.

    def pairs(self, with_others: bool) -> Iterator[IdRows]:
        def choose(table: InputTable, _: Read) -> _Wanted:
            choice = replace(self.places.options.choice, unweighted=True)
            src, dst = coordinates_of_ends(table, choice, self.points is not None) or ends_of(table, choice)
            outer = (i for i, each in enumerate(table.fields) if each.column or not table.is_typed)
            return _Wanted(
                {"src": src, "dst": dst},
                [i for i in outer if with_others and i not in positions_of([src, dst])],
            )

        return self._rows(choose, width=2)

    def trips(self, count: str | None) -> Iterator[IdRows]:
        """The other column, if there is one, has the counts as doubles."""

        def choose(table: InputTable, read: Read) -> _Wanted:
            table = _with_samples_of_text(table, read)
            src, dst, position = trip_columns(
                table, self.places.options.choice, count, self.points is not None
            )
            self._columns["count"] = "one for each row" if position is None else table.names[position]
            counts = [] if position is None else [position]
            _require_numbers(table, counts)
            return _Wanted({"src": src, "dst": dst}, counts, are_numbers=True, are_counts=True)

        return self._rows(choose, width=2)

    def vertices(self) -> Iterator[IdRows]:
        """The other column, if there is one, has the names."""

        def choose(table: InputTable, _: Read) -> _Wanted:
            names = [find_column(table, self.places.name)] if self.places.name else []
            if names:
                self._columns["name"] = table.names[names[0]]
            return _Wanted({"vertex": self._place_in(table)}, names)

        return self._rows(choose, width=1)

    def values(self, wanted: Sequence[str]) -> Iterator[IdRows]:
        """The other columns are doubles, with null for a missing value."""

        def choose(table: InputTable, read: Read) -> _Wanted:
            table = _with_samples_of_text(table, read)
            vertex = self._place_in(table, is_first=True)
            names = [find_column(table, self.places.name)] if self.places.name else []
            positions = value_columns(table, [*positions_of([vertex]), *names], wanted)
            _require_numbers(table, positions)
            self._columns["summed"] = ", ".join(table.names[position] for position in positions)
            return _Wanted({"vertex": vertex}, positions, are_numbers=True)

        return self._rows(choose, width=1)

    def _place_in(self, table: InputTable, is_first: bool = False) -> End:
        if self.points is not None and not self.places.vertex and (usual := usual_coordinates(table)):
            return usual
        return named_coordinates(table, self.places.vertex) or vertex_column(
            table, self.places, self._is_vertex, is_first
        )

    @property
    def facts(self) -> TableFacts:
        """What has been read so far."""
        return TableFacts(
            self.role, self._name, dict(sorted(self._columns.items(), key=_by_role)), self._unknown
        )

    @property
    def _name(self) -> str:
        return as_path(self.places.table, self.role) if self.places.is_file else f"the {self.role}"

    def _is_vertex(self, text: str) -> bool:
        return self.index.ids.find(text) != UNKNOWN

    def _rows(self, choose: Callable[[InputTable, Read], _Wanted], width: int) -> Iterator[IdRows]:
        stranger: tuple[str, object, int] | None = None  # The first one's place, id and row.
        with self._tables(width) as (tables, read):
            for table in tables:
                wanted, before = choose(table, read), 0
                self._columns |= {
                    role: ",".join(table.names[at] for at in positions_of([end]))
                    for role, end in wanted.ids.items()
                }
                for cells, rows in self._batches(table, wanted, read):
                    unknown = np.flatnonzero(~rows.are_known)
                    self._unknown += len(unknown)
                    if self.strict and len(unknown) and not stranger:
                        row = int(unknown[0])
                        ids = next(ids for ids, found in zip(*rows[:2], strict=True) if found[row] == UNKNOWN)
                        stranger = _place(table, cells, row, before), ids[row].as_py(), before + row
                    if not stranger:
                        yield rows
                    before += len(rows.ids[0])
        if stranger:
            raise self._error(*stranger)

    def _batches(self, table: InputTable, wanted: _Wanted, read: Read) -> Iterator[tuple[Cells, IdRows]]:
        of_ids = [end for end in wanted.ids.values() if isinstance(end, int)]
        numeric = [at for at in positions_of(wanted.ids.values()) if at not in of_ids]
        if numeric and self.points is None:
            raise InputError(f"{table.name}: {NEEDS_A_MAP}")
        _require_numbers(table, numeric)
        positions, before = list(dict.fromkeys([*of_ids, *numeric, *wanted.others])), 0
        numeric += wanted.others if wanted.are_numbers else ()
        reader = table.reader(positions, len(of_ids))
        reader = reader.in_order or reader
        decimal = table.decimal_mark(numeric, self.places.options.decimal) if numeric else None
        for cells in reader.cut(read(reader.source)):
            faults, columns = dict(cells.faults), dict(zip(positions, cells.columns, strict=False))
            for position in numeric:
                fault = f"has a value of {table.names[position]} that is"
                numbers, faults[f"{fault} not a number"] = as_numbers(columns[position], decimal)
                if wanted.are_counts and position in wanted.others:
                    faults[f"{fault} missing, negative or infinite"] = ~((numbers >= 0) & (numbers < np.inf))
                columns[position] = pa.array(numbers, from_pandas=True)
            for fault, is_bad in faults.items():
                for row in np.flatnonzero(is_bad)[:1].tolist():
                    text = f": {cells.text(row)[:200]!r}" if cells.text else ""
                    raise InputError(f"{_place(table, cells, row, before)} {fault}{text}")
            ids = [
                columns[end] if isinstance(end, int) else as_points(*map(columns.get, end))
                for end in wanted.ids.values()
            ]
            names = [name if table.has_header else name.replace(" ", "") for name in table.names]
            numbered = [numbers_of(each, self.index, self.points) for each in ids]
            yield cells, IdRows(ids, numbered, [(names[at], columns[at]) for at in wanted.others])
            before += len(ids[0])

    def _error(self, place: str, vertex: object, row: int) -> UnknownVertex:
        if isinstance(vertex, dict) and self.points is not None:
            fault, vertex = self.points.fault(**vertex), tuple(vertex.values())
        else:
            fault = (
                "lacks a vertex id"
                if vertex in (None, "")
                else f"names {vertex!r}, which is no vertex of the index"
            )
        columns = ", ".join(f"{role} = {name}" for role, name in self.facts.columns.items())
        message = f"{place} {fault}. {unknown_advice(self._unknown, 'row')}. The columns read are {columns}"
        return UnknownVertex(vertex, row, self._unknown, message)

    @contextmanager
    def _tables(self, width: int) -> Iterator[tuple[list[InputTable], Read]]:
        engine, options = self.engine, self.places.options
        if not self.places.is_file:
            if (source := as_table(self.places.table, with_index=True)) is None:
                raise InputError(
                    f"the {self.role} must be a table or a file, not {type_name(self.places.table)}"
                )
            options.refuse(("header", "encoding"), f"the {self.role} are no file")
            yield [typed_table(self._name, source, engine.columns_of(source))], engine.batches
            return
        with _files_for(engine, self._name) as files, explained(f"cannot read {self._name}", InputError):

            def read(source: Source) -> Batches:
                """The source's batches, with no Spark job unless only Spark can read them."""
                if isinstance(source, Lines | Columnar) and not any(
                    each.name.endswith(HADOOP_COMPRESSIONS) for each in source.files
                ):
                    return read_here(source, files)
                return engine.batches(source)

            named = [name for name in (self.places.vertex, self.places.name) if name]
            if width == 1 and named:  # A header is known by the names that the user has given.
                options = replace(options, choice=replace(options.choice, src=named[0], dst=named[-1]))
            yield open_id_files(engine, files, self._name, options, width, self._is_vertex), read


def as_points(lon: pa.Array, lat: pa.Array) -> pa.StructArray:
    return pa.StructArray.from_arrays([lon, lat], ["lon", "lat"])


def numbers_of(ids: pa.Array, index: NumberedIndex, points: Points | None) -> Array:
    """For a column of ids, or one from ``as_points``."""
    if points is not None and pa.types.is_struct(ids.type):
        return points.numbers(*(each.to_numpy(zero_copy_only=False) for each in ids.flatten()))
    return index.numbers(ids, strict=False)


def unknown_advice(number: int, noun: str) -> str:
    total = f"There {'is' if number == 1 else 'are'} {count(number, f'such {noun}')}"
    return f"{total}; {option('strict', False)} skips and counts such {noun}s"


def _require_numbers(table: InputTable, positions: Sequence[int]) -> None:
    for each in (table.fields[position] for position in positions):
        if not can_be_summed(each.kind):
            raise InputError(f"{table.name}: the column {each.name} is {each.label}, and holds no numbers")


def _by_role(column: tuple[str, str]) -> int:
    return ("src", "dst", "count", "vertex", "name", "summed").index(column[0])


def _place(table: InputTable, cells: Cells, row: int, before: int) -> str:
    line = "" if cells.lines is None else f" (line {cells.lines[row] + 1})"
    return f"{table.name}: row {before + row + 1}{line}"


def _with_samples_of_text(table: InputTable, read: Read) -> InputTable:
    """Only its cells tell whether a typed column of text holds numbers."""
    fields = list(table.fields)
    if unseen := [i for i, each in enumerate(fields) if each.kind == pa.string() and each.sample is None]:
        reader = table.reader(unseen, 0)
        first = next((cells for cells in reader.cut(read(reader.source)) if len(cells.columns[0])), Cells([]))
        for position, column in zip(unseen, first.columns, strict=False):
            fields[position] = replace(fields[position], sample=sample_of(column))
    return replace(table, fields=fields)


@contextmanager
def _files_for(engine: Engine, path: str) -> Iterator[Files]:
    """A path that exists on the driver's own disk means that file, whatever the engine's file system is."""
    if path == "-":
        yield PipedFile(sys.stdin.buffer, path)
    elif not os.path.exists(path):
        yield engine.files
    elif os.path.isdir(path) or (os.path.isfile(path) and not _is_gzip_with_no_ending(path)):
        yield PlainFiles()
    else:
        with open(path, "rb") as stream:
            yield PipedFile(stream, path)


def _is_gzip_with_no_ending(path: str) -> bool:
    """A gzip file of ids is known by its content, whereas a graph's file needs the ending .gz."""
    with open(path, "rb") as file:
        return compression_of(file.read(2)) == "gz" and path == without_compression(path)
