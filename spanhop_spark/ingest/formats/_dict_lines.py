"""NetworkX's default edge list: two ends, and then the edge's attributes as a Python dict."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pyarrow.compute as pc

from spanhop_spark.engine import Batches
from spanhop_spark.ingest import _lines
from spanhop_spark.ingest._checks import RawEdges
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import Part, ReadOptions, ReadPlan
from spanhop_spark.text import (
    MISSING,
    choose_columns,
    decode_within_limit,
    holds_quantities,
    read_objects,
    split,
    text_at,
    unused_column_warnings,
)

_ROW = r"^\s*(?P<ends>[^{]*?)(?P<mark>[ \t,;|])\s*(?P<attributes>\{.*\})\s*$"
_ATTRIBUTE = re.compile(r"""[{,]\s*(['"])(.*?)\1\s*:\s*['"]?(?:np\.\w+\()?([^,})'"]*)""")
_NUMPY_SCALAR = r"^np\.\w+\((.*)\)$"  # As NumPy 2 prints its numbers.


def holds_dicts(head: Head) -> bool:
    rows = _rows_of(head)[:100]
    with_a_dict = sum(re.match(_ROW, row) is not None for row in rows)
    return 2 * with_a_dict > len(rows) and not any('"{' in row for row in rows)


def _rows_of(head: Head) -> list[str]:
    return [line for line in head.lines[:5000] if line.strip() and not line.lstrip().startswith("#")]


@dataclass(frozen=True)
class _Parser:
    name: str
    encoding: str
    separator: str
    keys: dict[str, str]  # By role.
    has_no_weights: bool  # The first rows have none, so one in a later row must not go unnoticed.

    def __call__(self, batches: Batches) -> Iterator[RawEdges]:
        keys = self.keys | ({"stray": "weight"} if self.has_no_weights else {})
        for batch in batches:
            lines, garbled = decode_within_limit(batch["line"], self.encoding, self.name)
            lines = lines.filter(pc.invert(pc.match_substring_regex(lines, r"^\s*(#|$)")))
            parts = pc.extract_regex(lines, _ROW)
            ends = split(pc.struct_field(parts, "ends").fill_null(""), self.separator, (0, 1))
            objects = read_objects(pc.struct_field(parts, "attributes").fill_null(""), list(keys.values()))
            values = {
                role: pc.replace_substring_regex(column, _NUMPY_SCALAR, r"\1")
                for role, column in zip(keys, objects.values, strict=True)
            }
            faults = {
                "does not end in a dict of attributes": ~objects.is_object,
                "has other than two fields before its attributes": ends.counts != 2,
            }
            if garbled:
                faults[f"is not valid {self.encoding}"] = np.array(pc.match_substring(lines, "\ufffd"))
            if self.has_no_weights:
                faults["has a weight, though the first rows have none"] = objects.kinds[-1] != MISSING
            src, dst = ends.columns
            yield RawEdges(
                src,
                dst,
                values.get("weight"),
                partial(text_at, lines),
                faults,
                reverse_weight=values.get("reverse_weight"),
                directions=values,
            )


def read_dict_lines(name: str, heads: Sequence[Head], options: ReadOptions) -> ReadPlan:
    rows = [found for head in heads for row in _rows_of(head) if (found := re.match(_ROW, row))]
    values: dict[str, list[str]] = {}
    for _, key, value in (found for row in rows for found in _ATTRIBUTE.findall(row["attributes"])):
        values.setdefault(key, []).append(value.strip())
    names = ["column 1", "column 2", *values]
    numeric = [False, False, *map(holds_quantities, values.values())]
    choice = replace(options.choice, src=options.choice.src or names[0], dst=options.choice.dst or names[1])
    columns = choose_columns(names, numeric, choice, name)
    if (columns.src, columns.dst) != (0, 1):
        options.refuse_ends(name, "NetworkX's edge list")
    keys = {role: names[at] for role, at in columns.by_role().items() if at >= 2}
    separator = rows[0]["mark"]
    parts = []
    for encoding in dict.fromkeys(head.encoding for head in heads):
        own = [head for head in heads if head.encoding == encoding]
        parser = _Parser(name, encoding, separator, keys, "weight" not in keys and not choice.unweighted)
        lines = _lines.lines_of(own)
        parts.append(Part(name, lines, parser, ids_are_text=True, batch_rows=_lines.batch_rows(own)))
    warnings = heads[0].warnings + unused_column_warnings(names, numeric, columns, choice, name)
    return ReadPlan(name, "edgelist", [*parts], columns.describe(names), warnings)
