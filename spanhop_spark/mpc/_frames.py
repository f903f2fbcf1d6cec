"""The primitives on ordinary DataFrames: each packs the rows as records, and runs what the spanners run."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T

from spanhop_spark._failures import explained
from spanhop_spark._ordering import ranks_of_rows
from spanhop_spark._sizes import parse_size
from spanhop_spark.errors import InputError
from spanhop_spark.mpc import _sort, _trees
from spanhop_spark.mpc._cap import default_cap
from spanhop_spark.mpc._codec import Codec, flatten, is_comparable, longest
from spanhop_spark.mpc._graph import merge_parallel
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._spark import SparkCluster
from spanhop_spark.mpc._stages import Stages
from spanhop_spark.mpc._table import Table
from spanhop_spark.mpc._tasks import Batches

Names = str | Sequence[str]
Size = int | str | None


@explained("sort failed")
def sort(frame: DataFrame, by: Names, *, machine_memory: Size = None) -> DataFrame:
    """Sort by the columns ``by``, ascending, with nulls first. Equal rows keep their order.

    Lower partitions hold lower rows, and no machine exceeds ``machine_memory``, however often a value occurs.
    """
    position = "_" * max(map(len, frame.columns), default=0) + "position"  # Longer than any name of theirs.
    packed = _Packed(
        _cluster(frame, machine_memory), frame.withColumn(position, F.monotonically_increasing_id())
    )
    ordered, _ = _sort.sort(packed.load(packed.width), packed.fields([*_listed(by), position]), packed.width)
    return packed.frame(ordered).drop(position)


@explained("find_min failed")
def find_min(frame: DataFrame, key: Names, by: Names, *, machine_memory: Size = None) -> DataFrame:
    """For each value of the columns ``key``, the whole row that is least in the columns ``by``.

    Nulls in ``by`` lose to any value. Ties break on the other columns, so the result does not depend on
    the order of the rows.
    """
    packed = _Packed(_cluster(frame, machine_memory), frame)
    table, order = _nulls_last(packed.load(packed.width + len(_listed(by)) + 4), packed, by)
    least = _trees.find_min(table, packed.fields(key), order).table()
    return packed.frame(least)


@explained("broadcast failed")
def broadcast(values: DataFrame, frame: DataFrame, key: Names, *, machine_memory: Size = None) -> DataFrame:
    """Give each row of ``frame`` the other columns of the row of ``values`` that has its ``key``, or nulls.

    This is a left join in which neither side need fit one machine, nor the rows of one key.
    ``values`` may have each key only once.
    """
    cluster, keys = _cluster(frame, machine_memory), _listed(key)
    packed, given = _Packed(cluster, frame), _Packed(cluster, values, "value")
    extra = [name for name in values.columns if name not in keys]
    if clash := set(extra) & set(frame.columns):
        raise InputError(f"both DataFrames have a column {min(clash)}; rename one")
    for name in keys:
        packed.share_width([name], given, name)
    room = packed.width + 2 * given.width + 8
    moved = {field: field for name in extra for field in given.codecs[name].fields()}
    table = _attach(given, keys, packed.load(room), packed.fields(keys), moved, room)
    return packed.frame(table, [(given.codecs[name], values.schema[name]) for name in extra])


@explained("contract failed")
def contract(edges: DataFrame, clusters: DataFrame, *, machine_memory: Size = None) -> DataFrame:
    """The quotient graph: each cluster becomes a vertex, and the lightest edge between two clusters stays.

    ``edges`` has the columns src, dst and weight; ``clusters`` has vertex and cluster, for every vertex.
    In the result src and dst are clusters, with src < dst. Other columns are those of the edge that stayed.
    """
    cluster = _cluster(edges, machine_memory)
    packed, given = _Packed(cluster, edges), _Packed(cluster, clusters, "value")
    packed.share_width(["src", "dst"], given, "vertex")
    labels = given.fields("cluster")
    ends = [
        Codec(end, given.codecs["cluster"].kind, given.codecs["cluster"].longest) for end in ("src", "dst")
    ]
    first, second = (end.fields() for end in ends)
    room = packed.width + 3 * given.width + 8
    table = packed.load(room)
    for name, fields in (("src", first), ("dst", second)):
        table = _attach(
            given, ["vertex"], table, packed.fields(name), dict(zip(fields, labels, strict=True)), room
        )
    unlabelled = table.tally(lambda e: {"count": np.count_nonzero(~(e.src_valid & e.dst_valid))})
    cluster.run(unlabelled)
    if unlabelled["count"]:
        raise InputError(f"{unlabelled['count']:,} edges have an end that is in no cluster")

    def between_clusters(e: Records) -> Records:
        pairs = list(zip(e.columns(first), e.columns(second), strict=True))
        a, b = np.split(ranks_of_rows([np.concatenate(pair) for pair in pairs]), 2)
        low = {name: np.where(a < b, x, y) for name, (x, y) in zip(first, pairs, strict=True)}
        high = {name: np.where(a < b, y, x) for name, (x, y) in zip(second, pairs, strict=True)}
        return e.assign(**low, **high)[a != b]

    relabelled, order = _nulls_last(table.map(between_clusters), packed, "weight")
    quotient, _ = merge_parallel(relabelled, (*first, *second), order, room)
    kind = clusters.schema["cluster"].dataType
    return packed.frame(quotient, [(end, T.StructField(end.label, kind)) for end in ends])


class _Packed:
    """A DataFrame that has been read once, and how its columns become fields."""

    def __init__(self, cluster: SparkCluster, frame: DataFrame, label: str = "column") -> None:
        if len(set(frame.columns)) < len(frame.columns):
            raise InputError("the DataFrame has two columns of one name; rename one")
        self.cluster, self.schema = cluster, frame.schema
        self.snapshot = cluster.stages.snapshot(frame, _measure, 4096)
        empty = cluster.stages.shuffles.session.range(0).select(F.lit(None).cast(frame.schema).alias("row"))
        self.codecs = {
            field.name: Codec(
                f"{label}{i}",
                field.type,
                max(notes.get(str(i), 0) for notes in self.snapshot.notes),
            )
            for i, field in enumerate(empty.select("row.*").toArrow().schema)
        }

    def codec(self, name: str) -> Codec:
        if name not in self.codecs:
            theirs = [column for column in self.codecs if not column.endswith("_position")]
            raise InputError(f"the DataFrame has no column {name}; its columns are {', '.join(theirs)}")
        if not is_comparable(self.codecs[name].kind):
            raise InputError(
                f"column {name} is {self.schema[name].dataType.simpleString()}, which has no order"
            )
        return self.codecs[name]

    def fields(self, names: Names) -> tuple[str, ...]:
        return tuple(field for name in _listed(names) for field in self.codec(name).fields())

    def share_width(self, names: Sequence[str], other: _Packed, other_name: str) -> None:
        """Encode the columns alike, so that they can be matched."""
        columns = [*((self, name) for name in names), (other, other_name)]
        codecs = [packed.codec(name) for packed, name in columns]
        if len({codec.kind for codec in codecs}) > 1:
            raise InputError(
                f"{', '.join(names)} and {other_name} must have one type in both DataFrames; cast them"
            )
        for (packed, name), codec in zip(columns, codecs, strict=True):
            packed.codecs[name] = Codec(codec.label, codec.kind, max(codec.longest for codec in codecs))

    @property
    def width(self) -> int:
        return self._empty().width

    def _empty(self) -> Records:
        codecs = list(self.codecs.values())
        return _encode(codecs, [flatten(pa.array([], codec.kind)) for codec in codecs])

    def load(self, room: int) -> Table:
        codecs = list(self.codecs.values())
        self.cluster.require(sum(self.snapshot.rows), room, widest=2 * room)
        share = self.cluster.cap // room
        return self.cluster.load(
            [self.snapshot], lambda batch: _encode(codecs, batch.columns), self._empty(), share
        )

    def frame(self, table: Table, others: Sequence[tuple[Codec, T.StructField]] = ()) -> DataFrame:
        """``others`` are columns to add, or to put in the place of those with their names."""
        columns = {name: (codec, self.schema[name].dataType) for name, codec in self.codecs.items()}
        columns |= {field.name: (codec, field.dataType) for codec, field in others}
        codecs = {name: codec for name, (codec, _) in columns.items()}
        return self.cluster.frame(
            table,
            lambda records: pa.record_batch(
                [codec.decode(records) for codec in codecs.values()], list(codecs)
            ),
            T.StructType([T.StructField(name, kind) for name, (_, kind) in columns.items()]),
        )


def _cluster(frame: DataFrame, machine_memory: Size) -> SparkCluster:
    stages = Stages(frame.sparkSession)
    return SparkCluster(
        stages, default_cap(stages.context) if machine_memory is None else parse_size(machine_memory)
    )


def _listed(names: Names) -> list[str]:
    if not names:
        raise InputError("name at least one column")
    return [names] if isinstance(names, str) else list(names)


def _measure(batches: Batches, notes: dict[str, Any]) -> Iterator[pa.RecordBatch]:
    for batch in batches:
        columns = {str(i): flatten(column) for i, column in enumerate(batch.columns)}
        notes.update({i: max(notes.get(i, 0), longest(column)) for i, column in columns.items()})
        yield pa.record_batch(columns)


def _encode(codecs: Sequence[Codec], columns: Sequence[pa.Array]) -> Records:
    pairs = zip(codecs, columns, strict=True)
    return Records(
        **{field: values for codec, column in pairs for field, values in codec.encode(column).items()}
    )


def _nulls_last(table: Table, packed: _Packed, by: Names) -> tuple[Table, tuple[str, ...]]:
    """The table with flags for the nulls in ``by``, and the fields that order it completely."""
    flags, order = {}, []
    for name in _listed(by):
        valid, *fields = packed.fields(name)
        flags[f"{valid}_not"] = valid
        order += [f"{valid}_not", *fields]
    flagged = table.assign(lambda records: {flag: ~getattr(records, valid) for flag, valid in flags.items()})
    return flagged, (*order, *table.schema.names)


def _attach(
    given: _Packed, keys: Sequence[str], table: Table, key: tuple[str, ...], moved: dict[str, str], room: int
) -> Table:
    renamed = dict(zip(key, given.fields(keys), strict=True))
    flags = [given.fields(name)[0] for name in keys]
    values = given.load(room).where(lambda records: np.logical_and.reduce(records.columns(flags)))
    values = values.select(*moved.values(), **renamed)
    distinct = _trees.find_min(values, key).table().stay()
    count = values.tally(lambda records: {"rows": len(records)})
    table = table.stay()
    given.cluster.run(distinct, count, table)
    if count["rows"] > distinct.rows:
        raise InputError(
            f"{count['rows'] - distinct.rows:,} rows repeat a {', '.join(keys)}; each may occur once"
        )
    return _trees.broadcast(_trees.keyed(distinct, key, table), table, moved).stored()
