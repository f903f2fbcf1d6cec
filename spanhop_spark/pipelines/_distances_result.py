"""Distances as their caller sees them, whether ``sssp`` or ``apsp`` has found them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from spanhop_spark.common import rounded_up
from spanhop_spark.engine import explained
from spanhop_spark.store import Destination, DistancesFacts, Draft, PathLike, RunFacts, compose_manifest

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class Distances(ABC):
    """What a ``DistancesResult`` needs of the search behind it."""

    facts: DistancesFacts

    @abstractmethod
    def run_facts(self) -> RunFacts: ...

    @abstractmethod
    def frame(self) -> DataFrame: ...

    @abstractmethod
    def to_arrow(self) -> pa.Table: ...

    @abstractmethod
    def destination(self, path: PathLike, overwrite: bool) -> Destination: ...

    @abstractmethod
    def write(self, draft: Draft) -> None:
        """Write the rows into the draft, as its part ``distances``."""

    @property
    def stretch(self) -> float | None:
        return self.facts.stretch.proven


class DistancesResult:
    """What ``sssp`` and ``apsp`` return. If it was computed on Spark, it needs that session."""

    def __init__(self, distances: Distances) -> None:
        self._distances = distances

    @property
    def converged(self) -> bool:
        """Whether the search ran to its end. If not, the distances are upper bounds."""
        return self._distances.facts.converged

    @property
    def proven_stretch(self) -> float | None:
        """No distance is more than so many times the true one. None if ``max_rounds`` came before a proof."""
        return self._distances.stretch

    @property
    def manifest(self) -> dict[str, Any]:
        """The facts of the run, as ``save`` writes them to ``manifest.json``."""
        return compose_manifest(self._distances.facts, self._distances.run_facts())

    @cached_property
    @explained("Spark failed")
    def distances(self) -> DataFrame:
        """source, vertex and distance, which is infinite where there is no route; and any route's columns.

        With the ``nearest`` of ``sssp``, the source of a vertex that none reaches is null.
        """
        return self._distances.frame()

    @explained("Spark failed")
    def to_arrow(self) -> pa.Table:
        """``distances`` in this process's memory, with 64-bit integers or strings for ids."""
        return self._distances.to_arrow()

    @explained("cannot save the distances")
    def save(self, path: PathLike, overwrite: bool = False) -> None:
        """Write ``manifest.json`` and ``distances/``, at any Hadoop URI. The folder is complete or absent."""
        with self._distances.destination(path, overwrite).draft() as draft:
            self._distances.write(draft)
            draft.finish(self.manifest)

    def __repr__(self) -> str:
        stretch, kind = self.proven_stretch, "upper bounds"
        if stretch:
            kind = "exact" if stretch == 1 and self.converged else f"stretch at most {rounded_up(stretch)}"
        return f"<DistancesResult: {kind}, from {self._distances.facts.sources:,} sources>"
