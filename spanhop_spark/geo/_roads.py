"""The *roads* that an index stores beside its graph: each line once, with what both its ways weigh.

Way 0 runs along the line, from its first vertex to its last, and way 1 against it. A *share* is a place on
a road, from 0 to 1 by length. The graph has no loops or parallel edges, but points snap to those roads too.
"""

from __future__ import annotations

import json
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array
from spanhop_spark.query import NumberedIndex

PREFIX = "road_"
NO_ROAD = -1


class Roads(NamedTuple):
    ends: Array  # For each road, the numbers of its two vertices.
    weights: Array  # For each road and way. A closed one weighs infinity.
    carried: Array  # For each road, way and carried column.
    starts: Array  # Where each road's points start, and where the last one's end.
    points: Array  # Longitude and latitude.
    shares: Array  # For each point.
    vertices: Array  # Each vertex's longitude and latitude.
    edges: Array  # Beside each of the graph's ``neighbours``: twice its road, plus its way.
    pieces: Array  # These two are the ``Tree``.
    boxes: Array

    @classmethod
    def of(cls, index: NumberedIndex) -> Roads:
        """Their checksums go by no vertex, so this tests all."""
        index.check_all()
        return cls(*(index.stored.arrays[PREFIX + name] for name in cls._fields))


def has_roads(index: NumberedIndex) -> bool:
    return f"{PREFIX}ends" in index.stored.arrays


def part_of(wholes: Array, shares: Array) -> Array:
    """What these shares of roads weigh or carry. None of a closed way weighs nothing."""
    return np.multiply(wholes, shares, out=np.zeros(np.broadcast(wholes, shares).shape), where=shares > 0)


def as_geoparquet(schema: pa.Schema) -> pa.Schema:
    """With no projection named, GeoParquet means longitude and latitude."""
    facts = {
        "version": "1.0.0",
        "primary_column": "geometry",
        "columns": {"geometry": {"encoding": "WKB", "geometry_types": []}},
    }
    return schema.with_metadata({"geo": json.dumps(facts)})
