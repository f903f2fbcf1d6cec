"""OpenStreetMap, as PBF or XML. A vertex is a node that ends a way or that several share, and has its id.

The nodes' locations, the ways and the result are all in mapped files.
"""

from __future__ import annotations

import functools
import itertools
import tempfile
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import osmium
import pyarrow as pa

from spanhop_spark.arrays import Array
from spanhop_spark.common import interruptibly
from spanhop_spark.errors import InputError
from spanhop_spark.geo._rows import Lines, on_disk, rows_of, schema_of_roads
from spanhop_spark.geo._rules import Rules
from spanhop_spark.graph import scratch_zeros

_WAYS_AT_A_TIME = 2**14
_DEGREE = 10**7  # In the units of a stored location.
_NOWHERE = 2**31 - 1  # Where a node is that a clipped extract lacks.
_WAYS = pa.schema(
    {
        "nodes": pa.list_(pa.list_(pa.int64(), 3)),  # Each one's id, longitude and latitude.
        "there": pa.float64(),
        "back": pa.float64(),
        "road_class": pa.string(),
    }
)


def roads_of_osm(path: str, format: str, rules: Rules) -> pa.Table:
    """``format`` is osmium's name for it. The nodes are read first, so they may follow the ways."""
    file = osmium.io.File(path, format)
    with tempfile.TemporaryDirectory(prefix="spanhop-") as folder:
        locations = osmium.NodeLocationsForWays(
            osmium.index.create_map(f"sparse_file_array,{Path(folder, 'nodes')}")
        )
        locations.ignore_errors()
        try:
            nodes = osmium.FileProcessor(file, osmium.osm.NODE).with_filter(locations)
            barriers = (node for node in nodes.with_filter(osmium.filter.KeyFilter("barrier")))
            barred = np.array([node.id for node in barriers if rules.is_barred(dict(node.tags))], np.int64)
            roads = osmium.FileProcessor(file, osmium.osm.WAY).with_filter(
                osmium.filter.KeyFilter("highway", "route")
            )
            ways = on_disk(_open_ways(iter(roads.with_filter(locations)), rules), _WAYS)
        except RuntimeError as error:
            raise InputError(f"cannot read {path} as OpenStreetMap's data: {error}") from None
    shared = interruptibly(lambda: _shared_nodes(ways, path))
    fresh_ids = itertools.count(-1, -1)
    tables = (_roads_of(batch, shared, barred, fresh_ids) for batch in ways.to_batches())
    return on_disk(tables, schema_of_roads(pa.int64()))


def _open_ways(ways: Iterator[Any], rules: Rules) -> Iterator[pa.Table]:
    @functools.lru_cache(2**16)
    def judged(pairs: tuple[tuple[str, str], ...]) -> tuple[float, float, str] | None:
        speeds = rules.speeds(tags := dict(pairs))
        return (*speeds, str(rules.class_of(tags)).partition("=")[2]) if any(speeds) else None

    while True:
        nodes, offsets, verdicts = array("q"), [0], []
        for way in ways:
            if verdict := judged(tuple([(key, value) for key, value in way.tags if key in rules.keys])):
                for node in way.nodes:
                    location = node.location
                    nodes.extend((node.ref, location.x, location.y))
                offsets.append(len(nodes) // 3)
                verdicts.append(verdict)
                if len(verdicts) == _WAYS_AT_A_TIME:
                    break
        if not verdicts:
            return
        triples = pa.FixedSizeListArray.from_arrays(pa.array(np.array(nodes)), 3)
        yield pa.table(
            [pa.ListArray.from_arrays(offsets, triples), *map(list, zip(*verdicts, strict=True))],
            schema=_WAYS,
        )


def _nodes_of(ways: pa.RecordBatch) -> Array:
    return ways["nodes"].flatten().flatten().to_numpy().reshape(-1, 3)


def _shared_nodes(ways: pa.Table, path: str) -> Array:
    """The ids that come more than once, in order."""
    batches = ways.to_batches()
    ids, done = scratch_zeros((sum(len(_nodes_of(each)) for each in batches),), np.int64), 0
    for nodes in map(_nodes_of, batches):
        ids[done : (done := done + len(nodes))] = nodes[:, 0]
    ids.sort()
    if len(ids) and ids[0] < 0:
        raise InputError(
            f"{path} has negative ids, as an editor gives to new nodes; 'osmium renumber' mends that"
        )
    return ids[1:][ids[1:] == ids[:-1]]


def _roads_of(ways: pa.RecordBatch, shared: Array, barred: Array, fresh_ids: Iterator[int]) -> pa.Table:
    nodes, way = _nodes_of(ways), np.repeat(np.arange(len(ways)), ways["nodes"].value_lengths())
    is_missing = nodes[:, 1] == _NOWHERE
    line = way + np.cumsum(is_missing)  # A way goes on as another line after a missing node.
    ids, way = nodes[~is_missing, 0], way[~is_missing]
    lines, is_barred = Lines(nodes[~is_missing, 1:] / _DEGREE, line[~is_missing]), np.isin(ids, barred)
    is_shared = np.searchsorted(shared, ids) < np.searchsorted(shared, ids, "right")
    first, last = lines.stretches(lines.are_ends | is_shared | is_barred)

    def ids_at(points: Array) -> pa.Array:
        """Each road that ends at a barrier gets a vertex of its own there."""
        own = ids[points]
        own[is_barred[points]] = list(itertools.islice(fresh_ids, int(is_barred[points].sum())))
        return pa.array(own)

    speeds = np.column_stack([ways["there"], ways["back"]])[way[first]]
    return rows_of(
        lines, (first, last), (ids_at(first), ids_at(last)), speeds, ways["road_class"].take(way[first])
    )
