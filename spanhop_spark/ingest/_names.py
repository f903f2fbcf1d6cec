"""The way back from keys to the user's ids, under the cap."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pyarrow as pa
from pyspark.sql import DataFrame
from pyspark.sql import functions as F
from pyspark.sql import types as T
from pyspark.sql.pandas.types import from_arrow_schema

from spanhop_spark._arrow import binary_buffers, from_fixed_width, to_fixed_width
from spanhop_spark.errors import UnknownVertex
from spanhop_spark.index._ids import as_integer, as_name
from spanhop_spark.ingest._input import Input
from spanhop_spark.ingest._keys import Keys, Short, as_names
from spanhop_spark.mpc._grouping import minima
from spanhop_spark.mpc._hashing import hash_text, salt
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._spark import SparkCluster
from spanhop_spark.mpc._table import Table
from spanhop_spark.mpc._trees import broadcast, find_min, keyed


def name_room(keys: Keys) -> int:
    """The bytes that an edge needs while its two names are being attached."""
    return 2 * (64 + 2 * keys.longest_id) if keys.named else 0


def find_names(given: Input, cluster: SparkCluster) -> Table | None:
    """Each name with its key, as (v, name); None for integer ids. Changes the keys until none is shared."""
    while given.keys.named:
        with cluster.step("map ids"):
            names = find_min(_occurrences(given, cluster), ("v", "check")).table().stored()
            keys = find_min(names.select("v"), ("v",)).table().tally(lambda keys: {"count": len(keys)})
            cluster.run(keys)
        if keys["count"] == names.rows:
            with cluster.step("map ids"):
                return _shortened(given, names.select("v", "name"))
        given.keys = given.keys.next_attempt()
    return None


def _shortened(given: Input, names: Table) -> Table:
    if (bits := Short.bits_for(names.rows)) is None:
        return names
    plain = Short(bits, np.empty(0, np.int64))
    hashes = names.map(lambda named: Records(v=named.v, short=plain.of(named.v))).dealt(48).stored()
    least = broadcast(find_min(hashes, ("short",), ("v",)), hashes, {"least": "v"})
    displaced = least.where(lambda each: each.v != each.least).select("v").collect()
    names.cluster.run(displaced)
    short = Short(bits, np.sort(displaced.records.v))
    given.keys = replace(given.keys, short=short)
    return names.map(lambda named: named.assign(v=short.of(named.v)))


def keys_of(given: Input, names: Table | None, ids: Sequence[Any]) -> dict[int, Any]:
    """The keys of a few of the user's ids. An integer's is not looked for in the graph."""
    if names is None:
        limits = np.iinfo(given.keys.dtype)
        keys = {as_integer(each): each for each in ids}
        for key, each in keys.items():
            if key is None or not limits.min <= key <= limits.max:
                raise UnknownVertex(each)
        return cast(dict[int, Any], keys)
    wanted = {as_name(each): each for each in ids}
    spelled = np.array([name for name in wanted if name is not None], "S")
    found = names.where(lambda named: np.isin(named.name, spelled)).collect()
    with names.cluster.step("find the names"):
        names.cluster.run(found)
    known = dict(zip(found.records.name.tolist(), found.records.v.tolist(), strict=True))
    for name in wanted:
        if name not in known:
            raise UnknownVertex(wanted[name])
    return {key: wanted[name] for name, key in known.items()}


def name_of(given: Input, cluster: SparkCluster, key: int) -> int | str:
    if not given.keys.named:
        return key
    found = _occurrences(given, cluster).map(lambda names: names[names.v == key][:1]).collect()
    with cluster.step("find a name"):
        cluster.run(found)
    return found.records.name[0].decode()


def _occurrences(given: Input, cluster: SparkCluster) -> Table:
    keys = given.keys

    def convert(batch: pa.RecordBatch) -> Records:
        names = pa.concat_arrays([as_names(batch["src"]), as_names(batch["dst"])])
        # A second hash tells apart two names that share a key.
        hashes = Records(
            v=keys.of(names), check=hash_text(*binary_buffers(names), salt("check")).view(np.int64)
        )
        first = minima([hashes.v, hashes.check])
        return hashes[first].assign(name=to_fixed_width(names.take(first), keys.longest_id))

    schema = Records(
        v=np.empty(0, np.int64), check=np.empty(0, np.int64), name=np.empty(0, f"S{keys.longest_id}")
    )
    share = min(cluster.cap // (2 * (schema.width + 4)), 2**20)
    return cluster.load(given.snapshots, convert, schema, share, growth=2)


def to_frame(
    cluster: SparkCluster, table: Table, ids: Sequence[str], names: Table | None, id_type: T.DataType
) -> DataFrame:
    """The table as a DataFrame, with the columns ``ids`` in the user's ids."""
    if names is not None:
        with cluster.step("map ids back"):
            table = _with_names(table, ids, names)
    columns = table.schema.names

    def convert(records: Records) -> pa.RecordBatch:
        arrays = [
            from_fixed_width(column).cast(pa.string()) if column.dtype.kind == "S" else column
            for column in records.columns(columns)
        ]
        return pa.record_batch(arrays, list(columns))

    schema = from_arrow_schema(convert(table.schema).schema)
    with cluster.step("result"):
        frame = cluster.frame(table, convert, schema)
    return frame.select(*(F.col(name).cast(id_type) if name in ids else name for name in columns))


def _with_names(table: Table, ids: Sequence[str], names: Table) -> Table:
    # Room for the record, its names, and the answer that brings one.
    table = table.dealt(table.width + (len(ids) + 1) * names.width).stored()
    for column in ids:
        values = keyed(names.select("name", **{column: "v"}), (column,), table)
        table = broadcast(values, table, {column: "name"}).stored()
    return table
