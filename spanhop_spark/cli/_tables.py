"""Tables of results: CSV, JSON Lines or Parquet, to standard output or to a file that is whole or absent."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays.arrow import binary_buffers
from spanhop_spark.cli._output_file import whole_file


def write(
    tables: Iterable[pa.Table], schema: pa.Schema, output: str | None, as_json: bool, raw: bool
) -> None:
    with _opened(output) as file:
        if output and output.lower().endswith((".parquet", ".pq")):
            _write_parquet(tables, schema, file)
        elif as_json:
            _write_json_lines(tables, file)
        else:
            _write_csv(tables, schema, file, raw)


def _write_json_lines(tables: Iterable[pa.Table], file: IO[bytes]) -> None:
    for table in tables:
        for row in table.to_pylist():
            finite = {name: None if value == math.inf else value for name, value in row.items()}
            file.write(json.dumps(finite).encode() + b"\n")


def _write_csv(tables: Iterable[pa.Table], schema: pa.Schema, file: IO[bytes], raw: bool) -> None:
    """The header waits for the first table, so that an error in that table leaves no output."""
    header = ",".join(_cells(pa.array(schema.names), raw).to_pylist()).encode() + b"\n"
    for table in tables:
        file.write(header + _lines(table, raw))
        header = b""
    file.write(header)


def _write_parquet(tables: Iterable[pa.Table], schema: pa.Schema, file: IO[bytes]) -> None:
    """Routes of integer ids are stored as differences, which is twice as quick as a dictionary of the ids."""
    import pyarrow.parquet as pq

    routes = [field.name for field in schema if field.type == pa.list_(pa.int64())]
    encodings = {f"{name}.list.element": "DELTA_BINARY_PACKED" for name in routes}
    with pq.ParquetWriter(
        file, schema, store_schema=False, use_dictionary=not routes, column_encoding=encodings or None
    ) as writer:
        for table in tables:
            writer.write_table(table)


def _lines(table: pa.Table, raw: bool) -> bytes:
    cells = [_cells(column.combine_chunks(), raw) for column in table.columns]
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


@contextmanager
def _opened(output: str | None) -> Iterator[IO[bytes]]:
    if output in (None, "-"):
        sys.stdout.flush()
        yield sys.stdout.buffer
    else:
        with whole_file(str(output)) as file:
            yield file
