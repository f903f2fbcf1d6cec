"""Named places, several of which may share a vertex."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, Records, places_in_runs


@dataclass(frozen=True)
class PlaceNames:
    """An entry for each place, in the order of the vertices and then of the names."""

    vertices: Array
    names: pa.Array

    @classmethod
    def of(cls, vertices: Array, names: pa.Array) -> PlaceNames:
        keys = [("vertex", "ascending"), ("name", "ascending")]
        order = pc.sort_indices(pa.table({"vertex": vertices, "name": names}), keys)
        return cls(vertices[order.to_numpy()], names.take(order))

    def at(self, vertices: Array, most: int | None = None) -> tuple[Array, Array]:
        """For each place at these vertices, up to ``most`` at one: the vertex's row, and the place."""
        first = np.searchsorted(self.vertices, vertices)
        counts = np.searchsorted(self.vertices, vertices, "right") - first
        rows = np.repeat(np.arange(len(vertices)), counts if most is None else np.minimum(counts, most))
        return rows, first[rows] + places_in_runs(rows)


def rows_of_places(
    pairs: Records, sources: PlaceNames | None, targets: PlaceNames | None, nearest: int | None
) -> tuple[Array, list[pa.Array]]:
    """For each pair of places: its row among the ``pairs`` of vertices, and the names.

    For the ``nearest`` few, the pairs must hold all rows of their sources.
    """
    rows, names = np.arange(len(pairs)), []
    if targets:
        rows, places = targets.at(pairs.vertex, nearest)
        if nearest is not None:
            order = np.lexsort((places, pairs.distance[rows], pairs.source[rows]))
            order = order[places_in_runs(pairs.source[rows][order]) < nearest]
            rows, places = rows[order], places[order]
        names = [targets.names.take(places)]
    if sources:
        copies, places = sources.at(pairs.source[rows])
        rows, names = rows[copies], [sources.names.take(places), *(each.take(copies) for each in names)]
    return rows, names
