"""Writing Parquet from the driver, for rows that are in its process or a place that it alone sees."""

from __future__ import annotations

import tempfile
from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from spanhop_spark.engine._interface import Engine
from spanhop_spark.engine._sources import Source, Transform
from spanhop_spark.store import files_reaching


def write_here(
    engine: Engine, sources: Sequence[Source], schema: pa.Schema, uri: str, transform: Transform
) -> int:
    """As ``Engine.write``. The driver holds a batch at a time."""
    rows, local = 0, engine.files.local_path(uri)
    with tempfile.TemporaryDirectory(prefix="spanhop-") as scratch:
        folder = Path(local or scratch)
        folder.mkdir(parents=True, exist_ok=True)
        with pq.ParquetWriter(folder / "part-0.parquet", schema, store_schema=False) as writer:
            for source in sources:
                for batch in engine.batches(source, transform):
                    writer.write_batch(batch.cast(schema))
                    rows += len(batch)
        if not local:
            files_reaching(uri, engine.files).upload(scratch, uri)
    return rows


def as_ddl(schema: pa.Schema) -> str:
    """The schema as Spark spells it, for the plain types of a result."""
    return ", ".join(f"{quoted(field.name)} {_spelled(field.type)}" for field in schema)


def _spelled(kind: pa.DataType) -> str:
    names = {
        "int16": "smallint",
        "int32": "int",
        "int64": "bigint",
        "double": "double",
        "string": "string",
        "binary": "binary",
    }
    return f"array<{_spelled(kind.value_type)}>" if pa.types.is_list(kind) else names[str(kind)]


def quoted(name: str) -> str:
    """A column's name for Spark's SQL, whatever it is made of."""
    return "`{}`".format(name.replace("`", "``"))
