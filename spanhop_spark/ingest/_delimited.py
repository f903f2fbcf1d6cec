"""Edges from CSV, TSV and edge lists. The driver reads each file's head; the executors parse the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from urllib.parse import unquote

import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from spanhop_spark.errors import InputError
from spanhop_spark.ingest import _lines
from spanhop_spark.ingest._checks import RawEdges
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._source import Part, ReadOptions, Source
from spanhop_spark.text._columns import choose
from spanhop_spark.text._fields import BLANKS
from spanhop_spark.text._numbers import decimal_mark, is_number
from spanhop_spark.text._rows import LineReader
from spanhop_spark.text._sniff import sniff

_DELIMITERS = {"tsv": "\t"}


@dataclass(frozen=True)
class EdgeParser:
    reader: LineReader
    decimal: str | None

    def __call__(self, batches: Iterator[pa.RecordBatch]) -> Iterator[RawEdges]:
        for batch in batches:
            rows = self.reader.parse(*self.reader.decode(batch["line"]))
            src, dst, *weight = rows.columns
            yield RawEdges(
                src, dst, weight[0] if weight else None, _text_of(rows.lines), rows.faults, self.decimal
            )


def _text_of(lines: pa.Array) -> Callable[[int], str]:
    return lambda row: lines[row].as_py().rstrip("\r")


def read_delimited(spark: SparkSession, name: str, heads: Sequence[Head], options: ReadOptions) -> Source:
    """Files that are written alike are read together."""
    groups: dict[EdgeParser, list[Head]] = {}
    described: dict[str, str | None] = {}
    for head in heads:
        _lines.check_line_lengths(head)
        sample = sniff(
            head.lines,
            str(head.file),
            delimiter=_DELIMITERS.get(options.format or ""),
            header=options.header,
            expected=options.choice.names(),
        )
        dialect = sample.dialect
        if not sample.rows and not dialect.header and not any(line.strip() for line in head.lines):
            continue
        columns = choose(dialect.header, sample.numeric(), options.choice, str(head.file))
        if described and (described["weight"] is None) != (columns.weight is None):
            raise InputError(
                f"{name}: only some of the files have weights, unlike {head.file}; pass --unweighted"
            )
        described = described or columns.describe(dialect.header)
        decimal = options.decimal
        if columns.weight is not None and not decimal:
            decimal = decimal_mark(sample.column(columns.weight), dialect.delimiter, str(head.file))
        named_ids = not all(map(is_number, sample.column(columns.src) + sample.column(columns.dst)))
        reader = LineReader(name, head.encoding, dialect, tuple(columns.positions()), named_ids)
        groups.setdefault(EdgeParser(reader, decimal), []).append(head)

    parts = [_part(spark, name, parser, group) for parser, group in groups.items()]
    blanks = all(parser.reader.dialect.delimiter == BLANKS for parser in groups)
    warnings = [warning for head in heads for warning in head.warnings][:3]
    described = described or {"src": "column 1", "dst": "column 2", "weight": None}
    return Source(name, "edgelist" if blanks else "csv", parts, described, warnings)


def _part(spark: SparkSession, name: str, parser: EdgeParser, heads: Sequence[Head]) -> Part:
    name = str(heads[0].file) if len(heads) == 1 else name
    encoding = parser.reader.encoding
    frame = _lines.text(spark, [head.file for head in heads], encoding)
    locate = (lambda row: _file_with(frame, row.encode(encoding, "replace"))) if len(heads) > 1 else None
    parser = replace(parser, reader=replace(parser.reader, name=name))
    return Part(
        name,
        _lines.raw_lines(frame),
        parser,
        spelled=True,
        batch_rows=_lines.batch_rows(heads),
        locate=locate,
    )


def _file_with(lines: DataFrame, row: bytes) -> str | None:
    found = lines.where(F.col("value").cast("binary") == F.lit(row)).select("_metadata.file_path").first()
    return unquote(found[0]).removeprefix("file:") if found else None
