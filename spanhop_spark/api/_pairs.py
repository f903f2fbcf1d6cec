"""Distances for pairs that the caller lists: in a table of any kind, or in SQL."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import pyarrow as pa

from spanhop_spark.api._indexes import first_engine
from spanhop_spark.build import SpannerResult
from spanhop_spark.common import type_name
from spanhop_spark.engine import engine_for, explained, is_dataframe
from spanhop_spark.engine.session import running_session
from spanhop_spark.errors import InputError
from spanhop_spark.geo import points_on
from spanhop_spark.query import Index
from spanhop_spark.read import HeldTable, catalog_table
from spanhop_spark.run import OpenIndex, PairColumns, share_index
from spanhop_spark.settings import SnapSettings, column_names
from spanhop_spark.store import PathLike


@explained("Spark failed")
def with_distances(
    pairs: Any,
    index: Index | SpannerResult | PathLike,
    src: str | tuple[str, str] = "src",
    dst: str | tuple[str, str] = "dst",
    *,
    output: str = "distance",
    strict: bool = True,
    paths: bool = False,
    along: Sequence[str] | str | None = None,
    max_snap: float | None = None,
    snap_distances: bool = False,
    geometry: bool = False,
    checkpoint_dir: PathLike | None = None,
) -> Any:
    """Add a column of distances to a table of pairs. The result is of the same kind, with the same rows.

    Args:
        pairs: A Spark, pandas, Polars or Arrow table with two columns of vertex ids, or the name of a table
            in the running session's catalog. Only Spark's need Spark.
        index: An open index, the Hadoop URI of one, or what ``spanner`` returned. Executors that see
            its folder read it in place, and to others it is sent.
        src, dst: The two columns. For an index of a map, each may be two: of longitude and latitude.
        output: The name of the new column.
        strict: Fail on an id that is not in the graph, naming it. If False, its new columns are null.
        paths: Add the column path: the ids along the route, or none if there is no route.
        along: Add the sum over the route of each of these columns, which the build must have carried.
        max_snap: A point that is more metres than this from the roads counts as an unknown id.
        snap_distances: Add the columns src_snap and dst_snap: those metres.
        geometry: Add the column geometry: the route's line in WKB.
        checkpoint_dir: Over Spark Connect, a folder that this computer and the workers have mounted. The
            index then reaches them through it, and not as an artifact of the session.
    """
    snapping = partial(points_on, settings=SnapSettings.of(locals()))
    wanted = src, dst, output, strict, paths, column_names(along, "along must be"), snapping
    if (
        isinstance(pairs, str)
        and (spark := running_session())
        and (table := catalog_table(engine_for(spark), pairs))
    ):
        pairs = table.frame
    if is_dataframe(pairs):
        from spanhop_spark.api._spark_pairs import with_columns

        engine = engine_for(pairs.sparkSession, checkpoint_dir)
        opened = OpenIndex.of(index, engine)
        return with_columns(engine, pairs, opened, PairColumns.of(opened.numbered, pairs.columns, *wanted))
    if (held := HeldTable.of(pairs)) is None:
        raise InputError(
            "pairs must be a Spark, pandas, Polars or Arrow table, or the name of a table in the running "
            f"session's catalog, not {repr(pairs) if isinstance(pairs, str) else type_name(pairs)}"
        )
    numbered = OpenIndex.of(index, first_engine(index, [], checkpoint_dir)).numbered
    columns = PairColumns.of(numbered, held.names, *wanted)
    return held.with_columns(columns.table_for(numbered, held.column))


@explained("Spark failed")
def register(
    spark: Any,
    index: Index | SpannerResult | PathLike,
    name: str,
    *,
    strict: bool = True,
    checkpoint_dir: PathLike | None = None,
) -> None:
    """Make ``name(u, v)`` a function of this session's SQL: the distance from u to v, or null if one is null.

    The other arguments are those of ``with_distances``.
    """
    if type(spark).__name__ != "SparkSession":
        raise InputError(f"spark must be a SparkSession, not {type_name(spark)}")
    if not (isinstance(name, str) and re.fullmatch(r"[A-Za-z_]\w*", name)):
        raise InputError(f'name must be a word that SQL can call, such as "minutes", not {name!r:.80}')
    engine = engine_for(spark, checkpoint_dir)
    opened = OpenIndex.of(index, engine)
    shared = share_index(engine, opened.numbered, opened.will_stay)
    columns = PairColumns.of(
        opened.numbered, ["u", "v"], "u", "v", "distance", strict, False, (), lambda _: None
    )

    def distances(batches: Iterable[Sequence[pa.Array]]) -> Iterator[pa.Array]:
        own = shared.open()
        for ends in batches:
            ((_, (found,)),) = columns.parts_for(own, dict(enumerate(ends)), allows_nulls=True)
            yield found

    engine.register(name, distances)
