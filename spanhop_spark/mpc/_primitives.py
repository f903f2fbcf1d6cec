"""The primitives on ordinary DataFrames: each encodes the rows as records, and runs what spanners run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pyspark.sql import DataFrame
from pyspark.sql.types import StructField

from spanhop_spark.arrays import Array, Records, as_integers, concatenate, match, minima, ranks_of_rows
from spanhop_spark.engine import require_dataframe
from spanhop_spark.errors import InputError
from spanhop_spark.mpc._encoded_frame import EncodedFrame, Names, name_list
from spanhop_spark.mpc._machines import on_machines
from spanhop_spark.rounds import Requests, Table, find_minima, keyed, sort_in_a_tree, sort_table, upstream
from spanhop_spark.settings import Size
from spanhop_spark.store import PathLike

# The fields of a table's key, and the new fields to fill for it, each with the field that it copies.
_Wanted = tuple[tuple[str, ...], dict[str, str]]


def sort(
    frame: DataFrame,
    by: Names,
    *,
    machine_memory: Size | None = None,
    gamma: float | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DataFrame:
    """Sort by the columns ``by``, ascending, with nulls first. Equal rows keep their order.

    Lower partitions hold lower rows, and no machine exceeds ``machine_memory``, however often a value occurs.
    """
    require_dataframe(frame, "each table")
    position = "_" * max(map(len, frame.columns), default=0) + "position"  # Longer than any column's name.
    numbered = frame.selectExpr("*", f"monotonically_increasing_id() AS {position}")
    with on_machines("sort", locals(), numbered) as (encoded,):
        table, key = encoded.load(encoded.width + 8), encoded.fields([*name_list(by), position])
        if table.machines.needs_trees(table.rows, encoded.width):
            ordered = sort_in_a_tree(table, key, encoded.width)
        else:
            ordered, _ = sort_table(table, key, encoded.width)
        return encoded.frame(ordered).drop(position)


def find_min(
    frame: DataFrame,
    key: Names,
    by: Names,
    *,
    machine_memory: Size | None = None,
    gamma: float | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DataFrame:
    """For each value of the columns ``key``, the whole row that is least in the columns ``by``.

    Nulls in ``by`` lose to any value. Ties break on the other columns, so the result does not depend on
    the order of the rows.
    """
    with on_machines("find_min", locals(), frame) as (encoded,):
        table = encoded.load(encoded.width + len(name_list(by)) + 4)
        return encoded.frame(_least(table, encoded.fields(key), encoded, by))


def broadcast(
    values: DataFrame,
    frame: DataFrame,
    key: Names,
    *,
    machine_memory: Size | None = None,
    gamma: float | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DataFrame:
    """Give each row of ``frame`` the other columns of the row of ``values`` that has its ``key``, or nulls.

    This is a left join in which neither side need fit one machine, nor the rows of one key.
    ``values`` may have each key only once.
    """
    keys = name_list(key)
    with on_machines("broadcast", locals(), frame, values) as (encoded, lookup):
        extra = [name for name in values.columns if name not in keys]
        if clash := set(extra) & set(frame.columns):
            raise InputError(f"both DataFrames have a column {min(clash)}; rename one")
        for name in keys:
            encoded.share_width([name], lookup, name)
        for name in extra:
            lookup.codecs[name] = replace(lookup.codecs[name], has_nulls=True)
        room = encoded.width + 2 * lookup.width + 8
        copies = {field: field for name in extra for field in lookup.codecs[name].fields()}
        table = _attach(lookup, keys, encoded.load(room), [(encoded.fields(keys), copies)], room)
        return encoded.frame(table, [(lookup.codecs[name], values.schema[name]) for name in extra])


def contract(
    edges: DataFrame,
    clusters: DataFrame,
    *,
    machine_memory: Size | None = None,
    gamma: float | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DataFrame:
    """The quotient graph: each cluster becomes a vertex, and the lightest edge between two clusters stays.

    ``edges`` has the columns src, dst and weight; ``clusters`` has vertex and cluster, for every vertex.
    In the result src and dst are clusters, with src < dst. Other columns are those of the edge that stayed.
    """
    with on_machines("contract", locals(), edges, clusters, n_is_of=1) as (encoded, lookup):
        return _quotient(encoded, lookup)


def _quotient(encoded: EncodedFrame, lookup: EncodedFrame) -> DataFrame:
    encoded.share_width(["src", "dst"], lookup, "vertex")
    cluster = lookup.codecs["cluster"] = replace(lookup.codec("cluster"), has_nulls=True)
    ends = [replace(cluster, label=end) for end in ("src", "dst")]
    room = encoded.width + 4 * lookup.width + 8
    wanted = [
        (encoded.fields(end.label), dict(zip(end.fields(), cluster.fields(), strict=True))) for end in ends
    ]
    table = _attach(lookup, ["vertex"], encoded.load(room), wanted, room)
    unlabelled = table.tally(lambda e: {"count": np.count_nonzero(~(e.src_valid & e.dst_valid))})
    ends = [replace(end, has_nulls=False) for end in ends]
    first, second = (end.fields() for end in ends)

    def between_clusters(e: Records) -> Records:
        pairs = list(zip(e.columns(first), e.columns(second), strict=True))
        both = [np.concatenate(pair) for pair in pairs]
        a, b = np.split(ranks_of_rows(both) if both[1:] else as_integers(both[0]), 2)
        low = {name: np.where(a < b, x, y) for name, (x, y) in zip(first, pairs, strict=True)}
        high = {name: np.where(a < b, y, x) for name, (x, y) in zip(second, pairs, strict=True)}
        return e.assign(**low, **high).drop("src_valid", "dst_valid")[a != b]

    quotient = _least(table.map(between_clusters), (*first, *second), encoded, "weight")
    table.machines.run(unlabelled, *upstream([quotient]))
    if unlabelled["count"]:
        raise InputError(f"{unlabelled['count']:,} edges have an end that is in no cluster")
    kind = lookup.schema["cluster"].dataType
    return encoded.frame(quotient, [(end, StructField(end.label, kind)) for end in ends])


def _least(table: Table, key: tuple[str, ...], encoded: EncodedFrame, by: Names) -> Table:
    """For each key, the record that is least in ``by``, with nulls last, and then in all other fields."""
    flags, order = {}, []
    for codec in map(encoded.codec, name_list(by)):
        if codec.has_nulls:
            flags[f"{codec.label}_is_null"] = codec
            order.append(f"{codec.label}_is_null")
        order += codec.fields()[codec.has_nulls :]
    flagged = table.assign(lambda each: {flag: ~codec.are_valid(each) for flag, codec in flags.items()})
    fields = tuple(field for field in dict.fromkeys([*order, *table.schema.names]) if field not in key)
    return find_minima(flagged, key, fields).table()


def _attach(
    lookup: EncodedFrame, keys: Sequence[str], table: Table, wanted: Sequence[_Wanted], room: int
) -> Table:
    """Give the table the ``lookup``'s values for one or more keys of its own, which share their rounds."""
    key, codecs = lookup.fields(keys), list(map(lookup.codec, keys))
    asking = table.map(
        lambda each: concatenate([each.select(**dict(zip(key, own, strict=True))) for own, _ in wanted]),
        rows=len(wanted) * table.rows,
    )
    values = lookup.load(room).where(lambda each: np.all([codec.are_valid(each) for codec in codecs], axis=0))

    def distinct(records: Records) -> Records:
        return records[minima(records.columns(key))]

    rows, kept = values.tally(lambda each: {"count": len(each)}), table.stay()
    found = keyed(values.map(distinct), key, asking)
    requests = Requests.for_values(found, asking) if found.at_roots else None
    answers = requests.answered(found.parts[0]) if requests else found.parts[0]
    keys_found = found.parts[0].tally(lambda each: {"count": len(distinct(each))})
    lookup.machines.run(rows, kept, keys_found, answers := answers.stay())
    if repeats := rows["count"] - keys_found["count"]:
        raise InputError(f"{repeats:,} rows repeat a {', '.join(keys)}; each may occur once")

    def attach(records: Records, known: Records) -> dict[str, Array]:
        matches = [(match(known.columns(key), records.columns(own)), copies) for own, copies in wanted]
        return {
            new: rows.spread(getattr(known, old)) for rows, copies in matches for new, old in copies.items()
        }

    return kept.assign(attach, answers)
