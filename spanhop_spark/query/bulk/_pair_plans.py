"""Choosing the quickest way to the pairs between two sets, and cutting it into parts."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.graph import BACKWARD, FORWARD
from spanhop_spark.hierarchy import Cells, bytes_to_contract, cut_into_cells, has_small_separators
from spanhop_spark.query._searcher import Searcher
from spanhop_spark.query.bulk._costs import SEARCHED_EDGE, Costs
from spanhop_spark.query.bulk._job import SCRATCH_BYTES, SECONDS_FOR_A_PART, cuts_for
from spanhop_spark.query.bulk._pair_jobs import Balls, Matrix, NearestTargets, PairJob, SweptNearest
from spanhop_spark.search import EVERY_VERTEX, UNLIMITED, BallSearch, Bounds, bytes_of_nearest

_MOST_CELLS = 2**22  # The cells of a matrix that a part holds at a time.
_SIDE_OF_A_TILE = math.isqrt(_MOST_CELLS)
_ROWS_OF_A_PART = 2**20
_TRIALS = 16
_TRIAL_WORK = 2**22  # Edges. A ball with more is taken to be the whole graph.
_RISK_OF_A_BLANK_AREA = 8  # Times the seconds that the trials foretell.
_NEIGHBOURHOOD = 2**9  # Vertices, whose balls overlap.
_REGION = 2**16  # Vertices. In a smaller one, the margin would be most of a search for the nearest.
_TARGETS_PER_REGION = 32  # For each of the nearest that is asked for.
# Each part of a job sweeps the whole hierarchy. There are several only to share out the rows and routes.
_MOST_SWEEPS, _SOURCES_OF_A_SWEEP = 4, 2**17
_LABEL, _LABELLED_EDGE, _COMPARED_LABEL = 1.5e-7, 1e-8, 5e-10  # Seconds.


def plan_pairs(
    searcher: Searcher, sources: Array, targets: Array, within: float | None, nearest: int | None
) -> PairJob:
    """The sources and the targets are vertex numbers, which ascend."""
    query = _Query(searcher, sources, targets, Costs(searcher))
    if (within is None and nearest is None) or not query.vertices:
        return _matrix(query, None)
    count = UNLIMITED if nearest is None or nearest > len(targets) else nearest
    bounds = Bounds(radius=math.inf if within is None else within, nearest=count)
    side = BACKWARD if count == UNLIMITED and len(targets) < len(sources) else FORWARD
    balls = _balls(query, bounds, side)
    matrix = replace(_matrix(query, bounds), rows=balls.rows)
    if searcher.landmarks:  # No search of the spanner can tell what a landmark brings nearer.
        is_unbounded = count == UNLIMITED and bounds.radius == math.inf
        balls = replace(balls, seconds=balls.seconds + balls.rows * query.costs.route)
        return balls if is_unbounded and balls.seconds < matrix.seconds else matrix
    # The trials may have missed an area with no targets, where each search would go far.
    risk = 1 if len(targets) == query.vertices else _RISK_OF_A_BLANK_AREA
    if count != UNLIMITED and _seconds_for_labels(query, count) < min(risk * balls.seconds, matrix.seconds):
        return _swept_nearest(query, balls) or _nearest_targets(query, balls)
    return _with_roots_by_place(query, balls) if balls.seconds <= matrix.seconds else matrix


@dataclass(frozen=True)
class _Query:
    searcher: Searcher
    sources: Array
    targets: Array
    costs: Costs

    @cached_property
    def vertices(self) -> int:
        return self.searcher.graph.vertices

    def sets(self, side: int) -> tuple[Array, Array]:
        """The roots of searches on this side, and the other set."""
        return (self.sources, self.targets) if side == FORWARD else (self.targets, self.sources)

    def flags(self, vertices: Array) -> Array:
        if len(vertices) == self.vertices:
            return EVERY_VERTEX
        flags = np.zeros(self.vertices, bool)
        flags[vertices] = True
        return flags

    def regions(self, size: int) -> Cells | None:
        """Regions of about ``size`` vertices each, if the graph has several and few edges leave them."""
        graph = self.searcher.graph.digraph
        if self.vertices < 2 * size:
            return None
        self.searcher.check_all()
        if not (self.searcher.hierarchy or has_small_separators(graph, np.zeros)):
            return None
        # With room to spare, since a last small region would be scraps from all over the graph.
        each = math.ceil(1.01 * bytes_to_contract(graph) / (self.vertices // size))
        return cut_into_cells(graph, each, np.zeros)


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
        return query.costs.matrix(rows, columns) if side == FORWARD else query.costs.matrix(columns, rows)

    columns = max(min(len(others), most_columns), 1)
    rows = max(min(_MOST_CELLS // columns, len(roots)), 1)
    while rows > 1 and SECONDS_FOR_A_PART < seconds(rows) > 1.7 * seconds(rows // 2):
        rows //= 2
    return _Tile(seconds(rows) / (rows * columns), side, rows, columns)


def _matrix(query: _Query, bounds: Bounds | None) -> Matrix:
    """The job for every pair: by whole rows, unless square tiles or whole columns are much quicker."""
    sources, targets = len(query.sources), len(query.targets)
    count = bounds.nearest if bounds else UNLIMITED
    tile = _tile(query, FORWARD, targets)
    if count == UNLIMITED:
        tiles = [_tile(query, FORWARD, _SIDE_OF_A_TILE)]
        if targets < sources and not query.searcher.landmarks:
            tiles.append(_tile(query, BACKWARD, sources))
        tile = min(tiles) if 2 * min(tiles).seconds_each < tile.seconds_each else tile
    roots, others = query.sets(tile.side)
    return Matrix(
        method="the index's answer for every pair",
        seconds=tile.seconds_each * sources * targets,
        rows=sources * min(targets, count),
        roots=roots,
        cuts=cuts_for(len(roots), tile.rows),
        side=tile.side,
        seconds_for_a_tree=4 * query.costs.whole_search * math.ceil(len(others) / tile.columns),
        others=others,
        columns=tile.columns,
        bounds=bounds,
    )


def _balls(query: _Query, bounds: Bounds, side: int) -> Balls:
    """The searches from a few of the roots foretell the time and the rows."""
    roots, others = query.sets(side)
    graph, bounds = query.searcher.graph.digraph[side], bounds._replace(wanted=query.flags(others))
    search, works, rows = BallSearch(graph, query.searcher.guard), [], []
    for root in np.random.default_rng(0).choice(roots, min(_TRIALS, len(roots)), replace=False):
        if (before := search.work) > 2 * _TRIAL_WORK:
            break
        ball = next(search.around(np.array([root]), bounds._replace(most_work=_TRIAL_WORK)))
        is_whole = search.work - before > _TRIAL_WORK
        works.append(graph.half_edges + 4 * graph.vertices if is_whole else search.work - before)
        rows.append(min(len(others), bounds.nearest) if is_whole else len(ball))
    seconds_each, rows_each = SEARCHED_EDGE * float(np.mean(works)), float(np.mean(rows))
    roots_of_a_part = int(min(SECONDS_FOR_A_PART / seconds_each, _ROWS_OF_A_PART / (rows_each + 1)))
    return Balls(
        method=f"a bounded search from each {'source' if side == FORWARD else 'target'}",
        seconds=seconds_each * len(roots),
        rows=round(rows_each * len(roots)),
        roots=roots,
        cuts=cuts_for(len(roots), roots_of_a_part),
        side=side,
        seconds_for_a_tree=2 * seconds_each,
        bounds=bounds,
    )


def _with_roots_by_place(query: _Query, balls: Balls) -> Balls:
    """A search is quicker if the one before has brought its edges into the cache."""
    if balls.seconds < 8 * query.costs.whole_search or not (cells := query.regions(_NEIGHBOURHOOD)):
        return balls
    return replace(balls, roots=balls.roots[np.argsort(cells.places[balls.roots])])


def _seconds_for_labels(query: _Query, count: int) -> float:
    half_edges = query.searcher.graph.digraph.forward.half_edges
    return count * (_LABEL * query.vertices + (_LABELLED_EDGE + count * _COMPARED_LABEL) * half_edges)


def _swept_nearest(query: _Query, balls: Balls) -> SweptNearest | None:
    """None unless there is a hierarchy with no core, and the labels of all vertices fit one task."""
    facts, count = (query.searcher.queries or {}).get("hierarchy"), balls.bounds.nearest
    if not facts or facts["core"] or bytes_of_nearest(query.vertices, count) > SCRATCH_BYTES:
        return None
    sweeps = min(max(len(query.sources) // _SOURCES_OF_A_SWEEP, 1), _MOST_SWEEPS)
    cuts = cuts_for(len(query.sources), math.ceil(len(query.sources) / sweeps))
    return SweptNearest(
        method="one sweep from all targets",
        seconds=sweeps * count * query.costs.row,
        rows=balls.rows,
        roots=query.sources,
        cuts=cuts,
        side=FORWARD,
        seconds_for_a_tree=balls.seconds_for_a_tree,
        bounds=balls.bounds,
    )


def _nearest_targets(query: _Query, balls: Balls) -> NearestTargets:
    """The job that searches from all targets at once. The sources of each region are one of its parts.

    All regions with few targets share one part, since each of their searches might cover the graph.
    """
    count, sources, cuts = balls.bounds.nearest, query.sources, np.array([0, len(query.sources)])
    usual_ball = count * query.vertices // len(query.targets)
    if cells := query.regions(max(_REGION, _TARGETS_PER_REGION * usual_ball)):
        is_source, is_target = np.zeros((2, query.vertices), bool)
        is_source[cells.places[sources]], is_target[cells.places[query.targets]] = True, True
        is_rich = np.add.reduceat(is_target, cells.bounds[:-1], dtype=np.int64) >= 2 * count
        in_a_rich_one = np.repeat(is_rich, np.diff(cells.bounds))
        sizes = np.add.reduceat(is_source, cells.bounds[:-1], dtype=np.int64)
        sources = np.append(
            cells.members[is_source & ~in_a_rich_one], cells.members[is_source & in_a_rich_one]
        )
        cuts = np.unique(np.cumsum([0, sizes[~is_rich].sum(), *sizes[is_rich]]))
    return NearestTargets(
        method="one search from all targets",
        seconds=_seconds_for_labels(query, count),
        rows=balls.rows,
        roots=sources,
        cuts=cuts,
        side=FORWARD,
        seconds_for_a_tree=balls.seconds_for_a_tree,
        bounds=balls.bounds,
        usual_ball=usual_ball,
    )
