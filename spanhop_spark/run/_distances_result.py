"""Distances as their caller sees them, whether ``sssp`` or ``apsp`` has found them."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

from spanhop_spark.common import rounded_up
from spanhop_spark.engine import Engine, explained
from spanhop_spark.store import DistancesFacts, RunFacts, compose_manifest
from spanhop_spark.workspace import BaseResult, Rows

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


class DistancesResult(BaseResult):
    """What ``sssp`` and ``apsp`` return."""

    _KIND = "distances"

    def __init__(
        self,
        engine: Engine,
        rows: Callable[[], Rows],
        facts: DistancesFacts,
        run_facts: Callable[[], RunFacts],
        stretch: float | None,
    ) -> None:
        """``rows`` is called on first use, and ``run_facts`` for each manifest, since a use adds to them."""
        super().__init__(engine)
        self._rows, self._facts, self._run_facts, self._stretch = cache(rows), facts, run_facts, stretch

    @property
    def converged(self) -> bool:
        """Whether the search ran to its end. If not, the distances are upper bounds."""
        return self._facts.converged

    @property
    def proven_stretch(self) -> float | None:
        """No distance is more than so many times the true one. None if ``max_rounds`` came before a proof."""
        return self._stretch

    @property
    def manifest(self) -> dict[str, Any]:
        facts = replace(self._facts, rows=self._counts.get("distances", self._facts.rows))
        return compose_manifest(facts, self._run_facts())

    @cached_property
    @explained("Spark failed")
    def distances(self) -> DataFrame:
        """source, vertex and distance, which is infinite where there is no route; and any route's columns.

        With the ``nearest`` of ``sssp``, the source of a vertex that none reaches is null.
        """
        return self._rows().frame()

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        yield "distances", self._rows()

    def __repr__(self) -> str:
        stretch, kind = self.proven_stretch, "upper bounds"
        if stretch:
            kind = "exact" if stretch == 1 and self.converged else f"stretch at most {rounded_up(stretch)}"
        return f"<DistancesResult: {kind}, from {self._facts.sources:,} sources>"
