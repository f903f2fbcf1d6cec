"""Reading files into batches with no Spark: in this process, or in a task where Spark cannot."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import BinaryIO
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays.arrow import is_uuid, uuids_as_text
from spanhop_spark.common import TUNING
from spanhop_spark.engine._sources import Batches, Columnar, Lines
from spanhop_spark.errors import InputError
from spanhop_spark.store import File, Files, decompressed, read_up_to

_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"

FileReader = Callable[[File, BinaryIO], Batches]


def reader_for(source: Lines | Columnar, files: Files) -> FileReader:
    """A function that reads one open file of the source. It does not hold ``files``, so a task can get it."""
    if isinstance(source, Lines):
        return partial(_lines_of, replace(source, files=()))
    schema = schema_of(source, files)
    wanted = [schema.field(name) for name in source.wanted or schema.names]
    return partial(_columns_of, source.format, source.base, wanted)


def read_here(source: Lines | Columnar, files: Files) -> Batches:
    read = reader_for(source, files)
    for file in source.files:
        with files.open(file.uri) as stored:
            yield from read(file, stored)


def _lines_of(source: Lines, file: File, stored: BinaryIO) -> Batches:
    with decompressed(stored, file.uri) as content:
        for text in _whole_lines(content, source):
            lines = pc.split_pattern(pa.array([text], pa.binary()), _line_break(source)).flatten()
            if len(text) > source.longest and pc.max(pc.binary_length(lines)).as_py() > source.longest:
                lines = pc.binary_slice(lines, 0, source.longest + 1)
            columns = {"line": lines}
            if source.with_split:
                columns["split"] = np.zeros(len(lines), np.int64)
            if source.with_file:
                columns["file"] = pa.repeat(str(file), len(lines))
            yield pa.record_batch(columns)


def _line_break(source: Lines) -> bytes:
    return "\n".encode(source.encoding) if source.is_wide else b"\n"


def _whole_lines(content: BinaryIO, source: Lines) -> Iterator[bytes]:
    """Stretches of text that end where a line does. As in Hadoop, a lone carriage return ends a line too."""
    line_break, rest, after_return = _line_break(source), b"", False
    while chunk := read_up_to(content, TUNING.read_chunk_bytes):
        if not source.is_wide and (after_return or b"\r" in chunk):
            chunk, after_return = chunk.removeprefix(b"\n" if after_return else b""), chunk.endswith(b"\r")
            chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        lines, found, rest = (rest + chunk).rpartition(line_break)
        if found:
            yield lines
        if (
            len(rest) > source.longest + TUNING.read_chunk_bytes
        ):  # This line will be refused, so drop its middle.
            rest = rest[: -TUNING.read_chunk_bytes]
    if rest:
        yield rest


def schema_of(source: Columnar, files: Files) -> pa.Schema:
    """Every column that some file has, and then those in the folders' names."""
    schemas, values = [], dict[str, list[str | None]]()
    for file in source.files:
        with files.open(file.uri) as stored, _naming(file):
            schemas.append(_open_columnar(source.format, stored)[0].remove_metadata())
        for name, value in _values_in_folders(source.base, file).items():
            values.setdefault(name, []).append(value)
    with _naming(source.files[0]):
        schema = pa.unify_schemas(schemas, promote_options="permissive") if schemas[1:] else schemas[0]
    for name in [name for name in values if name not in schema.names]:
        is_whole = all(re.fullmatch(r"0|-?[1-9]\d{0,17}", value or "0") for value in values[name])
        schema = schema.append(pa.field(name, pa.int64() if is_whole else pa.string()))
    return schema


def has_uuids(source: Columnar, files: Files) -> bool:
    """Whether the first file has a column of UUIDs. If it cannot be read here, its reader will say why."""
    try:
        schema = schema_of(replace(source, files=source.files[:1]), files)
    except (InputError, IndexError):
        return False
    return any(is_uuid(field.type) for field in schema)


def _columns_of(
    format: str, base: str | None, wanted: Sequence[pa.Field], file: File, stored: BinaryIO
) -> Batches:
    in_folders = _values_in_folders(base, file)
    with _naming(file):
        schema, read = _open_columnar(format, stored)
        for batch in read([name for name in schema.names if name in {field.name for field in wanted}]):
            columns = [
                batch[field.name]
                if field.name in schema.names
                else pa.repeat(in_folders.get(field.name), len(batch))
                for field in wanted
            ]
            yield pa.record_batch(
                [column.cast(field.type) for column, field in zip(columns, wanted, strict=True)],
                [field.name for field in wanted],
            )


def _open_columnar(format: str, stored: BinaryIO) -> tuple[pa.Schema, Callable[[list[str]], Batches]]:
    """The file's schema, and what reads the columns with given names."""
    if format == "parquet":
        import pyarrow.parquet as pq

        parquet = pq.ParquetFile(stored)
        return parquet.schema_arrow, lambda names: parquet.iter_batches(TUNING.read_batch_rows, columns=names)
    if format == "orc":
        import pyarrow.orc

        orc = pyarrow.orc.ORCFile(stored)
        return orc.schema, lambda names: (orc.read_stripe(i, names) for i in range(orc.nstripes))
    is_file = stored.read(6) == b"ARROW1"
    stored.seek(0)
    if is_file:
        file = pa.ipc.open_file(stored)
        return file.schema, lambda _: map(file.get_batch, range(file.num_record_batches))
    stream = pa.ipc.open_stream(stored)
    return stream.schema, lambda _: iter(stream)


def _values_in_folders(base: str | None, file: File) -> dict[str, str | None]:
    """The columns that the file gets from Hive's folder names, ``column=value``.

    ``pyarrow.dataset`` knows these too, but it opens files through Arrow's file systems, and a ``Files`` may
    be Hadoop's or a pipe. Nor does it read Arrow's stream format.
    """
    folders = file.uri.removeprefix(base).split("/")[:-1] if base else []
    pairs = (folder.split("=", 1) for folder in folders if "=" in folder)
    return {unquote(name): None if value == _NO_VALUE else unquote(value) for name, value in pairs}


@contextmanager
def _naming(file: File) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"cannot read {file}: {str(error).partition(chr(10))[0]}") from error


def in_plain_batches(batches: Batches, most_rows: int) -> Batches:
    """The rows in batches of at most ``most_rows``, with text in Arrow's ordinary types, whatever it had."""
    for batch in batches:
        for start in range(0, len(batch), most_rows):
            part = batch[start : start + most_rows]
            yield pa.record_batch([plain_column(column) for column in part.columns], part.schema.names)


def plain_type(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_dictionary(kind):
        return plain_type(kind.value_type)
    if pa.types.is_large_string(kind) or pa.types.is_string_view(kind) or is_uuid(kind):
        return pa.string()
    return pa.binary() if pa.types.is_large_binary(kind) or pa.types.is_binary_view(kind) else kind


def plain_column(column: pa.Array) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        return plain_column(column.dictionary).take(column.indices)
    if is_uuid(column.type):
        return uuids_as_text(column)
    if (kind := plain_type(column.type)) == column.type:
        return column
    # A slice's offsets may not fit 32 bits, though its text does.
    return pa.concat_arrays([column]).cast(kind)
