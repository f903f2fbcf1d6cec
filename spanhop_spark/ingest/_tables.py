"""Edges from typed columns: a DataFrame, a table in memory, Parquet, ORC or Arrow."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array
from spanhop_spark.engine import Batches, Column, Typed, narrowed, plain_column, plain_type
from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest._carried_columns import Carry, as_doubles, is_number, positions_to_carry
from spanhop_spark.ingest._checks import Census, RawEdges
from spanhop_spark.ingest._plan import Part, ReadPlan
from spanhop_spark.text import (
    Choice,
    choose_columns,
    end_options,
    holds_quantities,
    id_column,
    is_row_label,
    refuse_id_spaces,
    unused_column_warnings,
    whole_floats,
)

_SAMPLE_ROWS = 200  # Of each batch, to tell whether a column of text holds weights.
_INTEGER_NAMES = {8: "tinyint", 16: "smallint", 32: "int", 64: "bigint"}


class _Leaf(NamedTuple):
    """A column, or a field inside one."""

    name: str
    kind: pa.DataType | None
    label: str
    position: int
    path: tuple[int, ...] = ()


def from_table(
    source: Typed,
    columns: Sequence[Column],
    choice: Choice,
    name: str,
    format: str,
    carry: Carry = (),
) -> ReadPlan:
    """``carry`` names other columns to keep with each edge; True keeps all."""
    leaves = [
        _Leaf(column.name, column.kind and plain_type(column.kind), column.label, i)
        for i, column in enumerate(columns)
    ]
    leaves += [inner for leaf in leaves for inner in _fields_of(leaf)]
    names, numeric = [leaf.name for leaf in leaves], list(map(_may_be_a_weight, leaves))
    chosen = choose_columns(names, numeric, choice, name)
    if not all(_may_say_a_direction(role, leaves[position]) for role, position in chosen.direction.items()):
        chosen = replace(chosen, direction={})
    refuse_id_spaces(names[chosen.src], names[chosen.dst], choice, name)
    roles = {role: leaves[position] for role, position in chosen.by_role().items()}
    id_type = _common_id_type(roles["src"], roles["dst"], name)
    for role in roles.keys() & {"weight", "reverse_weight"}:
        _check_weight_type(roles[role], name)
    spare = (i for i in range(len(columns)) if i not in chosen.positions())
    carried = positions_to_carry(carry, names[: len(columns)], len(columns), spare, name)
    # Whether text holds weights shows only when it is read, and a caller's DataFrame is read once.
    unused = [i for i in range(len(leaves)) if i not in chosen.positions() and not is_row_label(names[i])]
    suspects = {i: leaves[i] for i in unused if leaves[i].kind == pa.string()}
    suspects = {} if chosen.weight is not None or choice.unweighted else suspects

    def audit(census: Census) -> list[str]:
        choose_columns(names, [census.weight_votes[i] > 0 for i in range(len(names))], choice, name)
        return []

    positions = list(
        dict.fromkeys([*(leaf.position for leaf in (*roles.values(), *suspects.values())), *carried])
    )
    parser = _Parser(positions, roles, suspects, carried)
    ids_are_text = id_type.startswith("decimal")
    batch_rows = 2**12 if carried else 2**16
    part = Part(name, narrowed(source, columns, positions), parser, ids_are_text, batch_rows)
    return ReadPlan(
        name,
        format,
        [part],
        chosen.describe(names),
        unused_column_warnings(names, numeric, chosen, choice, name),
        id_type,
        audit=audit if suspects else None,
        carried=[columns[position] for position in carried],
    )


def vertices_from_table(source: Typed, columns: Sequence[Column], name: str) -> Part:
    if not columns:
        raise InputError(f"{name} has no column of ids")
    position = id_column([column.name for column in columns])
    kind = columns[position].kind
    leaf = _Leaf(columns[position].name, kind and plain_type(kind), columns[position].label, position)
    ids_are_text = _common_id_type(leaf, leaf, name).startswith("decimal")
    parser = _Parser([position], {"src": leaf, "dst": leaf}, suspects={}, carried={})
    return Part(name, narrowed(source, columns, [position]), parser, ids_are_text, only_vertices=True)


@dataclass(frozen=True)
class _Parser:
    positions: list[int]  # Where each column of a batch stands in the source.
    roles: dict[str, _Leaf]
    suspects: dict[int, _Leaf]  # Columns of text that may turn out to hold weights.
    carried: dict[int, str]

    def __call__(self, batches: Batches) -> Iterator[RawEdges]:
        for batch in batches:
            columns = {role: self._values(batch, leaf) for role, leaf in self.roles.items()}
            src, dst, faults = _as_ids(columns["src"], columns["dst"])
            carried = [batch[self.positions.index(position)] for position in self.carried]
            yield RawEdges(
                src,
                dst,
                _as_weights(columns.get("weight")),
                partial(_row_text, columns),
                faults,
                carried=pa.StructArray.from_arrays(carried, list(self.carried.values())) if carried else None,
                reverse_weight=_as_weights(columns.get("reverse_weight")),
                directions=columns,
                weight_votes={i: _vote(self._values(batch, leaf)) for i, leaf in self.suspects.items()},
            )

    def _values(self, batch: pa.RecordBatch, leaf: _Leaf) -> pa.Array:
        column = batch[self.positions.index(leaf.position)]
        return plain_column(pc.struct_field(column, list(leaf.path))) if leaf.path else column


def _row_text(columns: Mapping[str, pa.Array], row: int) -> str:
    return ", ".join(f"{role}={column[row].as_py()!r}" for role, column in columns.items())


def _vote(texts: pa.Array) -> int:
    sample = [text.strip() for text in texts.drop_null()[:_SAMPLE_ROWS].to_pylist()]
    return len(sample) if holds_quantities(sample) else -sum(map(bool, sample))


def _as_ids(src: pa.Array, dst: pa.Array) -> tuple[pa.Array, pa.Array, dict[str, Array]]:
    """Both ends as integers or both as strings, and the rows in which that fails."""
    ends, is_broken = [], np.zeros(len(src), bool)
    for ids in (src, dst):
        if pa.types.is_floating(ids.type):
            values, is_whole = whole_floats(ids)
            is_broken |= ~is_whole & ~np.array(ids.is_null(nan_is_null=True))
            ids = pa.array(values, mask=~is_whole)
        elif pa.types.is_decimal(ids.type) and ids.type.scale:
            whole = ids.cast(pa.decimal256(76, 0), safe=False)
            is_broken |= np.array(pc.not_equal(whole.cast(ids.type), ids).fill_null(False))
            ids = whole
        ends.append(ids)
    are_integers = all(pa.types.is_null(ids.type) or _fits_64_bits(ids.type) for ids in ends)
    first, second = (ids.cast(pa.int64() if are_integers else pa.string()) for ids in ends)
    faults = {"has a vertex id that is a fraction, or too large for a float to hold exactly": is_broken}
    return first, second, faults


def _as_weights(column: pa.Array | None) -> pa.Array | None:
    if column is None:
        return None
    if pa.types.is_string(column.type):
        return pc.utf8_trim_whitespace(column)
    return as_doubles(column)


def _fields_of(leaf: _Leaf) -> Iterator[_Leaf]:
    if leaf.kind is not None and pa.types.is_struct(leaf.kind):
        for i, inner in enumerate(leaf.kind):
            kind = plain_type(inner.type)
            own = _Leaf(f"{leaf.name}.{inner.name}", kind, str(kind), leaf.position, (*leaf.path, i))
            yield from (own, *_fields_of(own))


def _fits_64_bits(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) and kind != pa.uint64()


def _may_be_a_weight(leaf: _Leaf) -> bool:
    if leaf.kind is None or "interval" in leaf.label.partition("<")[0]:
        return "interval" in leaf.label
    return is_number(leaf.kind.item_type if pa.types.is_map(leaf.kind) else leaf.kind)


def _may_say_a_direction(role: str, leaf: _Leaf) -> bool:
    if role == "type" or leaf.kind is None:
        return leaf.kind == pa.string()
    return leaf.kind in (pa.string(), pa.bool_()) or is_number(leaf.kind)


def _check_weight_type(leaf: _Leaf, name: str) -> None:
    if leaf.kind is None or not (is_number(leaf.kind) or leaf.kind in (pa.string(), pa.null())):
        raise InputError(
            f"{name}: weights must be numbers, but column {leaf.name} is {leaf.label}; make a column of "
            f"numbers from it, choose another with {option('weight')}, or pass {option('unweighted', True)}"
        )


def _id_type(leaf: _Leaf, name: str) -> str:
    """The type of a column of ids, as Spark spells it."""
    kind = leaf.kind
    if kind is not None:
        if pa.types.is_signed_integer(kind):
            return _INTEGER_NAMES[kind.bit_width]
        if kind == pa.uint64() or pa.types.is_decimal(kind):
            return f"decimal({getattr(kind, 'precision', 20)},0)"
        if _fits_64_bits(kind) or kind in (pa.float32(), pa.float64(), pa.null(), pa.string()):
            return "string" if kind == pa.string() else "bigint"
    raise InputError(
        f"{name}: vertex ids must be integers or strings, but column {leaf.name} is {leaf.label}; "
        f"cast it, or choose other columns with {end_options()}"
    )


def _common_id_type(src: _Leaf, dst: _Leaf, name: str) -> str:
    first, second = _id_type(src, name), _id_type(dst, name)
    if (first == "string") != (second == "string"):
        raise InputError(
            f"{name}: column {src.name} is {src.label} but {dst.name} is {dst.label}; cast them to one type"
        )
    if first == second:
        return first
    return "decimal(38,0)" if "decimal" in first + second else "bigint"
