"""JSON Lines: one object for each edge. Every value is taken as text, so that no id is rounded."""

from __future__ import annotations

import contextlib
import json
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyspark.sql import functions as F

from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError
from spanhop_spark.ingest import _lines
from spanhop_spark.ingest._checks import RawEdges
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import Part, ReadOptions, ReadPlan
from spanhop_spark.text import LONGEST_LINE, choose_columns, is_wide, unused_reverse_warnings


def read_json_lines(engine: Engine, name: str, heads: Sequence[Head], options: ReadOptions) -> ReadPlan:
    encoding = heads[0].encoding
    if {head.encoding for head in heads} != {encoding} or not (encoding == "utf-8" or is_wide(encoding)):
        raise InputError(f"{name} is not all UTF-8, as JSON must be; save it as UTF-8")
    samples = [row for head in heads for row in _objects(head)]
    keys = list(dict.fromkeys(key for row in samples for key in row))
    if not keys or any(isinstance(row.get("nodes"), list) for row in samples):
        raise InputError(f"{name} is not JSON Lines, with one object for each edge on a line of its own")
    numeric = [any(type(row.get(key)) in (int, float) for row in samples) for key in keys]
    columns = choose_columns(keys, numeric, options.choice, name)
    # A weight that only later rows have must not go unnoticed.
    weight = "weight" if columns.weight is None else keys[columns.weight]
    reverse_keys = [] if columns.reverse_weight is None else [keys[columns.reverse_weight]]
    weighted, unweighted = columns.weight is not None, options.choice.unweighted

    def parse(batches: Iterator[pa.RecordBatch]) -> Iterator[RawEdges]:
        for batch in batches:
            line, valid, src, dst, weights, *reverse = batch.columns
            faults = {
                "is not a JSON object": ~np.array(valid),
                "is not valid UTF-8": np.array(pc.match_substring(line, "\ufffd")),
                "has a list or an object for a vertex id": np.array(
                    pc.or_(
                        *(
                            pc.match_substring_regex(ids, r'^(\{"|\[.*\]$)').fill_null(False)
                            for ids in (src, dst)
                        )
                    )
                ),
                "has a weight, though the first rows have none": np.array(weights.is_valid())
                & (not weighted and not unweighted),
            }
            yield RawEdges(
                src,
                dst,
                weights if weighted else None,
                partial(_text, line),
                faults,
                reverse_weight=reverse[0] if reverse else None,
            )

    text = (
        F.decode(F.col("value").cast("binary"), _lines.java_name(encoding))
        if is_wide(encoding)
        else F.make_valid_utf8("value")
    )
    lines = _lines.text(engine.spark, [head.file for head in heads], encoding)
    lines = lines.select(
        F.btrim(F.substring(text, 1, LONGEST_LINE), F.lit(" \t\r\ufeff")).alias("line")
    ).where("line != ''")
    objects = lines.select("line", F.from_json("line", "map<string,string>").alias("row"))
    values = [
        F.try_element_at("row", F.lit(key))
        for key in (keys[columns.src], keys[columns.dst], weight, *reverse_keys)
    ]
    # Spark would read the first of two objects on a line, and drop the other.
    is_one_object = F.col("row").isNotNull() & ~F.regexp_replace("line", r'"(?:[^"\\]++|\\.)*+"', "").rlike(
        r"\}\s*\{"
    )
    frame = objects.select(
        "line", is_one_object.alias("valid"), *(value.alias(f"value{i}") for i, value in enumerate(values))
    )
    part = Part(name, frame, parse, ids_are_text=True, batch_rows=_lines.batch_rows(heads))
    return ReadPlan(
        name, "jsonl", [part], columns.describe(keys), unused_reverse_warnings(keys, columns, name)
    )


def _text(lines: pa.Array, row: int) -> str:
    return lines[row].as_py()


def _objects(head: Head) -> Iterator[dict[str, Any]]:
    _lines.check_line_lengths(head)
    for line in head.lines[:1000]:
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(row := json.loads(line), dict):
                yield row
