"""The primitives on ordinary DataFrames: each encodes the rows as records, and runs what spanners run."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql.types import StructField

from spanhop_spark.arrays import Records, ranks_of_rows
from spanhop_spark.common import parse_size
from spanhop_spark.engine import EngineMachines, engine_for, explained, require_dataframe
from spanhop_spark.errors import InputError
from spanhop_spark.mpc._encoded_frame import Codec, EncodedFrame, Names, name_list
from spanhop_spark.rounds import (
    Table,
    broadcast_values,
    find_minima,
    keyed,
    merge_parallel,
    sort_in_a_tree,
    sort_table,
)
from spanhop_spark.settings import Size
from spanhop_spark.store import PathLike


@explained("sort failed")
def sort(
    frame: DataFrame, by: Names, *, machine_memory: Size | None = None, checkpoint_dir: PathLike | None = None
) -> DataFrame:
    """Sort by the columns ``by``, ascending, with nulls first. Equal rows keep their order.

    Lower partitions hold lower rows, and no machine exceeds ``machine_memory``, however often a value occurs.
    """
    machines = _machines_for(frame, machine_memory, checkpoint_dir)
    position = "_" * max(map(len, frame.columns), default=0) + "position"  # Longer than any column's name.
    encoded = EncodedFrame(machines, frame.selectExpr("*", f"monotonically_increasing_id() AS {position}"))
    table, key = encoded.load(encoded.width + 8), encoded.fields([*name_list(by), position])
    if machines.needs_trees(table.rows, encoded.width):
        ordered = sort_in_a_tree(table, key, encoded.width)
    else:
        ordered, _ = sort_table(table, key, encoded.width)
    return encoded.frame(ordered).drop(position)


@explained("find_min failed")
def find_min(
    frame: DataFrame,
    key: Names,
    by: Names,
    *,
    machine_memory: Size | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DataFrame:
    """For each value of the columns ``key``, the whole row that is least in the columns ``by``.

    Nulls in ``by`` lose to any value. Ties break on the other columns, so the result does not depend on
    the order of the rows.
    """
    encoded = EncodedFrame(_machines_for(frame, machine_memory, checkpoint_dir), frame)
    table, order = _nulls_last(encoded.load(encoded.width + len(name_list(by)) + 4), encoded, by)
    least = find_minima(table, encoded.fields(key), order).table()
    return encoded.frame(least)


@explained("broadcast failed")
def broadcast(
    values: DataFrame,
    frame: DataFrame,
    key: Names,
    *,
    machine_memory: Size | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DataFrame:
    """Give each row of ``frame`` the other columns of the row of ``values`` that has its ``key``, or nulls.

    This is a left join in which neither side need fit one machine, nor the rows of one key.
    ``values`` may have each key only once.
    """
    machines, keys = _machines_for(frame, machine_memory, checkpoint_dir), name_list(key)
    encoded, lookup = EncodedFrame(machines, frame), EncodedFrame(machines, values, "value")
    extra = [name for name in values.columns if name not in keys]
    if clash := set(extra) & set(frame.columns):
        raise InputError(f"both DataFrames have a column {min(clash)}; rename one")
    for name in keys:
        encoded.share_width([name], lookup, name)
    room = encoded.width + 2 * lookup.width + 8
    copies = {field: field for name in extra for field in lookup.codecs[name].fields()}
    table = _attach(lookup, keys, encoded.load(room), encoded.fields(keys), copies, room)
    return encoded.frame(table, [(lookup.codecs[name], values.schema[name]) for name in extra])


@explained("contract failed")
def contract(
    edges: DataFrame,
    clusters: DataFrame,
    *,
    machine_memory: Size | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DataFrame:
    """The quotient graph: each cluster becomes a vertex, and the lightest edge between two clusters stays.

    ``edges`` has the columns src, dst and weight; ``clusters`` has vertex and cluster, for every vertex.
    In the result src and dst are clusters, with src < dst. Other columns are those of the edge that stayed.
    """
    machines = _machines_for(edges, machine_memory, checkpoint_dir)
    encoded, lookup = EncodedFrame(machines, edges), EncodedFrame(machines, clusters, "value")
    encoded.share_width(["src", "dst"], lookup, "vertex")
    labels = lookup.fields("cluster")
    ends = [
        Codec(end, lookup.codecs["cluster"].kind, lookup.codecs["cluster"].longest) for end in ("src", "dst")
    ]
    first, second = (end.fields() for end in ends)
    room = encoded.width + 3 * lookup.width + 8
    table = encoded.load(room)
    for name, fields in (("src", first), ("dst", second)):
        copies = dict(zip(fields, labels, strict=True))
        table = _attach(lookup, ["vertex"], table, encoded.fields(name), copies, room)
    unlabelled = table.tally(lambda e: {"count": np.count_nonzero(~(e.src_valid & e.dst_valid))})
    machines.run(unlabelled)
    if unlabelled["count"]:
        raise InputError(f"{unlabelled['count']:,} edges have an end that is in no cluster")

    def between_clusters(e: Records) -> Records:
        pairs = list(zip(e.columns(first), e.columns(second), strict=True))
        a, b = np.split(ranks_of_rows([np.concatenate(pair) for pair in pairs]), 2)
        low = {name: np.where(a < b, x, y) for name, (x, y) in zip(first, pairs, strict=True)}
        high = {name: np.where(a < b, y, x) for name, (x, y) in zip(second, pairs, strict=True)}
        return e.assign(**low, **high)[a != b]

    cluster_edges, order = _nulls_last(table.map(between_clusters), encoded, "weight")
    if machines.needs_trees(table.rows, room):
        quotient = find_minima(cluster_edges, (*first, *second), order).table()
    else:
        quotient, _ = merge_parallel(cluster_edges, (*first, *second), order, room)
    kind = clusters.schema["cluster"].dataType
    return encoded.frame(quotient, [(end, StructField(end.label, kind)) for end in ends])


def _machines_for(
    frame: DataFrame, machine_memory: Size | None, checkpoint_dir: PathLike | None
) -> EngineMachines:
    require_dataframe(frame, "each table")
    engine = engine_for(frame.sparkSession, checkpoint_dir)
    cap = engine.default_cap() if machine_memory is None else parse_size(machine_memory)
    return EngineMachines(engine, cap)


def _nulls_last(table: Table, encoded: EncodedFrame, by: Names) -> tuple[Table, tuple[str, ...]]:
    """The table with flags for the nulls in ``by``, and the fields that order it completely."""
    flags, order = {}, []
    for name in name_list(by):
        valid, *fields = encoded.fields(name)
        flags[f"{valid}_not"] = valid
        order += [f"{valid}_not", *fields]
    with_flags = table.assign(
        lambda records: {flag: ~getattr(records, valid) for flag, valid in flags.items()}
    )
    return with_flags, (*order, *table.schema.names)


def _attach(
    lookup: EncodedFrame,
    keys: Sequence[str],
    table: Table,
    key: tuple[str, ...],
    copies: dict[str, str],
    room: int,
) -> Table:
    key_fields = dict(zip(key, lookup.fields(keys), strict=True))
    flags = [lookup.fields(name)[0] for name in keys]
    values = lookup.load(room).where(lambda records: np.logical_and.reduce(records.columns(flags)))
    values = values.select(*copies.values(), **key_fields)
    distinct = find_minima(values, key).table().stay()
    count = values.tally(lambda records: {"rows": len(records)})
    table = table.stay()
    lookup.machines.run(distinct, count, table)
    if count["rows"] > distinct.rows:
        raise InputError(
            f"{count['rows'] - distinct.rows:,} rows repeat a {', '.join(keys)}; each may occur once"
        )
    return broadcast_values(keyed(distinct, key, table), table, copies).stored()
