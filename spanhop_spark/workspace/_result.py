"""What every result is: a manifest, and tables of rows in the user's ids."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

import pyarrow as pa

from spanhop_spark.common import progress
from spanhop_spark.engine import (
    Engine,
    Frame,
    InMemory,
    InProcessEngine,
    Source,
    Stored,
    Transform,
    Typed,
    explained,
    unchanged,
    union_of,
)
from spanhop_spark.engine.files import as_ddl
from spanhop_spark.errors import SpanhopError
from spanhop_spark.store import Destination, Draft, Manifest, PathLike

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class Rows(Protocol):
    def frame(self) -> DataFrame: ...

    def to_arrow(self) -> pa.Table: ...

    def write(self, draft: Draft, name: str) -> int:
        """Write the rows as the part ``name``, and return their count."""


@dataclass(frozen=True)
class ResultRows:
    """Rows that one engine reads from its sources."""

    engine: Engine
    sources: Sequence[Source]
    schema: pa.Schema  # Ids are 64-bit integers or strings here, whatever the caller's were.
    count: int | None  # None if it is not known before the rows have been computed.
    transform: Transform = unchanged
    ids: Sequence[str] = ()  # The columns that a DataFrame has in the caller's type, ``id_type``.
    id_type: str = ""

    @classmethod
    def of_tables(
        cls,
        engine: Engine,
        sources: Sequence[Stored],
        ids: Sequence[str],
        id_type: str,
        transform: Transform = unchanged,
    ) -> ResultRows:
        (nothing,) = transform(iter([sources[0].convert(sources[0].table.schema)]))
        count = sum(each.table.rows for each in sources)
        return cls(engine, sources, nothing.schema, count, transform, ids, id_type)

    def frame(self) -> DataFrame:
        frames = [self.engine.frame(source, as_ddl(self.schema), self.transform) for source in self.sources]
        frame = union_of(frames)
        casts = {name: f"cast({name} AS {self.id_type}) {name}" for name in self.ids}
        return frame.selectExpr(*(casts.get(name, name) for name in self.schema.names)) if casts else frame

    def to_arrow(self) -> pa.Table:
        batches = (batch for source in self.sources for batch in self.engine.batches(source, self.transform))
        return pa.Table.from_batches([batch.cast(self.schema) for batch in batches], self.schema)

    def as_source(self) -> Typed:
        """The rows as an input, with the types of ``schema``."""
        is_here = isinstance(self.engine, InProcessEngine)
        return InMemory(self.to_arrow()) if is_here else Frame(replace(self, ids=()).frame())

    def write(self, draft: Draft, name: str) -> int:
        """The driver must see all that the executors write."""
        found = self.engine.write(self.sources, self.schema, f"{draft.uri}/{name}", self.transform)
        if self.count not in (None, found):
            raise SpanhopError(
                f"only {found:,} of {self.count:,} rows arrived in {draft.uri}; "
                "write to a place that all executors share"
            )
        return found


class BaseResult(ABC):
    """A result that was made on Spark needs that session."""

    _KIND: ClassVar[str]  # Of the folder that ``save`` writes.

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._counts: dict[str, int] = {}  # The rows of each table that has been fetched or written.

    @property
    @abstractmethod
    def manifest(self) -> dict[str, Any]:
        """The facts of the run, as ``save`` writes them to ``manifest.json``."""

    @abstractmethod
    def _tables(self) -> Iterator[tuple[str, Rows]]:
        """Each table with its name, the main one first. A table may take rounds, so each is made in turn."""

    @explained("Spark failed")
    def to_arrow(self) -> pa.Table:
        """The rows in this process's memory, with 64-bit integers or strings for ids."""
        name, rows = next(self._tables())
        table = rows.to_arrow()
        self._counts[name] = len(table)
        return table

    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write a folder with the manifest and the tables, at any Hadoop URI. It is complete or absent."""
        with (
            explained(f"cannot save the {self._KIND}"),
            self._destination(path, overwrite).draft() as draft,
            progress(f"saving the {self._KIND}"),
        ):
            draft.finish(self._write(draft))

    def _destination(self, path: PathLike | Destination, overwrite: bool) -> Destination:
        if isinstance(path, Destination):  # A command has claimed it for its whole run.
            return path
        return Destination(self._engine.files, path, self._KIND, overwrite)

    def _write(self, draft: Draft) -> Manifest:
        """Write all but the manifest, and return that."""
        for name, rows in self._tables():
            self._counts[name] = rows.write(draft, name)
        return self.manifest
