"""A result's rows, in the user's ids: as a DataFrame, as an Arrow table, or in a folder."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pyarrow as pa

from spanhop_spark.engine import (
    Engine,
    Frame,
    InMemory,
    InProcessEngine,
    Source,
    Stored,
    Transform,
    Typed,
    unchanged,
    union_of,
)
from spanhop_spark.engine.files import as_ddl
from spanhop_spark.errors import SpanhopError
from spanhop_spark.store import Destination, Draft, PathLike

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


@dataclass(frozen=True)
class ResultRows:
    engine: Engine
    sources: Sequence[Source]
    schema: pa.Schema  # Ids are 64-bit integers or strings here, whatever the caller's were.
    count: int | None  # None if it is not known before the rows have been computed.
    transform: Transform = unchanged

    @classmethod
    def of_tables(
        cls, engine: Engine, sources: Sequence[Stored], transform: Transform = unchanged
    ) -> ResultRows:
        (nothing,) = transform(iter([sources[0].convert(sources[0].table.schema)]))
        return cls(engine, sources, nothing.schema, sum(each.table.rows for each in sources), transform)

    def frame(self, ids: Sequence[str] = (), id_type: str = "") -> DataFrame:
        """The rows as a DataFrame, with the columns ``ids`` in the caller's type."""
        frames = [self.engine.frame(source, as_ddl(self.schema), self.transform) for source in self.sources]
        frame = union_of(frames)
        columns = (f"cast({name} AS {id_type}) {name}" if name in ids else name for name in self.schema.names)
        return frame.selectExpr(*columns) if ids else frame

    def to_arrow(self) -> pa.Table:
        batches = (batch for source in self.sources for batch in self.engine.batches(source, self.transform))
        return pa.Table.from_batches([batch.cast(self.schema) for batch in batches], self.schema)

    def as_source(self) -> Typed:
        return InMemory(self.to_arrow()) if isinstance(self.engine, InProcessEngine) else Frame(self.frame())

    def write(self, draft: Draft, name: str) -> int:
        """Write the rows as the part ``name``, and return their count. The driver must see them all."""
        found = self.engine.write(self.sources, self.schema, f"{draft.uri}/{name}", self.transform)
        if self.count not in (None, found):
            raise SpanhopError(
                f"only {found:,} of {self.count:,} rows arrived in {draft.uri}; "
                "write to a place that all executors share"
            )
        return found


def destination_for(engine: Engine, path: PathLike | Destination, kind: str, overwrite: bool) -> Destination:
    """The command passes the destination that it has claimed for its whole run."""
    return path if isinstance(path, Destination) else Destination(engine.files, path, kind, overwrite)
