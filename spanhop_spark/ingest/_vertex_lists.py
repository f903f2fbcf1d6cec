"""A list of a graph's vertices from a file or a DataFrame, which may be as long as the graph has vertices."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array, Records, to_fixed_width
from spanhop_spark.engine import Engine, EngineMachines
from spanhop_spark.errors import UnknownVertex
from spanhop_spark.ingest._input import GraphInput, read_graph
from spanhop_spark.ingest._keys import Keys, as_names
from spanhop_spark.ingest._plan import Part, ReadPlan
from spanhop_spark.rounds import Table, broadcast_values, find_minima, first_record, keyed
from spanhop_spark.text import parse_whole_numbers


def read_vertex_ids(engine: Engine, name: str, parts: list[Part]) -> GraphInput:
    """The ids, as the loops of a graph with no edges."""
    return read_graph(engine, ReadPlan(name, "vertices", [*parts], {}, merges_floats=False))


def keys_of_list(vertex_list: GraphInput, keys: Keys, machines: EngineMachines, names: Table | None) -> Table:
    """The distinct keys ``v`` of the list's ids. An integer's is not looked for in the graph.

    Raises:
        UnknownVertex: An id cannot be one of the graph's.
    """

    def convert(batch: pa.RecordBatch) -> Records:
        return _named_keys(batch["src"], keys) if keys.named else _integer_keys(batch["src"], keys)

    schema = convert(pa.record_batch({"src": pa.array([], pa.string())}))
    table = machines.load(vertex_list.snapshots, convert, schema, machines.cap // (4 * schema.width + 16))
    if names is not None:
        # A name that the graph lacks may have the key of one that it has.
        table = table.stored()
        table = broadcast_values(keyed(names, ("v",), table), table, {"known": "name"})
        if (stranger := first_record(table.where(lambda each: each.name != each.known))) is not None:
            raise UnknownVertex(stranger.name[0].decode())
    return find_minima(table.select("v"), ("v",)).table().stored()


def _integer_keys(ids: pa.Array, keys: Keys) -> Records:
    if pa.types.is_integer(ids.type):
        values, fits = ids.to_numpy(), np.ones(len(ids), bool)
    else:
        values, fits = parse_whole_numbers(ids)
    _require(ids, fits & (values == values.astype(keys.dtype)))
    return Records(v=values.astype(keys.dtype))


def _named_keys(ids: pa.Array, keys: Keys) -> Records:
    names = as_names(ids)
    _require(ids, np.array(pc.binary_length(names)) <= keys.longest_id)
    return Records(v=keys.of(names), name=to_fixed_width(names, keys.longest_id))


def _require(ids: pa.Array, is_possible: Array) -> None:
    if not is_possible.all():
        raise UnknownVertex(ids[int(is_possible.argmin())].as_py())
