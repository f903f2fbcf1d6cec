"""Text files as DataFrames of raw lines."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from spanhop_spark.errors import InputError
from spanhop_spark.store import File, Files
from spanhop_spark.text import LONGEST_LINE, detect_encoding, is_wide, line_too_long, split_lines

_HEAD_BYTES = 2**17


@dataclass(frozen=True)
class Head:
    """The first lines of a text file."""

    file: File
    encoding: str
    lines: list[str]
    warnings: list[str]
    is_partial: bool


def read_head(file_system: Files, file: File, encoding: str | None) -> Head:
    size = _HEAD_BYTES
    while True:
        content = file_system.read(file.uri, size)
        found, warnings = detect_encoding(content, str(file), encoding)
        lines = split_lines(content.decode(found, "replace").removeprefix("\ufeff"))
        if len(content) < size:
            return Head(file, found, lines, warnings, is_partial=False)
        if sum(not re.match(r"[#%]|c\b|$", line) for line in lines[:5000]) > 3 or size >= 8 * LONGEST_LINE:
            return Head(file, found, lines[:-1] or lines, warnings, is_partial=True)
        size *= 4


def check_line_lengths(head: Head) -> None:
    if max(map(len, head.lines)) > LONGEST_LINE:
        raise line_too_long(str(head.file))


def batch_rows(heads: Sequence[Head]) -> int:
    """Lines to a batch, so that a batch is a few megabytes at most."""
    return max(1, min(2**16, 2**22 // max(len(line) + 1 for head in heads for line in head.lines)))


def load(spark: SparkSession, format: str, files: Sequence[File], **options: str) -> DataFrame:
    """Exactly these files."""
    for file in files:
        if file.name.startswith(("_", ".")):
            raise InputError(
                f"{file}: Spark passes over files whose names start with '{file.name[0]}'; rename it"
            )
    # The paths are no patterns, even with brackets in them; and no file may be left out in silence.
    reader = spark.read.options(__globPaths__="false", ignoreCorruptFiles="false", ignoreMissingFiles="false")
    return reader.options(**options).load([file.uri for file in files], format)


def text(spark: SparkSession, files: Sequence[File], encoding: str) -> DataFrame:
    """One column, ``value``: each line's bytes as they are in the file, though typed as a string."""
    options = {"encoding": java_name(encoding), "lineSep": "\n"} if is_wide(encoding) else {}
    return load(spark, "text", files, **options)


def java_name(encoding: str) -> str:
    return encoding.upper().replace("-LE", "LE").replace("-BE", "BE")


def reading_whole_files(spark: SparkSession) -> SparkSession:
    session = spark.newSession()
    session.conf.set("spark.sql.files.maxPartitionBytes", 2**50)
    session.conf.set("spark.sql.files.openCostInBytes", 2**50)
    return session


def raw_lines(frame: DataFrame, longest: int = LONGEST_LINE, with_split: bool = False) -> DataFrame:
    """The column ``line``, and ``split``: where its piece of the file starts.

    A line that is too long is cut, but left long enough to be refused.
    """
    line = F.substring(F.col("value").cast("binary"), 1, longest + 1).alias("line")
    return (
        frame.select(line, F.col("_metadata.file_block_start").alias("split"))
        if with_split
        else frame.select(line)
    )


def below_the_head(batches: Iterator[pa.RecordBatch], skipped: int) -> Iterator[tuple[pa.Array, int]]:
    """Runs of one file's lines with their split, without the first ``skipped`` lines of the file."""
    for batch in batches:
        splits = batch["split"].to_numpy()
        starts = np.flatnonzero(np.diff(splits, prepend=-1)).tolist()
        for start, end in zip(starts, [*starts[1:], len(batch)], strict=False):
            dropped = 0 if splits[start] else min(skipped, end - start)
            skipped -= dropped
            if start + dropped < end:
                yield batch["line"][start + dropped : end], int(splits[start])
