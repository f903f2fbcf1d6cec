"""Queries on Spark for a DataFrame of pairs."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql.types import (
    ArrayType,
    BinaryType,
    DoubleType,
    FloatType,
    LongType,
    MapType,
    NullType,
    NumericType,
    StringType,
    StructField,
    StructType,
)

from spanhop_spark.build import SpannerResult
from spanhop_spark.engine import Batches, Frame, engine_for, explained, require_dataframe
from spanhop_spark.errors import InputError, UnknownVertex
from spanhop_spark.graph import UNKNOWN
from spanhop_spark.query import Index
from spanhop_spark.query.bulk import RouteColumns
from spanhop_spark.run import OpenIndex, share_index
from spanhop_spark.settings import column_names
from spanhop_spark.store import PathLike

_MAY_SPELL_INTEGERS = (NumericType, StringType, BinaryType, NullType)
_NEVER_SPELL_NAMES = (FloatType, DoubleType, ArrayType, MapType, StructType)


@explained("Spark failed")
def with_distances(
    pairs: DataFrame,
    index: Index | SpannerResult | PathLike,
    src: str = "src",
    dst: str = "dst",
    *,
    strict: bool = True,
    paths: bool = False,
    along: Sequence[str] | str | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DataFrame:
    """Add the column ``distance`` to a DataFrame of pairs. Its rows keep their order and partitions.

    Args:
        pairs: Any DataFrame with two columns of vertex ids.
        index: An open index, the Hadoop URI of one, or what ``spanner`` returned. Executors that see
            its folder read it in place, and to others it is sent.
        src, dst: The two columns.
        strict: Fail on an id that is not in the graph, naming it. If False, its new columns are null.
        paths: Add the column path: the ids along the route, or none if there is no route.
        along: Add the sum over the route of each of these columns, which the build must have carried.
        checkpoint_dir: Over Spark Connect, a folder that this computer and the workers have mounted. The
            index then reaches them through it, and not as an artifact of the session.
    """
    require_dataframe(pairs, "pairs")
    positions = [_position(pairs.columns, name) for name in (src, dst)]
    for name in ("distance", "path") if paths else ("distance",):
        if name in map(str.lower, pairs.columns):
            raise InputError(f"the DataFrame has a column {name} already; rename it")
    engine = engine_for(pairs.sparkSession, checkpoint_dir)
    opened = OpenIndex.of(index, engine)
    routes = RouteColumns.of(
        opened.numbered, paths, column_names(along, "along must be"), [*pairs.columns, "distance"]
    )
    for position in positions:
        _check_type(pairs.schema[position], opened.numbered.ids.are_names)
    shared = share_index(engine, opened.numbered, opened.will_stay)

    def add(batches: Batches) -> Batches:
        own = shared.open()
        for batch in batches:
            sources, targets = (own.ids.find_all(batch[position]) for position in positions)
            known, found = (sources != UNKNOWN) & (targets != UNKNOWN), np.zeros(len(batch))
            if strict and not known.all():
                row = int(known.argmin())
                raise UnknownVertex(batch[positions[0 if sources[row] == UNKNOWN else 1]][row].as_py())
            found[known] = own.method.distances(sources[known], targets[known], threads=1)
            batch = batch.append_column("distance", pa.array(found, mask=~known))
            for rows, columns in routes.for_some_pairs(own, sources, targets):
                yield pa.record_batch(
                    [*batch[rows].columns, *columns], [*batch.schema.names, *_plain_names(routes)]
                )

    # Spark finds the columns by name here, and so would stumble over one with a dot, or a repeated one.
    plain = pairs.toDF(*(f"column{position}" for position in range(len(pairs.columns))))
    path_type = ArrayType(StringType() if opened.numbered.ids.are_names else LongType())
    kinds = [path_type if pa.types.is_list(field.type) else DoubleType() for field in routes.fields]
    schema = StructType(
        [*plain.schema, StructField("distance", DoubleType()), *map(StructField, _plain_names(routes), kinds)]
    )
    names = [*pairs.columns, "distance", *(field.name for field in routes.fields)]
    return engine.frame(Frame(plain), schema, add).toDF(*names)


def _plain_names(routes: RouteColumns) -> list[str]:
    return [f"route{position}" for position in range(len(routes.fields))]


def _position(columns: list[str], name: str) -> int:
    """An exact match wins. Failing that, case and enclosing backticks are ignored, as in Spark."""
    bare = re.sub(r"^`(.*)`$", r"\1", str(name)).lower()
    exact = [i for i, column in enumerate(columns) if column == name]
    matches = exact or [i for i, column in enumerate(columns) if column.lower() == bare]
    if not matches:
        raise InputError(f"there is no column {name}; name the pair's among {', '.join(columns)}")
    if len(matches) > 1:
        raise InputError(f"{len(matches)} columns are named {name}; rename the one that holds the ids")
    return matches[0]


def _check_type(column: StructField, is_named: bool) -> None:
    kind = column.dataType
    if isinstance(kind, _NEVER_SPELL_NAMES) if is_named else not isinstance(kind, _MAY_SPELL_INTEGERS):
        ids = "names" if is_named else "integers"
        raise InputError(
            f"the column {column.name} has the type {kind.simpleString()}, but the ids are {ids}"
        )
