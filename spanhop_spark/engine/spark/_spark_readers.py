"""Files as DataFrames: by Spark's own readers, or by a task for each file that those cannot read."""

from __future__ import annotations

import io
import re
from urllib.parse import unquote

import pyarrow as pa
from pyspark.sql import DataFrame, DataFrameReader, SparkSession
from pyspark.sql import types as T

from spanhop_spark.engine._sources import Batches, Column, Columnar, Lines, by_position
from spanhop_spark.engine.files import reader_for
from spanhop_spark.engine.spark._keeper import Stream
from spanhop_spark.errors import InputError
from spanhop_spark.store import File, Files, is_hidden, without_compression

_LARGEST_WHOLE_FILE = 2**31 - 2**20


def exact_reader(spark: SparkSession) -> DataFrameReader:
    """A reader that fails on a damaged or missing file, whatever the session's settings are."""
    return spark.read.options(ignoreCorruptFiles="false", ignoreMissingFiles="false")


def literally(uri: str) -> str:
    """Spark takes a path for a pattern, in which brackets and stars have a meaning."""
    return re.sub(r"([\\\[\]{}*?])", r"\\\1", uri)


def read_parquet(spark: SparkSession, uri: str, schema: str) -> DataFrame:
    return exact_reader(spark).schema(schema).parquet(literally(uri))


def write_blocks(blocks: DataFrame, uri: str) -> None:
    """Small row groups keep a reader's batches small, whatever its session's settings are."""
    options = {
        "parquet.block.size": 2**23,
        "parquet.page.size.row.check.min": 4,
        "parquet.page.size.row.check.max": 16,
        "parquet.enable.dictionary": False,
    }
    as_bytes = blocks.withColumn("block", blocks["block"].cast("binary"))
    as_bytes.write.options(**options).parquet(uri, compression="none")


def spark_can_read(source: Lines | Columnar) -> bool:
    """Hadoop trips over a colon in a path, and passes over hidden names. It lacks some codecs too."""
    if isinstance(source, Columnar) and (source.format == "arrow" or source.has_uuids):
        return False
    return not any(
        ":" in file.uri.split("/", 3)[-1]
        or is_hidden(file.name)
        or (
            isinstance(source, Lines)
            and without_compression(file.name) != re.sub(r"\.(gz|bz2)$", "", file.name)
        )
        for file in source.files
    )


def stream_of_files(spark: SparkSession, source: Lines | Columnar, files: Files) -> Stream:
    if not spark_can_read(source):
        return _file_by_file(spark, source, files)
    return Stream(_lines(spark, source) if isinstance(source, Lines) else _columnar(spark, source))


def _lines(spark: SparkSession, source: Lines) -> DataFrame:
    reader = exact_reader(spark)
    if source.is_wide:
        reader = reader.options(encoding=re.sub(r"-(?=[LB]E)", "", source.encoding.upper()), lineSep="\n")
    text = reader.load([literally(file.uri) for file in source.files], "text")
    columns = {
        "line": f"substring(binary(value), 1, {source.longest + 1})",
        "split": "_metadata.file_block_start",
        "file": "_metadata.file_path",
        "row": "monotonically_increasing_id()",
    }
    wanted = ["line", *["split"] * source.with_split, *["file"] * source.with_file]
    lines = text.selectExpr(
        *(f"{columns[name]} AS `{name}`" for name in (columns if source.whole_files else wanted))
    )
    if source.whole_files:
        lines = lines.repartition(len(source.files), "file").sortWithinPartitions("file", "split", "row")
    return lines.select(*wanted)


def _columnar(spark: SparkSession, source: Columnar) -> DataFrame:
    # Merging the schemas shows up a file that lacks a column. The base path keeps columns in folder names.
    reader = exact_reader(spark).options(mergeSchema="true")
    if source.base:
        reader = reader.options(basePath=source.base)
    frame = reader.load([literally(file.uri) for file in source.files], source.format)
    if source.wanted is None:
        return frame
    names = frame.columns
    return by_position(frame, [names.index(name) for name in source.wanted])


def _file_by_file(spark: SparkSession, source: Lines | Columnar, file_system: Files) -> Stream:
    """A task opens a local file itself. Spark brings it the bytes of any other, with Hadoop's credentials."""
    read, files = reader_for(source, file_system), source.files
    if all(file.uri.startswith("file:") for file in files):

        def open_each(batches: Batches) -> Batches:
            for number in (number for batch in batches for number in batch["id"].to_pylist()):
                with open(str(files[number]), "rb") as stored:
                    yield from read(files[number], stored)

        return Stream(spark.range(len(files), numPartitions=len(files)), open_each)
    for file in files:
        if is_hidden(file.name) or file.size > _LARGEST_WHOLE_FILE:
            raise InputError(
                f"{file}: Spark reads no such file if it is over 2GB or its name starts with '_' or '.'; "
                "unpack or rename it"
            )

    def read_each(batches: Batches) -> Batches:
        for batch in batches:
            for path, content in zip(batch["path"].to_pylist(), batch["content"], strict=True):
                yield from read(File(unquote(path), size=0, modified=0), io.BytesIO(content.as_py()))

    contents = exact_reader(spark).load([literally(file.uri) for file in files], "binaryFile")
    return Stream(contents.select("path", "content"), read_each, batch_rows=1)


def columns_of_frame(frame: DataFrame) -> list[Column]:
    return [
        Column(field.name, _as_arrow(field.dataType), field.dataType.simpleString(), field.dataType)
        for field in frame.schema
    ]


def _as_arrow(kind: T.DataType) -> pa.DataType | None:
    """Spark's type as Arrow's, as far as it matters for the choice of ids, weights and directions."""
    if isinstance(kind, T.StructType):
        return pa.struct([(field.name, _as_arrow(field.dataType) or pa.binary()) for field in kind])
    if isinstance(kind, T.MapType):
        return pa.map_(pa.string(), _as_arrow(kind.valueType) or pa.binary())
    if isinstance(kind, T.DecimalType):
        return pa.decimal128(kind.precision, kind.scale)
    if isinstance(kind, T.DayTimeIntervalType):
        return pa.duration("us")
    plain = {"byte": "int8", "short": "int16", "integer": "int32", "long": "int64", "void": "null"}
    plain |= {"boolean": "bool"}
    plain |= {name: name for name in ("float", "double", "string")} | {"varchar": "string", "char": "string"}
    return pa.type_for_alias(plain[kind.typeName()]) if kind.typeName() in plain else None
