"""From the pairs of vertices that a job finds to the pairs of places that the user has asked for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, Records, left_in_runs, look_up, order, places_in_runs, ranks_of_rows

_NO_PLACE = -1


@dataclass(frozen=True)
class PlaceNames:
    """An entry for each place, in the order of the vertices and then of the columns."""

    vertices: Array
    columns: pa.Table  # Its name, its coordinates, or both.

    @classmethod
    def of(cls, vertices: Array, columns: pa.Table) -> PlaceNames:
        table = columns.add_column(0, "vertex", [vertices])
        in_order = pc.sort_indices(table, [(name, "ascending") for name in table.column_names])
        return cls(vertices[in_order.to_numpy()], columns.take(in_order).combine_chunks())

    def fields(self, side: str) -> list[pa.Field]:
        return [field.with_name(f"{side}_{field.name}") for field in self.columns.schema]

    @cached_property
    def _left_at_the_vertex(self) -> Array:
        return left_in_runs(self.vertices)

    def at(self, vertices: Array, most: int | None = None) -> tuple[Array, Array]:
        """Each vertex has a place. For each, up to ``most`` at one: the vertex's row, and the place."""
        first = np.searchsorted(self.vertices, vertices.astype(self.vertices.dtype))
        counts = self._left_at_the_vertex[first]
        counts = counts if most is None else np.minimum(counts, most)
        rows = np.repeat(np.arange(len(vertices)), counts)
        return rows, np.arange(len(rows)) + (first - np.cumsum(counts) + counts)[rows]

    def among(self, others: PlaceNames) -> Array:
        """Which of the ``others`` each place is. Those alike in vertex and first column pair off in turn."""
        spellings = pc.unique(others.columns[0])

        def keys(places: PlaceNames) -> list[Array]:
            names = pc.index_in(places.columns[0], spellings).fill_null(_NO_PLACE).to_numpy()
            return [places.vertices, names, places_in_runs(ranks_of_rows([places.vertices, names]))]

        return look_up(keys(others), keys(self))


@dataclass(frozen=True)
class PlacePairs:
    """A side with no names has one place at each of its vertices."""

    sources: PlaceNames | None
    targets: PlaceNames | None
    nearest: int | None
    include_self: bool
    selves: Array | None  # The target that each source is, if that is left out and both are alike.

    @classmethod
    def of(
        cls,
        sources: PlaceNames | None,
        targets: PlaceNames | None,
        nearest: int | None,
        include_self: bool = True,
    ) -> PlacePairs:
        selves = None
        if sources and targets and not include_self and sources.columns.schema == targets.columns.schema:
            selves = sources.among(targets)
        return cls(sources, targets, nearest, include_self, selves)

    @property
    def cuts_rows(self) -> bool:
        """Whether ``rows`` must pick the nearest few, for which it needs all pairs of a source at once."""
        return self.nearest is not None and (self.targets is not None or not self.include_self)

    def rows(self, pairs: Records) -> tuple[Array, list[pa.Array]]:
        """For each pair of places: its row among the ``pairs`` of vertices, and the columns of both."""
        rows, most = np.arange(len(pairs)), self.nearest
        if self.selves is None and not self.include_self:
            rows = rows[pairs.source != pairs.vertex]
        elif self.selves is not None and most is not None:
            most += 1
        chosen = Records(row=rows, target=pairs.vertex[rows])
        if self.targets:
            copies, places = self.targets.at(chosen.target, most)
            chosen = Records(row=rows[copies], target=places)
        if self.cuts_rows:
            chosen = chosen[order([pairs.source[chosen.row], pairs.distance[chosen.row], chosen.target])]
            chosen = chosen[places_in_runs(pairs.source[chosen.row]) < most]
        if self.sources:
            copies, places = self.sources.at(pairs.source[chosen.row])
            chosen = chosen[copies].assign(source=places)
        if self.selves is not None:
            chosen = chosen[self.selves[chosen.source] != chosen.target]
            if self.cuts_rows:
                chosen = chosen[np.argsort(chosen.source, kind="stable")]
                chosen = chosen[places_in_runs(chosen.source) < self.nearest]
        sides = {"source": self.sources, "target": self.targets}
        tables = (each.columns.take(getattr(chosen, side)) for side, each in sides.items() if each)
        return chosen.row, [column.combine_chunks() for table in tables for column in table.columns]
