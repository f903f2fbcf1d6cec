"""The functions that a Python program calls for bulk queries on an index."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

from spanhop_spark.api._graphs import session_of
from spanhop_spark.build import SpannerResult
from spanhop_spark.engine import Engine, InProcessEngine, engine_for, explained
from spanhop_spark.engine.session import callers_session
from spanhop_spark.geo import points_on
from spanhop_spark.query import Index
from spanhop_spark.read import Places, may_name_a_table
from spanhop_spark.run import (
    BetweennessQuery,
    BetweennessResult,
    CentralityQuery,
    CentralityResult,
    DistancesResult,
    OpenIndex,
    PairsQuery,
    has_own_spark,
    needs_spark,
    on_spark,
)
from spanhop_spark.settings import (
    BetweennessSettings,
    CentralitySettings,
    PairSettings,
    SnapSettings,
    two_columns,
)
from spanhop_spark.store import PathLike, PlainFiles, as_path


@explained("Spark failed")
def apsp(
    index: Index | SpannerResult | PathLike,
    sources: Any = None,
    targets: Any = None,
    *,
    within: float | None = None,
    nearest: int | None = None,
    inward: bool = False,
    include_self: bool = True,
    paths: bool = False,
    along: Sequence[str] | str | None = None,
    allow_large: bool = False,
    approximate: bool = False,
    strict: bool = True,
    max_snap: float | None = None,
    snap_distances: bool = False,
    checkpoint_dir: PathLike | None = None,
) -> DistancesResult:
    """An index's distances from each source to each target, as rows of source, vertex and distance.

    With ``within`` or ``nearest``, only pairs that have a route get a row, and the time goes by those rows.

    Args:
        index: An open index, the Hadoop URI of one, or what ``spanner`` returned.
        sources, targets: One id, several, or a table, a DataFrame or ``places``. Repeated ids count once,
            unless the places have names. By default they are all vertices.
        within: Leave out the pairs that are farther apart than this.
        nearest: Keep only so many targets for each source. Of equally near ones, the lowest ids stay.
        inward: Measure from each target to the source. The columns keep their roles.
        include_self: Whether a source that is a target counts, at distance 0.
        paths: Add the column path: the ids along the route.
        along: Add the sum over the route of each of these columns, which the build must have carried.
        allow_large: Go on even if there are more than a billion rows.
        approximate: Allow ``within`` and ``nearest`` on an approximate index, though rows may be missing.
        strict: Stop at an id that is no vertex. If False, such ids are skipped and counted.
        max_snap: A point that is more metres than this from the roads counts as an unknown id.
        snap_distances: Add source_snap or target_snap: those metres.
        checkpoint_dir: Run on Spark, with this folder for what the driver and the executors share.
    """
    settings = PairSettings.of(locals())
    snapping = SnapSettings.of(locals())
    engine = first_engine(
        index, [each for each in (sources, targets) if not isinstance(each, str)], checkpoint_dir
    )
    opened = OpenIndex.of(index, engine)
    query = PairsQuery(engine, opened, sources, targets, settings, points_on(opened.numbered, snapping))
    return query.result_on(on_spark(engine) if needs_spark(seconds=query.seconds) else engine)


@explained("Spark failed")
def centrality(
    index: Index | SpannerResult | PathLike,
    *,
    within: float | None = None,
    values: Any = None,
    samples: int | None = None,
    seed: int = 0,
    inward: bool = False,
    decay: str | float | None = None,
    value_columns: Sequence[str] | str | None = None,
    approximate: bool = False,
    strict: bool = True,
    max_snap: float | None = None,
    checkpoint_dir: PathLike | None = None,
) -> CentralityResult:
    """For each vertex: how many others it reaches, its closeness, harmonic centrality and eccentricity.

    Closeness and harmonic centrality are NetworkX's, but by the distances from the vertex.

    Args:
        index: An open index, the Hadoop URI of one, or what ``spanner`` returned.
        within: Count only the vertices that are at most this far.
        values: A table, a DataFrame, a file or ``places``, with a column of ids and columns of numbers. Each
            of those is summed over the vertex itself and the vertices that it reaches.
        samples: Estimate all figures from the distances to so many random vertices.
        seed: Decides which those are.
        inward: Go by the distances to each vertex, from those that reach it.
        decay: "linear" lets a value's share fall to nothing at the radius. A number halves it at each further
            such distance.
        value_columns: The columns to sum. By default all of numbers are, but for labels and coordinates.
        approximate: Allow ``within`` on an approximate index, though vertices may be missed.
        strict: Stop at an id that is no vertex. If False, its rows are skipped and counted.
        max_snap: A point that is more metres than this from the roads counts as an unknown id.
        checkpoint_dir: Run on Spark, with this folder for what the driver and the executors share.
    """
    settings = CentralitySettings.of(locals())
    snapping = SnapSettings.of(locals())
    engine = first_engine(index, [values], checkpoint_dir)
    opened = OpenIndex.of(index, engine)
    query = CentralityQuery(engine, opened, values, settings, points_on(opened.numbered, snapping))
    return query.result_on(on_spark(engine) if needs_spark(seconds=query.seconds) else engine)


@explained("Spark failed")
def betweenness(
    index: Index | SpannerResult | PathLike,
    *,
    of: str = "vertices",
    samples: int | None = None,
    within: float | None = None,
    trips: Any = None,
    seed: int = 0,
    src: str | tuple[str, str] | None = None,
    dst: str | tuple[str, str] | None = None,
    count: str | None = None,
    approximate: bool = False,
    strict: bool = True,
    max_snap: float | None = None,
    checkpoint_dir: PathLike | None = None,
) -> BetweennessResult:
    """For each vertex or edge: how many shortest routes pass through it. Equally short routes share.

    The figures are not normalised, and in an undirected graph each pair counts once, as in igraph.

    Args:
        index: An open index, the Hadoop URI of one, or what ``spanner`` returned.
        of: "vertices" or "edges".
        samples: Estimate the figures from the routes of so many random sources.
        within: Count only the routes that are at most this long.
        trips: A table, a DataFrame or a file of pairs, perhaps with a count. They replace "each pair once".
        seed: Decides the samples.
        src, dst, count: The columns of the trips, if their names are not usual ones. A ``count`` of "none"
            makes each row one trip. On a map, an end may be two columns: of longitude and latitude.
        approximate: Allow an index that lacks some shortest routes, and go by its own edges.
        strict: Stop at an id that is no vertex. If False, its trips are skipped and counted.
        max_snap: A point that is more metres than this from the roads counts as an unknown id.
        checkpoint_dir: Run on Spark, with this folder for what the driver and the executors share.
    """
    src, dst = two_columns(src, "src"), two_columns(dst, "dst")
    settings = BetweennessSettings.of(locals())
    snapping = SnapSettings.of(locals())
    engine = first_engine(index, [trips], checkpoint_dir)
    opened = OpenIndex.of(index, engine)
    query = BetweennessQuery(engine, opened, trips, settings, points_on(opened.numbered, snapping))
    return query.result_on(on_spark(engine) if needs_spark(seconds=query.seconds) else engine)


def first_engine(index: Any, others: Sequence[Any], checkpoint_dir: PathLike | None) -> Engine:
    """The engine that reads the inputs and plans the query."""
    session = session_of(index, *others)
    uri = as_path(index, "index") if isinstance(index, str | os.PathLike) else None
    tables = [each for each in (Places.of(other).table for other in others) if isinstance(each, str)]
    is_in_a_catalog = has_own_spark() and any(may_name_a_table(PlainFiles(), name) for name in tables)
    if needs_spark(is_asked_for=bool(session or checkpoint_dir or is_in_a_catalog), index=uri):
        return engine_for(session or callers_session(), checkpoint_dir)
    return InProcessEngine()
