"""Choosing the quickest way to the pairs between two sets, and cutting it into parts."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.common import TUNING
from spanhop_spark.graph import BACKWARD, FORWARD
from spanhop_spark.query.bulk._pair_jobs import SECONDS_FOR_A_PART, Matrix, PairJob, Search, cuts_for
from spanhop_spark.search import EVERY_VERTEX, UNLIMITED, BallSearch, Bounds, Method, WayToNearest

_TRIALS = 16
_RISK_OF_A_BLANK_AREA = 8  # Times the seconds that the trials foretell.


def plan_pairs(
    method: Method,
    sources: Array,
    targets: Array,
    within: float | None,
    nearest: int | None,
    routes: bool = False,
) -> PairJob:
    """The sources and the targets are vertex numbers, which ascend."""
    query = _Query(method, sources, targets)
    if (within is None and nearest is None) or not query.vertices:
        return _matrix(query, None)
    count = UNLIMITED if nearest is None or nearest > len(targets) else nearest
    bounds = Bounds(radius=math.inf if within is None else within, nearest=count)
    side = BACKWARD if count == UNLIMITED and len(targets) < len(sources) else FORWARD
    balls = _balls(query, bounds, side)
    matrix = replace(_matrix(query, bounds), rows=balls.rows)
    if not method.follows_the_edges:  # No search of the spanner can tell what a landmark brings nearer.
        is_unbounded = count == UNLIMITED and bounds.radius == math.inf
        balls = replace(balls, seconds=balls.seconds + balls.rows * method.seconds_for_a_route)
        return balls if is_unbounded and balls.seconds < matrix.seconds else matrix
    # The trials may have missed an area with no targets, where each search would go far.
    risk = 1 if len(targets) == query.vertices else _RISK_OF_A_BLANK_AREA
    for_routes = balls.seconds_for_routes(method) if routes else 0

    def seconds(way: WayToNearest) -> float:
        return way.seconds + (0 if way.leaves_routes else for_routes)

    way = None if count == UNLIMITED else min(method.ways_to_nearest(count), key=seconds)
    if way and seconds(way) < min(risk * balls.seconds, matrix.seconds) + for_routes:
        parts = min(max(len(sources) // TUNING.sources_worth_a_part, 1), way.most_parts)
        cuts = cuts_for(len(sources), math.ceil(len(sources) / parts))
        return replace(balls, name=way.name, seconds=parts * way.seconds, cuts=cuts, way=way)
    return matrix if matrix.seconds < balls.seconds else balls


def seconds_for_a_ball(method: Method, sources: Array, radius: float) -> float:
    query = _Query(method, sources, np.arange(method.graph.vertices, dtype=np.int32))
    return _balls(query, Bounds(radius=radius), FORWARD).seconds / len(sources)


@dataclass(frozen=True)
class _Query:
    method: Method
    sources: Array
    targets: Array

    @cached_property
    def vertices(self) -> int:
        return self.method.graph.vertices

    def sets(self, side: int) -> tuple[Array, Array]:
        """The roots of searches on this side, and the other set."""
        return (self.sources, self.targets) if side == FORWARD else (self.targets, self.sources)

    def flags(self, vertices: Array) -> Array:
        if len(vertices) == self.vertices:
            return EVERY_VERTEX
        flags = np.zeros(self.vertices, bool)
        flags[vertices] = True
        return flags


class _Tile(NamedTuple):
    """The cells of a matrix that are worked out together."""

    seconds_each: float
    side: int
    rows: int  # Sources, or on the backward side targets.
    columns: int


def _tile(query: _Query, side: int, most_columns: int) -> _Tile:
    """The tile for this side. Its rows make one part of the job, so they are halved while that is cheap."""
    roots, others = query.sets(side)

    def seconds(rows: int) -> float:
        return query.method.seconds_for_a_matrix(*((rows, columns) if side == FORWARD else (columns, rows)))

    columns = max(min(len(others), most_columns), 1)
    rows = max(min(TUNING.cells_to_a_part // columns, len(roots)), 1)
    while rows > 1 and seconds(rows) > max(SECONDS_FOR_A_PART, 1.7 * seconds(rows // 2)):
        rows //= 2
    return _Tile(seconds(rows) / (rows * columns), side, rows, columns)


def _matrix(query: _Query, bounds: Bounds | None) -> Matrix:
    """The job for every pair: by whole rows, unless square tiles or whole columns are much quicker."""
    sources, targets = len(query.sources), len(query.targets)
    count = bounds.nearest if bounds else UNLIMITED
    tile = _tile(query, FORWARD, targets)
    if count == UNLIMITED:
        tiles = [_tile(query, FORWARD, math.isqrt(TUNING.cells_to_a_part))]
        if targets < sources and query.method.follows_the_edges:
            tiles.append(_tile(query, BACKWARD, sources))
        tile = min(tiles) if 2 * min(tiles).seconds_each < tile.seconds_each else tile
    roots, others = query.sets(tile.side)
    return Matrix(
        name="the index's answer for every pair",
        seconds=tile.seconds_each * sources * targets,
        rows=sources * min(targets, count),
        roots=roots,
        cuts=cuts_for(len(roots), tile.rows),
        side=tile.side,
        seconds_for_a_tree=4 * query.method.seconds_for_a_search * math.ceil(len(others) / tile.columns),
        others=others,
        columns=tile.columns,
        bounds=bounds,
    )


def _balls(query: _Query, bounds: Bounds, side: int) -> Search:
    """The searches from a few of the roots foretell the time and the rows."""
    roots, others = query.sets(side)
    graph, bounds = query.method.graph[side], bounds._replace(wanted=query.flags(others))
    search, works, rows = BallSearch(graph, query.method.guard), [], []
    for root in np.random.default_rng(0).choice(roots, min(_TRIALS, len(roots)), replace=False):
        if (before := search.work) > 2 * TUNING.trial_ball_work:
            break
        ball = next(search.around(np.array([root]), bounds._replace(most_work=TUNING.trial_ball_work)))
        is_whole = search.work - before > TUNING.trial_ball_work
        works.append(graph.half_edges + 4 * graph.vertices if is_whole else search.work - before)
        rows.append(min(len(others), bounds.nearest) if is_whole else len(ball))
    seconds_each, rows_each = TUNING.seconds_per_searched_edge * float(np.mean(works)), float(np.mean(rows))
    roots_of_a_part = int(min(SECONDS_FOR_A_PART / seconds_each, TUNING.rows_to_a_part / (rows_each + 1)))
    return Search(
        name=f"a bounded search from each {'source' if side == FORWARD else 'target'}",
        seconds=seconds_each * len(roots),
        rows=round(rows_each * len(roots)),
        roots=roots,
        cuts=cuts_for(len(roots), roots_of_a_part),
        side=side,
        seconds_for_a_tree=2 * seconds_each,
        bounds=bounds,
    )
