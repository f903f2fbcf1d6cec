"""A plan for reading a graph: each table's reader, and how its cells become edges."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array
from spanhop_spark.engine import Column, Typed
from spanhop_spark.errors import InputError, option
from spanhop_spark.read._census import Census
from spanhop_spark.read._checks import RawEdges
from spanhop_spark.read._places import Places
from spanhop_spark.read._table import Cells, GraphTables, InputTable, Reader
from spanhop_spark.read._typed_columns import as_doubles, as_ids, as_numbers, common_id_type
from spanhop_spark.read.roles import (
    NO_COLUMN,
    DirectionColumns,
    EdgeRoles,
    edge_roles,
    end_options,
    refuse_weights_in_text,
    vertex_column,
)
from spanhop_spark.settings import Choice, ReadOptions
from spanhop_spark.text import holds_quantities, id_space

_VOTING_ROWS = 200  # Of each batch, to tell whether a column of text holds weights.


@dataclass(frozen=True)
class Part:
    name: str
    reader: Reader
    parse: Callable[[Cells], RawEdges]
    ids_are_text: bool  # The ids are text that may spell integers.
    vertex_column: str | None = None  # If it lists vertices. Its rows are then loops that stand for them.

    @property
    def only_vertices(self) -> bool:
        return self.vertex_column is not None


@dataclass(frozen=True)
class ReadPlan:
    name: str
    format: str
    parts: Sequence[Part]
    columns: Mapping[str, str | None] = field(default_factory=dict)  # By role, the columns that are read.
    warnings: Sequence[str] = ()
    id_type: str | None = None  # The caller's type of ids, as Spark spells it, if the input has types.
    ids: str | None = None  # The user's word: "integers" or "names".
    merges_floats: bool = True  # Whether 7.0 is the id 7, if all ids are whole numbers.
    promised_rows: int | None = None  # The number of rows that a header declares.
    audits: Sequence[
        Callable[[Census], list[str] | None]
    ] = ()  # Once all rows are counted, they raise or warn.
    carried: Sequence[Column] = ()  # The columns that go along with each edge.
    are_carried_by_name: bool = False
    vertex_rows: Typed | None = None  # The caller's table of vertices, with their attributes.
    directed: bool | None = False  # The user's word.
    says_directed: bool | None = None  # The input's own word on the whole graph.
    directions: DirectionColumns | None = None


def plan_graph(name: str, graph: GraphTables, options: ReadOptions) -> ReadPlan:
    choice, tables = options.choice, graph.edges
    roles = _alike(name, tables, [edge_roles(table, choice, graph.says_directed) for table in tables], choice)
    spaces = {
        id_space(table.names[end])
        for table, own in zip(tables, roles, strict=True)
        for end in (own.src, own.dst)
    }
    has_id_spaces = len(spaces) > 1 and not (choice.src or choice.dst)
    warnings = list(graph.warnings)
    if has_id_spaces:
        warnings.append(
            f"{name}: its kinds of vertex are numbered apart, so each id is named with its kind, "
            f"as in Kind:7; to take the ids as they are, name the columns with {end_options()}"
        )
    parts = [
        _edges(table, own, options, _id_spaces(table, own) if has_id_spaces else graph.prefixes)
        for table, own in zip(tables, roles, strict=True)
    ]
    plan = ReadPlan(
        name,
        graph.format,
        [*parts, *(vertices_of(table, Places(table)) for table in graph.vertices)],
        {"src": "column 1", "dst": "column 2", "weight": None},
        list(dict.fromkeys(warnings))[:5],
        ids=options.ids,
        merges_floats=graph.merges_floats,
        promised_rows=graph.promised_rows,
        audits=[graph.audit] if graph.audit else [],
        directed=True if choice.directed is None and choice.direction == NO_COLUMN else choice.directed,
        says_directed=None if choice.direction or choice.reverse_weight else graph.says_directed,
    )
    if not tables:
        return plan
    table, own = tables[0], roles[0]

    def audit_the_text(census: Census) -> None:
        refuse_weights_in_text(table, [i for i in own.suspects if census.weight_votes[i] > 0])

    return replace(
        plan,
        columns=own.describe(table),
        id_type=common_id_type(table, own.src, own.dst) if table.is_typed else None,
        audits=[*plan.audits, audit_the_text],
        carried=[_carried_column(table, label, at) for label, (at, _) in own.carried.items()],
        are_carried_by_name=choice.carry is not True,
        directions=next(filter(None, (each.directions for each in roles)), None),
    )


def vertices_of(table: InputTable, places: Places) -> Part:
    position = vertex_column(table, places)
    parser = _Parser({"src": 0, "dst": 0}, table.is_typed, _cause_of_faults(table))
    are_text = _are_text(table, position, position)
    return Part(table.name, table.reader([position], 1), parser, are_text, table.names[position])


def _alike(
    name: str, tables: Sequence[InputTable], roles: list[EdgeRoles], choice: Choice
) -> list[EdgeRoles]:
    """The files of one graph must give the same roles. Directions do not matter in an undirected one."""

    def way_of_directions(own: EdgeRoles) -> object:
        kind = own.directions and own.directions.kind
        return None if kind == "type" else kind, own.reverse_weight is None

    def first_unlike(trait: Callable[[EdgeRoles], object]) -> str | None:
        unlike = (table for table, own in zip(tables, roles, strict=True) if trait(own) != trait(roles[0]))
        return next((f"{name}: as {table.name} shows, only some of the files" for table in unlike), None)

    if problem := first_unlike(lambda own: own.weight is None):
        raise InputError(f"{problem} have weights; pass {option('unweighted', True)}")
    if problem := first_unlike(lambda own: list(own.carried)):
        raise InputError(f"{problem} have these columns to carry")
    if not (problem := first_unlike(way_of_directions)):
        return roles
    if choice.directed is False:
        return [replace(own, directions=None) for own in roles]
    raise InputError(
        f"{problem} give directions in this way; pass {option('directed', False)} or "
        f"{option('direction', NO_COLUMN)} to ignore such columns"
    )


def _id_spaces(table: InputTable, roles: EdgeRoles) -> tuple[str, str]:
    """Ids in typed columns go back to the caller as they came, so no prefix can keep two id spaces apart."""
    src, dst = table.names[roles.src], table.names[roles.dst]
    if table.is_typed:
        raise InputError(
            f"{table.name}: {src} and {dst} number their vertices apart, so one id may mean two vertices; "
            f"make the ids distinct, and then name the columns with {end_options()}"
        )
    first, second = (f"{space}:" if (space := id_space(end)) else "" for end in (src, dst))
    return first, second


def _carried_column(table: InputTable, name: str, position: int) -> Column:
    """A table with no types carries numbers."""
    if not table.is_typed:
        return Column(name, pa.float64(), "double")
    if (column := table.fields[position].column) is None:
        raise InputError(f"{table.name}: {name} is a field inside a column; carry the whole column")
    return column


def _cause_of_faults(table: InputTable) -> str:
    if table.is_typed:
        return f"the wrong columns may have been taken for the ends; name them with {end_options()}"
    if table.delimiter is None:
        return f"the file may be in another {option('format')}"
    return (
        "names may hold the separator and need quotes, or each row may list a vertex's neighbours; "
        f"in that case pass {option('format', 'adjlist')}"
    )


def _are_text(table: InputTable, src: int, dst: int) -> bool:
    return not table.is_typed or common_id_type(table, src, dst).startswith("decimal")


def _edges(table: InputTable, roles: EdgeRoles, options: ReadOptions, prefixes: tuple[str, str]) -> Part:
    weights = {"weight": roles.weight, "reverse_weight": roles.reverse_weight}
    by_role = {"src": roles.src, "dst": roles.dst} | {
        role: at for role, at in weights.items() if at is not None
    }
    directions = roles.directions.positions if roles.directions else {}
    carried = [position for twins in roles.carried.values() for position in twins]
    costs = directions.values() if roles.directions and roles.directions.kind == "costs" else ()
    numbers = [*list(by_role.values())[2:], *carried, *costs]
    wanted = list(dict.fromkeys([*by_role.values(), *directions.values(), *carried, *roles.suspects]))
    parser = _Parser(
        {role: wanted.index(position) for role, position in by_role.items()},
        table.is_typed,
        _cause_of_faults(table),
        table.decimal_mark(numbers, options.decimal),
        prefixes,
        {role: wanted.index(position) for role, position in directions.items()},
        {name: (wanted.index(there), wanted.index(back)) for name, (there, back) in roles.carried.items()},
        {position: wanted.index(position) for position in roles.suspects},
    )
    reader = table.reader(wanted, 2)
    if table.is_typed and carried:  # They may be wide.
        reader = replace(reader, batch_rows=2**12)
    return Part(table.name, reader, parser, _are_text(table, roles.src, roles.dst))


@dataclass(frozen=True)
class _Parser:
    """Each number in the mappings is a column's place among the cells."""

    roles: Mapping[str, int]
    is_typed: bool
    cause: str  # The likely one, if most rows have a fault of their format.
    decimal: str | None = None
    prefixes: tuple[str, str] = ("", "")
    directions: Mapping[str, int] = field(default_factory=dict)
    carried: Mapping[str, tuple[int, int]] = field(default_factory=dict)  # There and back.
    suspects: Mapping[int, int] = field(default_factory=dict)  # By their positions in the table.

    def __call__(self, cells: Cells) -> RawEdges:
        columns = {role: cells.columns[place] for role, place in self.roles.items()}
        directions = {role: cells.columns[place] for role, place in self.directions.items()}
        src, dst, faults = columns["src"], columns["dst"], dict(cells.faults)
        if self.is_typed:
            src, dst, id_faults = as_ids(src, dst)
            faults |= id_faults
        if any(self.prefixes):
            src, dst = map(_with_prefix, self.prefixes, (src, dst))
        carried = self._carried(cells, 0, faults)
        has_twins = any(there != back for there, back in self.carried.values())
        return RawEdges(
            src,
            dst,
            cells.text or partial(_row_text, columns | directions),
            faults,
            self.cause,
            _as_weights(columns.get("weight"), self.is_typed),
            _as_weights(columns.get("reverse_weight"), self.is_typed),
            self.decimal,
            directions,
            carried,
            self._carried(cells, 1, faults).cast(carried.type) if has_twins else None,
            {position: _vote(cells.columns[place]) for position, place in self.suspects.items()},
        )

    def _carried(self, cells: Cells, way: int, faults: dict[str, Array]) -> pa.Array:
        """The columns as one of structs, or None. Text that should be a number is added to the ``faults``."""
        columns = {name: cells.columns[places[way]] for name, places in self.carried.items()}
        for name, column in () if self.is_typed else list(columns.items()):
            numbers, is_bad = as_numbers(column, self.decimal)
            fault = f"has a value of {name} that is not a number"
            columns[name], faults[fault] = (
                pa.array(numbers, from_pandas=True),
                faults.get(fault, False) | is_bad,
            )
        return pa.StructArray.from_arrays(list(columns.values()), list(columns)) if columns else None


def _row_text(columns: Mapping[str, pa.Array], row: int) -> str:
    return ", ".join(f"{role}={column[row].as_py()!r}" for role, column in columns.items())


def _with_prefix(prefix: str, ids: pa.Array) -> pa.Array:
    """A missing id stays missing."""
    joined = pc.binary_join_element_wise(pa.scalar(prefix, ids.type), ids, pa.scalar("", ids.type))
    return pc.if_else(pc.equal(pc.binary_length(ids), 0), ids, joined)


def _as_weights(column: pa.Array | None, is_typed: bool) -> pa.Array | None:
    if column is None:
        return None
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return pc.utf8_trim_whitespace(column) if is_typed else column
    return as_doubles(column)


def _vote(texts: pa.Array) -> int:
    sample = [text.strip() for text in texts.drop_null()[:_VOTING_ROWS].to_pylist()]
    return len(sample) if holds_quantities(sample) else -sum(map(bool, sample))
