"""NetworkX's default edge list: two ends, and then the edge's attributes as a Python dict."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial

import pyarrow.compute as pc

from spanhop_spark.engine import Batches
from spanhop_spark.read import _lines
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import Cells, Field, GraphTables, InputTable, Reader
from spanhop_spark.read.formats._json_lines import late_faults, late_keys
from spanhop_spark.settings import ReadOptions
from spanhop_spark.text import decode_within_limit, read_objects, split, text_at

_ROW = r"^\s*(?P<ends>[^{]*?)(?P<mark>[ \t,;|])\s*(?P<attributes>\{.*\})\s*$"
_ATTRIBUTE = re.compile(r"""[{,]\s*(['"])(.*?)\1\s*:\s*['"]?(?:np\.\w+\()?([^,})'"]*)""")
_NUMPY_SCALAR = r"^np\.\w+\((.*)\)$"  # As NumPy 2 prints its numbers.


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
        cut = partial(_cut, name, own[0].encoding, separator, keys, late_keys(keys, options), positions)
        return Reader(_lines.lines_of(own), cut, _lines.batch_rows(own))

    encodings = dict.fromkeys(head.encoding for head in heads)
    groups = ([head for head in heads if head.encoding == encoding] for encoding in encodings)
    return GraphTables(
        "edgelist", [InputTable(name, fields, partial(reader, own), ends=(0, 1)) for own in groups]
    )


def _cut(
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
