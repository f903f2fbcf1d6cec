"""Tables of results: CSV, JSON Lines, Parquet or GeoJSON, to standard output or to a file."""

from __future__ import annotations

import itertools
import json
import math
import sys
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array
from spanhop_spark.arrays.arrow import binary_buffers
from spanhop_spark.cli._output_file import is_geojson, is_parquet, whole_file
from spanhop_spark.common import without_a_bar
from spanhop_spark.geo import needing_the_extra

_ROWS = 2**16  # As Python objects at a time.


@dataclass(frozen=True)
class Output:
    path: str | None
    as_json: bool = False
    raw: bool = False

    def write(self, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
        if is_parquet(self.path):
            with whole_file(str(self.path)) as file:
                _write_parquet(tables, schema, file)
        elif is_geojson(self.path):
            with needing_the_extra():
                from spanhop_spark.geo.results import write_geojson
            with whole_file(str(self.path)) as file:
                write_geojson(tables, schema, file)
        elif self.as_json:
            self._write_text(
                _json_lines(some.to_pylist()) for each in tables for some in each.to_batches(_ROWS)
            )
        else:
            rows = ([_cells(each.combine_chunks(), self.raw) for each in table.columns] for table in tables)
            self._write_csv(pa.array(schema.names), rows)

    def write_matrix(
        self, first: pa.Field, names: pa.Array, blocks: Iterable[tuple[pa.Array, Array]]
    ) -> None:
        """A block has the values of the ``first`` column, and a row of numbers for each.

        Text is made row by row, since an Arrow column for each of many names would be slow.
        """
        header = pa.concat_arrays([pa.array([first.name]), names])
        if is_parquet(self.path) or not len(names):
            schema = pa.schema([first, *((name, pa.float64()) for name in names.to_pylist())])
            self.write(schema, (pa.table([ids, *numbers.T], schema=schema) for ids, numbers in blocks))
        elif self.as_json:
            keys = header.to_pylist()
            rows = (row for ids, numbers in blocks for row in zip(ids.to_pylist(), numbers, strict=True))
            self._write_text(
                _json_lines([dict(zip(keys, [name, *row.tolist()], strict=True))]) for name, row in rows
            )
        else:
            self._write_csv(header, ([_cells(ids, self.raw), _joined(numbers)] for ids, numbers in blocks))

    def _write_csv(self, names: pa.Array, batches: Iterable[list[pa.Array]]) -> None:
        """The header waits for the first rows, so that an error in them leaves no output."""
        header = ",".join(_cells(names, self.raw).to_pylist()).encode() + b"\n"
        lines = map(_lines, batches)
        self._write_text(itertools.chain([header + next(lines, b"")], lines))

    def _write_text(self, pieces: Iterable[bytes]) -> None:
        if self.path not in (None, "-"):
            with whole_file(str(self.path)) as file:
                file.writelines(pieces)
            return
        for piece in pieces:
            with without_a_bar() if sys.stdout.isatty() else nullcontext():
                sys.stdout.buffer.write(piece)
                sys.stdout.buffer.flush()


def _json_lines(rows: Iterable[dict[str, Any]]) -> bytes:
    finite = ({name: None if value == math.inf else value for name, value in row.items()} for row in rows)
    return "".join(json.dumps(row) + "\n" for row in finite).encode()


def _write_parquet(tables: Iterable[pa.Table], schema: pa.Schema, file: IO[bytes]) -> None:
    """Routes of integer ids are stored as differences, which is twice as quick as a dictionary of the ids."""
    import pyarrow.parquet as pq

    routes = [field.name for field in schema if field.type == pa.list_(pa.int64())]
    encodings = {f"{name}.list.element": "DELTA_BINARY_PACKED" for name in routes}
    with pq.ParquetWriter(
        file, schema, store_schema=False, use_dictionary=not routes, column_encoding=encodings or None
    ) as writer:
        if schema.metadata:
            writer.add_key_value_metadata(schema.metadata)
        for table in tables:
            writer.write_table(table)


def _joined(numbers: Array) -> pa.Array:
    """The cells of each row, as one text."""
    offsets = np.arange(0, numbers.size + 1, numbers.shape[1])
    cells = pa.array(numbers.ravel()).cast(pa.large_string())
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets, cells), _text(","))


def _lines(cells: list[pa.Array]) -> bytes:
    rows = pc.binary_join_element_wise(*cells, _text(","))
    data, offsets = binary_buffers(pc.binary_join_element_wise(rows, _text(""), _text("\n")))
    return data[offsets[0] : offsets[-1]].tobytes()


def _cells(column: pa.Array, raw: bool) -> pa.Array:
    if pa.types.is_list(column.type):
        column = _as_json(column)
    cells = column.cast(pa.large_string()).fill_null("")
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return cells
    if not raw:
        # A spreadsheet would run these as formulas; after an apostrophe they are text. A number is safe.
        risky = pc.match_substring_regex(cells, r"^(\s*[=+\-@]|[\t\r\n])")
        risky = pc.and_not(risky, pc.match_substring_regex(cells, r"^-\d+(\.\d+)?$"))
        cells = pc.if_else(risky, pc.binary_join_element_wise(_text("'"), cells, _text("")), cells)
    quoted = pc.binary_join_element_wise(
        _text('"'), pc.replace_substring(cells, '"', '""'), _text('"'), _text("")
    )
    return pc.if_else(pc.match_substring_regex(cells, r'[",;\t\r\n]'), quoted, cells)


def _as_json(routes: pa.ListArray) -> pa.Array:
    """A route's cell is a JSON list, which can hold any name."""
    if pa.types.is_integer(routes.type.value_type):
        ids = pc.binary_join(routes.cast(pa.list_(pa.large_string())), _text(","))
        return pc.binary_join_element_wise(_text("["), ids, _text("]"), _text(""))
    return pa.array(
        [json.dumps(each, ensure_ascii=False, separators=(",", ":")) for each in routes.to_pylist()]
    )


def _text(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.large_string())
