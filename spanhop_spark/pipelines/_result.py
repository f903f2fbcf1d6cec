"""What every result is: a manifest, and tables of rows by name."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import pyarrow as pa

from spanhop_spark.engine import Engine, explained
from spanhop_spark.pipelines._rows import Rows
from spanhop_spark.store import Destination, Draft, Manifest, PathLike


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
        with explained(f"cannot save the {self._KIND}"), self._destination(path, overwrite).draft() as draft:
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
