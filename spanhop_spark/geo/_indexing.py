"""From a table of roads to the arrays with which an index snaps.

The rows stream past the driver, which keeps a few numbers for each. Their points are in mapped files.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from spanhop_spark.arrays import Array, Records, concatenate, look_up, minima
from spanhop_spark.common import progress
from spanhop_spark.errors import InputError
from spanhop_spark.geo._roads import NO_ROAD, PREFIX, Roads
from spanhop_spark.geo._rows import Lines
from spanhop_spark.geo._tree import Tree
from spanhop_spark.graph import NO_EDGE, UNKNOWN, NewIndex, Resources, places_of_edges_in
from spanhop_spark.labels import with_label_sums
from spanhop_spark.read import GraphInput, InputTable, as_numbers
from spanhop_spark.store import RoadFacts


def with_roads(table: InputTable, graph_input: GraphInput, index: NewIndex, resources: Resources) -> NewIndex:
    graph, zeros, carried = index.graph, resources.zeros, list(index.facts.carried or ())
    with progress("indexing the roads"):
        batches = list(_batches(table, graph_input, index, resources))
        if not batches:
            return index
        rows = concatenate([own for own, _ in batches])
        first_rows, road, way = _paired(rows)
        weights, values = _by_way(rows, road, way, len(first_rows), len(carried), graph.digraph.is_directed)
        ends = np.column_stack([rows.src[first_rows], rows.dst[first_rows]])
        starts = np.append(0, np.cumsum(rows.points[first_rows]))
        points, shares = _points_of(batches, first_rows, int(starts[-1]), resources)

        vertices, edges = (
            zeros((graph.vertices, 2), np.float64),
            zeros((graph.digraph.forward.half_edges,), np.int64),
        )
        vertices[:], edges[:] = np.nan, NO_ROAD
        for each, point in enumerate((starts[:-1], starts[1:] - 1)):
            vertices[ends[:, each]] = points[point]
            places = places_of_edges_in(
                graph.digraph.forward, ends[:, each], ends[:, 1 - each], weights[:, each]
            )
            edges[places[places != NO_EDGE]] = 2 * np.flatnonzero(places != NO_EDGE) + each
        parts = graph.reach.strong_parts
        is_in_the_largest = parts == np.bincount(parts).argmax()
        connected = np.flatnonzero(is_in_the_largest[ends].all(axis=1))
        tree = Tree.of(starts, points, shares, connected, zeros)
    roads = Roads(ends, weights, values, starts, points, shares, vertices, edges, tree.pieces, tree.boxes)
    facts = RoadFacts(len(ends), len(connected), int(is_in_the_largest.sum()))
    index = index.with_more({PREFIX + name: each for name, each in roads._asdict().items()}, roads=facts)
    return with_label_sums(index, carried.index("metres"), resources) if "metres" in carried else index


def _batches(
    table: InputTable, graph_input: GraphInput, index: NewIndex, resources: Resources
) -> Iterator[tuple[Records, Array]]:
    """The rows that the build has taken, with the longitude, latitude and share of each of their points."""
    weight, carried = graph_input.plan.columns["weight"], list(index.facts.carried or ())
    names = ["src", "dst", "geometry", *carried, *filter(None, [weight])]
    distinct = list(dict.fromkeys(names))
    reader = table.reader([table.names.index(name) for name in distinct], 2)
    for cells in reader.cut(graph_input.engine.batches(reader.source)):
        src, dst, wkb, *numbers = (cells.columns[distinct.index(name)] for name in names)
        values = [as_numbers(each)[0] for each in numbers]
        rows = Records(
            src=index.graph.ids.find_all(src).astype(np.int32),
            dst=index.graph.ids.find_all(dst).astype(np.int32),
            weight=values.pop() if weight else np.ones(len(src)),
            **{f"carried{i}": each for i, each in enumerate(values)},
        )
        is_taken = (rows.src != UNKNOWN) & (rows.dst != UNKNOWN) & (rows.weight >= 0) & (rows.weight < np.inf)
        if not is_taken.any():
            continue
        rows, geometries = rows[is_taken], shapely.from_wkb(wkb.filter(is_taken), on_invalid="ignore")
        lines, sizes = Lines.of(geometries), shapely.get_num_points(geometries).astype(np.int64)
        if (sizes < 2).any() or not (np.abs(lines.points) <= (180, 90)).all():
            raise InputError(
                f"{table.name}: each geometry must be a line in WKB, in longitude and latitude; "
                "for an index that cannot snap, leave that column out"
            )
        first, so_far = np.cumsum(sizes) - sizes, lines.micrometres_so_far()
        points = resources.zeros((len(so_far), 3), np.float64)
        lengths = np.maximum(so_far[first + sizes - 1] - so_far[first], 1)
        points[:, :2], points[:, 2] = lines.points, (so_far - so_far[first][lines.line]) / lengths[lines.line]
        points[first + sizes - 1, 2] = 1
        # Both ways of a line have one ``shape``. A loop's two differ in the point that they set out to.
        codes = (lines.points.view(np.uint64) * np.array([0x9E3779B97F4A7C15, 1], np.uint64)).sum(axis=1)
        ascends = np.where(
            rows.src == rows.dst, codes[first + 1] > codes[first + sizes - 2], rows.src < rows.dst
        )
        yield (
            rows.assign(points=sizes, shape=np.add.reduceat(codes, first).view(np.int64), ascends=ascends),
            points,
        )


def _paired(rows: Records) -> tuple[Array, Array, Array]:
    """The first row of each road, in order; and each row's road and way."""
    key = [np.minimum(rows.src, rows.dst), np.maximum(rows.src, rows.dst), rows.shape]
    first_rows = np.sort(minima(key, [np.arange(len(rows))]))
    road = look_up([each[first_rows] for each in key], key)
    return first_rows, road, (rows.ascends != rows.ascends[first_rows][road]).astype(np.int64)


def _by_way(
    rows: Records, road: Array, way: Array, roads: int, columns: int, is_directed: bool
) -> tuple[Array, Array]:
    """The weights and the carried values. Of several rows for one way, the lightest counts."""
    weights, values = np.full((roads, 2), np.inf), np.full((roads, 2, columns), np.nan)
    chosen = minima([road, way] if is_directed else [road], [rows.weight])
    for own in [way[chosen]] if is_directed else [0, 1]:
        weights[road[chosen], own] = rows.weight[chosen]
        for column in range(columns):
            values[road[chosen], own, column] = getattr(rows, f"carried{column}")[chosen]
    return weights, values


def _points_of(
    batches: list[tuple[Records, Array]], first_rows: Array, count: int, resources: Resources
) -> tuple[Array, Array]:
    points, shares, rows_before, done = (
        resources.zeros((count, 2), np.float64),
        resources.zeros((count,), np.float64),
        0,
        0,
    )
    for rows, own in batches:
        is_first = np.zeros(len(rows), bool)
        low, high = np.searchsorted(first_rows, [rows_before, rows_before + len(rows)])
        is_first[first_rows[low:high] - rows_before] = True
        kept = own[np.repeat(is_first, rows.points)]
        points[done : done + len(kept)], shares[done : done + len(kept)] = kept[:, :2], kept[:, 2]
        rows_before, done = rows_before + len(rows), done + len(kept)
    return points, shares
