"""Between keys and the user's ids, under the cap. A list of ids may be as long as the graph has vertices."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, Records, hash_text, minima, salt
from spanhop_spark.arrays.arrow import binary_buffers, from_fixed_width, to_fixed_width
from spanhop_spark.engine import Engine, EngineMachines, Stored
from spanhop_spark.graph import as_integer, as_name
from spanhop_spark.read._input import GraphInput, read_graph
from spanhop_spark.read._keys import Keys, ShortKeys, as_names
from spanhop_spark.read._opening import open_vertices
from spanhop_spark.read._places import Places
from spanhop_spark.read._plan import ReadPlan
from spanhop_spark.rounds import Table, broadcast_values, find_minima, first_record, keyed, with_names
from spanhop_spark.text import parse_whole_numbers

_ROOM_PER_HASH = 48  # Bytes: four times a record that holds a 64-bit hash and its 32-bit key.


def name_room(keys: Keys) -> int:
    """The bytes that an edge needs while its two names are being attached."""
    return 2 * (64 + 2 * keys.longest_id) if keys.named else 0


def find_names(graph_input: GraphInput, machines: EngineMachines) -> Table | None:
    """Each name with its key, as (v, name); None for integer ids. Changes the keys until none is shared."""
    while graph_input.keys.named:
        with machines.step("map ids"):
            names = find_minima(_occurrences(graph_input, machines), ("v", "check")).table().stored()
            keys = find_minima(names.select("v"), ("v",)).table().tally(lambda keys: {"count": len(keys)})
            machines.run(keys)
        if keys["count"] == names.rows:
            with machines.step("map ids"):
                return _shortened(graph_input, names.select("v", "name"))
        graph_input.keys = graph_input.keys.next_attempt()
    return None


def _shortened(graph_input: GraphInput, names: Table) -> Table:
    if (bits := ShortKeys.bits_for(names.rows)) is None:
        return names
    plain = ShortKeys(bits, np.empty(0, np.int64))
    hashes = names.map(lambda named: Records(v=named.v, short=plain.of(named.v)))
    hashes = hashes.rebalance(_ROOM_PER_HASH).stored()
    least = broadcast_values(find_minima(hashes, ("short",), ("v",)), hashes, {"least": "v"})
    displaced = least.where(lambda each: each.v != each.least).select("v").collect()
    names.machines.run(displaced)
    short = ShortKeys(bits, np.sort(displaced.records.v))
    graph_input.keys = replace(graph_input.keys, short=short)
    return names.map(lambda named: named.assign(v=short.of(named.v)))


def keys_of(graph_input: GraphInput, names: Table | None, ids: Sequence[Any]) -> tuple[set[int], list[Any]]:
    """The keys of ids that the user has listed, and the ids that have none.

    An integer's key is not looked for in the graph.
    """
    spelled = [(as_integer if names is None else as_name)(each) for each in ids]
    if names is None:
        limits = np.iinfo(graph_input.keys.dtype)
        known = {each: each for each in spelled if isinstance(each, int) and limits.min <= each <= limits.max}
    else:
        wanted = np.array([name for name in spelled if name is not None], "S")
        with names.machines.step("find the names"):  # They are no more than the driver holds already.
            found = names.machines.fetch(names.where(lambda named: np.isin(named.name, wanted)))
        known = dict(zip(found.name.tolist(), found.v.tolist(), strict=True))
    return set(known.values()), [each for each, own in zip(ids, spelled, strict=True) if own not in known]


def name_of(graph_input: GraphInput, machines: EngineMachines, key: int) -> int | str:
    if not graph_input.keys.named:
        return key
    found = _occurrences(graph_input, machines).map(lambda names: names[names.v == key][:1]).collect()
    with machines.step("find a name"):
        machines.run(found)
    return found.records.name[0].decode()


def _occurrences(graph_input: GraphInput, machines: EngineMachines) -> Table:
    keys = graph_input.keys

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
    share = min(machines.cap // (2 * (schema.width + 4)), 2**20)
    return machines.load(graph_input.snapshots, convert, schema, share, growth=2)


def in_user_ids(machines: EngineMachines, table: Table, ids: Sequence[str], names: Table | None) -> Stored:
    """The table as a source, whose columns ``ids`` hold the user's ids as 64-bit integers or strings."""
    if names is not None:
        with machines.step("map ids back"):
            table = with_names(table, ids, names)
    columns = table.schema.names

    def as_array(name: str, column: Array) -> pa.Array:
        if column.dtype.kind == "S":
            return from_fixed_width(column).cast(pa.string())
        return pa.array(column.astype(np.int64, copy=False) if name in ids else column)

    def convert(records: Records) -> pa.RecordBatch:
        return pa.record_batch({name: as_array(name, getattr(records, name)) for name in columns})

    with machines.step("result"):
        return Stored(table.stored(), convert)


def read_vertex_ids(engine: Engine, places: Places, name: str, encoding: str | None) -> GraphInput:
    """The ids, as the loops of a graph with no edges. ``encoding`` is the graph's."""
    parts = open_vertices(engine, places, name, encoding)
    columns = {"vertex": parts[0].vertex_column}
    return read_graph(engine, ReadPlan(parts[0].name, "vertices", parts, columns, merges_floats=False))


def keys_of_list(
    vertex_list: GraphInput, keys: Keys, machines: EngineMachines, names: Table | None
) -> tuple[Table, int, str | None]:
    """The distinct keys ``v`` of the list's ids; and how many ids cannot be the graph's, with one of them.

    An integer's key is not looked for in the graph.
    """
    width = vertex_list.keys.longest_id

    def convert(batch: pa.RecordBatch) -> Records:
        ids = batch["src"]
        found, is_possible = (
            (keys.of(ids), np.ones(len(ids), bool)) if keys.named else _integer_keys(ids, keys)
        )
        return Records(v=found, name=to_fixed_width(as_names(ids), width), is_known=is_possible)

    schema = convert(pa.record_batch({"src": pa.array([], pa.string())}))
    share = machines.cap // (4 * (schema.width + keys.longest_id) + 16)
    table = machines.load(vertex_list.snapshots, convert, schema, share).stored()
    if names is not None:  # A name that the graph lacks may have the key of one that it has.
        table = broadcast_values(keyed(names, ("v",), table), table, {"known": "name"})
        table = table.assign(lambda each: {"is_known": each.name == each.known}).stored()
    known = find_minima(table.where(lambda each: each.is_known).select("v"), ("v",)).table().stay()
    strangers = table.where(lambda each: ~each.is_known)
    unknown = strangers.tally(lambda each: {"count": len(each)})
    machines.run(known, unknown)
    stranger = first_record(strangers) if unknown["count"] else None
    return known, unknown["count"], None if stranger is None else stranger.name[0].decode()


def _integer_keys(ids: pa.Array, keys: Keys) -> tuple[Array, Array]:
    if pa.types.is_integer(ids.type):
        values, fits = ids.to_numpy(), np.ones(len(ids), bool)
    else:
        values, fits = parse_whole_numbers(ids)
    return values.astype(keys.dtype), fits & (values == values.astype(keys.dtype))
