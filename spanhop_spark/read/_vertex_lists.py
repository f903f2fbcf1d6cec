"""A list of a graph's vertices from a file or a DataFrame, which may be as long as the graph has vertices."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, Records
from spanhop_spark.arrays.arrow import to_fixed_width
from spanhop_spark.engine import Engine, EngineMachines
from spanhop_spark.read._input import GraphInput, read_graph
from spanhop_spark.read._keys import Keys, as_names
from spanhop_spark.read._opening import open_vertices
from spanhop_spark.read._places import Places
from spanhop_spark.read._plan import ReadPlan
from spanhop_spark.rounds import Table, broadcast_values, find_minima, first_record, keyed
from spanhop_spark.text import parse_whole_numbers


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
