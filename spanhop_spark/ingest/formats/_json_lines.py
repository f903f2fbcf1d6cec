"""JSON Lines: one object for each edge. Every value is taken as text, so that no id is rounded."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.engine import Batches
from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest import _lines
from spanhop_spark.ingest._checks import RawEdges
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import Part, ReadOptions, ReadPlan
from spanhop_spark.ingest.formats._documents import as_text
from spanhop_spark.text import (
    BARE,
    Rows,
    choose_columns,
    decode_within_limit,
    holds_quantities,
    id_column,
    is_wide,
    read_objects,
    unused_column_warnings,
)

_LITERAL = r"^(-?[0-9][0-9.eE+-]*|true|false|null|NaN|-?Infinity)$"


@dataclass(frozen=True)
class _Parser:
    name: str
    encoding: str
    keys: dict[str, str]  # By role.
    checks_for_weights: bool  # A weight that only later rows have must not go unnoticed.
    decimal: str | None

    def __call__(self, batches: Batches) -> Iterator[RawEdges]:
        keys = self.keys | ({"stray": "weight"} if self.checks_for_weights else {})
        for batch in batches:
            rows = parse_objects(batch["line"], self.encoding, self.name, list(keys.values()), ids=2)
            columns, faults = dict(zip(keys, rows.columns, strict=True)), rows.faults
            if self.checks_for_weights:
                has_weight = np.array(pc.not_equal(columns["stray"], ""))
                faults["has a weight, though the first rows have none"] = has_weight
            yield RawEdges(
                columns["src"],
                columns["dst"],
                columns.get("weight"),
                rows.text,
                faults,
                self.decimal,
                reverse_weight=columns.get("reverse_weight"),
                directions=columns,
            )


def parse_objects(raw: pa.Array, encoding: str, name: str, keys: Sequence[str], ids: int) -> Rows:
    """The text of each line's values under the ``keys``, of which the first ``ids`` hold vertex ids."""
    lines, garbled = decode_within_limit(raw, encoding, name)
    lines = pc.utf8_trim(lines, " \t\r")
    numbers = np.flatnonzero(pc.binary_length(lines))
    lines = lines.take(numbers)
    objects, columns, is_nested = read_objects(lines, list(keys)), [], []
    for values, kinds in zip(objects.values, objects.kinds, strict=True):
        is_bare = kinds == BARE
        columns.append(pc.if_else(is_bare & np.array(pc.equal(values, "null")), "", values))
        is_nested.append(is_bare & ~np.array(pc.match_substring_regex(values, _LITERAL)))
    faults = {
        "is not a JSON object": ~objects.is_object,
        "has a list or an object for a vertex id": np.any(is_nested[:ids], axis=0),
    }
    if garbled or pc.match_substring(lines, "\\u").true_count:  # An escape may be half of a pair.
        faults["is not valid UTF-8"] = np.any(
            [np.array(pc.match_substring(values, "\ufffd")) for values in objects.values], axis=0
        )
    return Rows(len(raw), numbers, lines, columns, faults)


def read_json_lines(name: str, heads: Sequence[Head], options: ReadOptions) -> ReadPlan:
    samples, keys = first_objects(name, heads)
    numeric = [holds_quantities(as_text(row.get(key)) for row in samples) for key in keys]
    columns = choose_columns(keys, numeric, options.choice, name)
    by_role = {role: keys[position] for role, position in columns.by_role().items()}
    checks_for_weights = columns.weight is None and not options.choice.unweighted and "weight" not in keys
    part = _part(_Parser(name, heads[0].encoding, by_role, checks_for_weights, options.decimal), heads)
    warnings = unused_column_warnings(keys, numeric, columns, options.choice, name)
    return ReadPlan(name, "jsonl", [part], columns.describe(keys), warnings)


def read_json_vertices(name: str, heads: Sequence[Head]) -> Part:
    keys = first_objects(name, heads)[1]
    by_role = dict.fromkeys(("src", "dst"), keys[id_column(keys)])
    parser = _Parser(name, heads[0].encoding, by_role, checks_for_weights=False, decimal=None)
    return replace(_part(parser, heads), only_vertices=True)


def _part(parser: _Parser, heads: Sequence[Head]) -> Part:
    return Part(
        parser.name, _lines.lines_of(heads), parser, ids_are_text=True, batch_rows=_lines.batch_rows(heads)
    )


def first_objects(name: str, heads: Sequence[Head]) -> tuple[list[dict[str, Any]], list[str]]:
    """The objects at the start of each file, and their keys."""
    encoding = heads[0].encoding
    if {head.encoding for head in heads} != {encoding} or not (encoding == "utf-8" or is_wide(encoding)):
        raise InputError(f"{name} is not all UTF-8, as JSON must be; save it as UTF-8")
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
    return samples, keys
