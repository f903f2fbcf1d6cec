"""An object on each line: JSON Lines, and NetworkX's edge list with a Python dict after the two ends.

Every value is taken as text, so that no id is rounded.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array
from spanhop_spark.engine import Batches
from spanhop_spark.errors import InputError, option
from spanhop_spark.read import _lines
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import Cells, Field, GraphTables, InputTable, Reader
from spanhop_spark.read.formats._documents import as_text
from spanhop_spark.settings import ReadOptions
from spanhop_spark.text import BARE, Rows, decode_within_limit, is_weight_name, read_objects, split, text_at

_LITERAL = r"^(-?[0-9][0-9.eE+-]*|true|false|null|NaN|-?Infinity)$"
_ROW = r"^\s*(?P<ends>[^{]*?)(?P<mark>[ \t,;|])\s*(?P<attributes>\{.*\})\s*$"
_ATTRIBUTE = re.compile(r"""[{,]\s*(['"])(.*?)\1\s*:\s*['"]?(?:np\.\w+\()?([^,})'"]*)""")
_NUMPY_SCALAR = r"^np\.\w+\((.*)\)$"  # As NumPy 2 prints its numbers.


def read_json_lines(name: str, heads: Sequence[Head], options: ReadOptions) -> GraphTables:
    encodings = dict.fromkeys(head.encoding for head in heads)
    groups = ([head for head in heads if head.encoding == encoding] for encoding in encodings)
    return GraphTables("jsonl", [json_lines_table(name, group, options) for group in groups])


def json_lines_table(name: str, heads: Sequence[Head], of_edges: ReadOptions | None = None) -> InputTable:
    """The columns are the keys of the first objects of each file."""
    samples = []
    for head in heads:
        _lines.check_line_lengths(head)
        for line in head.lines[:1000]:
            with suppress(ValueError, RecursionError):
                samples += [row] if isinstance(row := json.loads(line), dict) else []
    keys = list(dict.fromkeys(key for row in samples for key in row))
    if not keys or any(isinstance(row.get("nodes"), list) for row in samples):
        raise InputError(
            f"{name} is not JSON Lines, with one object for each edge on a line of its own; "
            f"for one JSON document, pass {option('format', 'json')}"
        )
    if of_edges and of_edges.choice.direction == "oneway" and "oneway" not in keys:
        keys.append("oneway")
    late = late_keys(keys, of_edges) if of_edges else []

    def reader(positions: Sequence[int], ids: int) -> Reader:
        cut = partial(_cut, name, heads[0].encoding, [keys[position] for position in positions], late, ids)
        return Reader(_lines.lines_of(heads), cut, _lines.batch_rows(heads))

    return InputTable(name, [Field(key, [as_text(row.get(key)) for row in samples]) for key in keys], reader)


def late_keys(keys: Sequence[str], options: ReadOptions) -> list[str]:
    """The keys that the first rows lack, and that must not go unnoticed in a later one."""
    choice = options.choice
    has_weights = choice.unweighted or choice.weight or any(map(is_weight_name, keys))
    has_directions = choice.direction or choice.directed is False or "oneway" in keys
    wanted = {"weight": not has_weights, "oneway": not has_directions}
    return [key for key, is_wanted in wanted.items() if is_wanted]


def late_faults(late: Sequence[str], columns: Sequence[pa.Array]) -> dict[str, Array]:
    """``columns`` end with those of the ``late`` keys."""
    pairs = zip(late, columns[len(columns) - len(late) :], strict=True)
    faults = {
        "weight": "has a weight, though the first rows have none",
        "oneway": f"has the key oneway, which the first rows lack; pass {option('direction', 'oneway')}",
    }
    return {faults[key]: np.array(pc.not_equal(column, "")) for key, column in pairs}


def _cut(
    name: str, encoding: str, keys: list[str], late: list[str], ids: int, batches: Batches
) -> Iterator[Cells]:
    rows = (_parse(decode_within_limit(batch["line"], encoding, name), keys + late, ids) for batch in batches)
    for cells in _lines.as_cells(rows):
        faults = {**cells.faults, **late_faults(late, cells.columns)}
        yield cells._replace(columns=cells.columns[: len(keys)], faults=faults)


def _parse(given: pa.Array, keys: Sequence[str], ids: int) -> Rows:
    """The text of each line's values under the ``keys``, of which the first ``ids`` hold vertex ids."""
    lines = pc.utf8_trim(given, " \t\r")
    numbers = np.flatnonzero(pc.binary_length(lines))
    lines = lines.take(numbers)
    objects, columns = read_objects(lines, list(keys)), []
    is_nested, is_broken = np.zeros((2, len(lines)), bool)
    has_escapes = pc.match_substring(lines, "\\u").true_count
    for position, (values, kinds) in enumerate(zip(objects.values, objects.kinds, strict=True)):
        is_bare = kinds == BARE
        columns.append(pc.if_else(is_bare & np.array(pc.equal(values, "null")), "", values))
        if position < ids:
            is_nested |= is_bare & ~np.array(pc.match_substring_regex(values, _LITERAL))
        if position < ids and has_escapes:
            is_broken |= np.array(pc.match_substring(values, "\ufffd"))
    faults = {
        "is not a JSON object": ~objects.is_object,
        "has a list or an object for a vertex id": is_nested,
        "has an escape that stands for no character": is_broken,
    }
    return Rows(len(given), numbers, lines, columns, faults)


def holds_dicts(head: Head) -> bool:
    rows = _rows_of(head)[:100]
    with_a_dict = sum(re.match(_ROW, row) is not None for row in rows)
    return 2 * with_a_dict > len(rows) and not any('"{' in row for row in rows)


def _rows_of(head: Head) -> list[str]:
    return [line for line in head.lines[:5000] if line.strip() and not line.lstrip().startswith("#")]


def read_dict_lines(name: str, heads: Sequence[Head], options: ReadOptions) -> GraphTables:
    rows = [found for head in heads for row in _rows_of(head) if (found := re.match(_ROW, row))]
    values: dict[str, list[str]] = {}
    for _, key, value in (found for row in rows for found in _ATTRIBUTE.findall(row["attributes"])):
        values.setdefault(key, []).append(value.strip())
    fields = [Field("column 1", ()), Field("column 2", ()), *(Field(*each) for each in values.items())]
    keys, separator = list(values), rows[0]["mark"]

    def reader(own: Sequence[Head], positions: Sequence[int], _: int) -> Reader:
        cut = partial(_cut_dicts, name, own[0].encoding, separator, keys, late_keys(keys, options), positions)
        return Reader(_lines.lines_of(own), cut, _lines.batch_rows(own))

    encodings = dict.fromkeys(head.encoding for head in heads)
    groups = ([head for head in heads if head.encoding == encoding] for encoding in encodings)
    return GraphTables(
        "edgelist", [InputTable(name, fields, partial(reader, own), ends=(0, 1)) for own in groups]
    )


def _cut_dicts(
    name: str,
    encoding: str,
    separator: str,
    keys: Sequence[str],
    late: Sequence[str],
    positions: Sequence[int],
    batches: Batches,
) -> Iterator[Cells]:
    """Among the ``positions``, the two ends are followed by the ``keys``."""
    wanted = [keys[position - 2] for position in positions if position >= 2]
    for batch in batches:
        lines = decode_within_limit(batch["line"], encoding, name)
        lines = lines.filter(pc.invert(pc.match_substring_regex(lines, r"^\s*(#|$)")))
        parts = pc.extract_regex(lines, _ROW)
        ends = split(pc.struct_field(parts, "ends").fill_null(""), separator, (0, 1))
        objects = read_objects(pc.struct_field(parts, "attributes").fill_null(""), [*wanted, *late])
        values = (pc.replace_substring_regex(column, _NUMPY_SCALAR, r"\1") for column in objects.values)
        columns = [ends.columns[position] if position < 2 else next(values) for position in positions]
        faults = {
            "does not end in a dict of attributes": ~objects.is_object,
            "has other than two fields before its attributes": ends.counts != 2,
        }
        yield Cells(columns, faults | late_faults(late, objects.values), partial(text_at, lines))
