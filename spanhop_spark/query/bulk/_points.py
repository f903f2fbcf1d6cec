"""What lets queries take coordinates in place of ids. The folder ``geo`` supplies it for a map."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Protocol

import pyarrow as pa

from spanhop_spark.arrays import Array
from spanhop_spark.query._numbered import NumberedIndex
from spanhop_spark.query.bulk._columns import RouteColumns
from spanhop_spark.search import Zeros
from spanhop_spark.settings import SnapSettings

NEEDS_A_MAP = "coordinates need an index of a map, which has the roads to snap them to"


class WithPoints(Protocol):
    """It can be sent to the workers."""

    def __call__(self, index: NumberedIndex) -> NumberedIndex:
        """The index with the points as further vertices."""

    def on_the_roads(
        self, index: NumberedIndex, ends: Sequence[Array], loads: Array
    ) -> tuple[list[Array], Array]:
        """A betweenness of that index, as one of the ``index`` itself."""


class Points(Protocol):
    """The points that one query has been given so far. They are numbered on from the index's vertices."""

    settings: SnapSettings

    def __len__(self) -> int: ...

    def numbers(self, lon: Array, lat: Array) -> Array:
        """Take in more. A point that is too far from the roads gets UNKNOWN."""

    def fault(self, lon: float | None, lat: float | None) -> str:
        """What is wrong with such a point, as "a row ..."."""

    def metres(self, numbers: Array) -> Array:
        """How far each was snapped."""

    def inserted(self, zeros: Zeros) -> tuple[WithPoints, Array]:
        """Also the vertex that each point becomes."""

    def fields(self) -> list[pa.Field]:
        """The columns that ``with_distances`` gives after those of the routes."""

    def with_distances(
        self, routes: RouteColumns, sources: Array, targets: Array
    ) -> Iterator[tuple[slice, list[pa.Array]]]:
        """As ``RouteColumns.with_distances``. The points are forgotten, so the next pairs start afresh."""
