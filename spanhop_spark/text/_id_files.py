"""Columns of ids from a file on this computer, in batches: a query's pairs, or a list of vertices."""

from __future__ import annotations

import bz2
import gzip
import io
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array
from spanhop_spark.errors import InputError
from spanhop_spark.text._column_names import id_column, value_columns
from spanhop_spark.text._columns import Choice, choose_columns
from spanhop_spark.text._encoding import detect_encoding
from spanhop_spark.text._numbers import is_number
from spanhop_spark.text._rows import LONGEST_LINE, LineReader, line_too_long
from spanhop_spark.text._sniff import HeaderInDoubt, Sample, sniff

_BLOCK = 2**22
_BATCH_ROWS = 2**18


@dataclass(frozen=True)
class IdBatch:
    columns: list[pa.Array]
    place: Callable[[int], str]  # Where a row stands in the file.
    others: list[tuple[str, pa.Array]]  # With their names, if they were asked for.
    delimiter: str | None = None  # If the file is text.


@dataclass(frozen=True)
class IdFile:
    path: str
    width: int = 1  # 2 for pairs, 1 for vertices.
    choice: Choice = field(default_factory=Choice)
    header: bool | None = None
    encoding: str | None = None
    with_others: bool = False  # Whether to read the columns beside the ids too.

    def batches(self, is_vertex: Callable[[str], bool], warn: Callable[[str], None]) -> Iterator[IdBatch]:
        try:
            with ExitStack() as stack:
                if Path(self.path).is_dir():
                    yield from self._parquet()
                    return
                raw = sys.stdin.buffer if self.path == "-" else stack.enter_context(open(self.path, "rb"))
                file: Any = io.BufferedReader(raw, _BLOCK)
                magic = file.peek(4)[:4]
                if magic == b"PAR1":
                    yield from self._parquet()
                    return
                if magic[:2] == b"\x1f\x8b" or (magic[:3] == b"BZh" and self.path.endswith(".bz2")):
                    file = io.BufferedReader((gzip if magic[0] == 0x1F else bz2).open(file), _BLOCK)
                encoding, warnings = detect_encoding(file.peek(_BLOCK), self.path, self.encoding)
                for warning in warnings:
                    warn(warning)
                yield from self._text(io.TextIOWrapper(file, encoding, "replace"), encoding, is_vertex)
        except (pa.ArrowException, EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(f"cannot read {self.path}: {str(error).splitlines()[0]}") from error

    def _positions(self, names: list[str] | None, width: int) -> list[int]:
        if self.width == 1:
            return value_columns(names, width, self.path) if self.with_others else [id_column(names)]
        return choose_columns(names, [False] * width, self.choice, self.path).positions()

    def _parquet(self) -> Iterator[IdBatch]:
        import pyarrow.dataset

        dataset, before = pyarrow.dataset.dataset(self.path, format="parquet"), 0
        names = dataset.schema.names
        wanted = [names[i] for i in self._positions(names, len(names))]
        for batch in dataset.to_batches(
            wanted, batch_size=_BATCH_ROWS, batch_readahead=1, fragment_readahead=1
        ):
            others = list(zip(wanted, batch.columns, strict=True))[self.width :]
            yield IdBatch(batch.columns[: self.width], _rows_from(before), others)
            before += len(batch)

    def _text(self, file: IO[str], encoding: str, is_vertex: Callable[[str], bool]) -> Iterator[IdBatch]:
        reader, lines_before, rows_before = None, 0, 0
        while block := file.read(_BLOCK) + file.readline(LONGEST_LINE):
            lines = pc.split_pattern(pa.array([block.removesuffix("\n")], pa.large_string()), "\n").flatten()
            if pc.max(pc.binary_length(lines)).as_py() >= LONGEST_LINE:
                raise line_too_long(self.path)
            lines = pc.utf8_ltrim(lines, "\ufeff")
            reader = reader or self._reader(lines[:2000].to_pylist(), encoding, is_vertex)
            rows = reader.parse(lines, "\ufffd" in block)
            place = _rows_from(rows_before, lines_before + rows.numbers)
            ids = rows.columns[: self.width]
            missing = np.any([pc.binary_length(column).to_numpy() == 0 for column in ids], axis=0)
            for fault, bad in (rows.faults | {"lacks a vertex id": missing}).items():
                for row in np.flatnonzero(bad)[:1].tolist():
                    raise InputError(f"{self.path}: {place(row)} {fault}: {rows.lines[row].as_py()[:200]!r}")
            header = reader.dialect.header
            names = [header[i] if header else f"column{i + 1}" for i in reader.wanted]
            others = list(zip(names, rows.columns, strict=True))[self.width :]
            yield IdBatch(ids, place, others, reader.dialect.delimiter)
            lines_before, rows_before = lines_before + len(lines), rows_before + len(rows.numbers)

    def _reader(self, lines: list[str], encoding: str, is_vertex: Callable[[str], bool]) -> LineReader:
        def look(header: bool | None) -> Sample:
            return sniff(
                lines, self.path, header=header, expected=self.choice.names(), least_width=self.width
            )

        # Here the index can say whether the first row holds vertices.
        first = next(iter(look(False).rows), [])
        try:
            is_data = (
                self.header is None and all(map(is_vertex, first[: self.width])) and not self.choice.names()
            )
            sample = look(False if is_data else self.header)
        except HeaderInDoubt:
            sample = look(not any(map(is_vertex, first)))
        header = sample.dialect.header
        wanted = self._positions(list(header) if header else None, sample.dialect.width)
        named = not all(
            is_number(text) for position in wanted[: self.width] for text in sample.column(position)
        )
        return LineReader(self.path, encoding, sample.dialect, wanted, named)


def _rows_from(before: int, lines: Array | None = None) -> Callable[[int], str]:
    return lambda row: f"row {before + row + 1}" + ("" if lines is None else f" (line {lines[row] + 1})")
