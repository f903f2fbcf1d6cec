"""What the formats share that are one document, and so are parsed on the driver."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from spanhop_spark.common import format_size
from spanhop_spark.engine import Batches, InMemory
from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest._carried_columns import columns_of_numbers, parse_carried, positions_to_carry
from spanhop_spark.ingest._checks import RawEdges
from spanhop_spark.ingest._directions import UNDIRECTED
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import Part, ReadOptions, ReadPlan, listed_vertices
from spanhop_spark.store import File, Files
from spanhop_spark.text import choose_columns, holds_quantities, is_wide, unused_column_warnings

SIZE_LIMIT = 128 * 2**20  # Bytes, decompressed.
_CARRIED = "carried "  # Before the name of a carried column, in the table of a document's edges.


def read_document(files: Files, file: File) -> bytes:
    if file.size > SIZE_LIMIT or len(content := files.read(file.uri, SIZE_LIMIT + 1)) > SIZE_LIMIT:
        raise too_large(file)
    return content


def read_text(files: Files, head: Head) -> str:
    if head.in_memory:
        return "\n".join(head.lines)
    try:
        return read_document(files, head.file).decode(head.encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        raise InputError(
            f"{head.file} is not valid {head.encoding} at byte {error.start:,}; "
            f"name the right one with {option('encoding')}"
        ) from None


def too_large(file: File) -> InputError:
    return InputError(
        f"{file} is one document of more than {format_size(SIZE_LIMIT)} when unpacked, too large to parse "
        "on the driver; save it as CSV or Parquet"
    )


def read_xml(files: Files, head: Head, options: ReadOptions) -> str:
    """The text, with no declaration of its encoding left in it."""
    declared = re.match(r"<\?xml[^>]*encoding=[\"']([\w-]+)", head.lines[0])
    if declared and not options.encoding and not is_wide(head.encoding):
        with suppress(LookupError):
            if "<".encode(declared[1]) == b"<" and declared[1].lower() != "utf-8":
                head = replace(head, encoding=declared[1])
    if "<!ENTITY" in (text := read_text(files, head)):
        raise InputError(f"{head.file} defines XML entities, which Spanhop does not expand")
    return re.sub(r"^\s*<\?xml[^>]*>", "", text)


@dataclass
class Document:
    """A graph that has been parsed. Its ids are text, or arrays of integers."""

    src: Any
    dst: Any
    vertices: Any
    says_directed: bool | None = None
    two_way: Sequence[bool] | None = None  # Whether each edge leads both ways, where edges may differ.
    ends: tuple[str, str] = ("source", "target")  # What the file calls them.
    warnings: list[str] = field(default_factory=list)

    def plan_with_weights(
        self, name: str, format: str, weights: Any, label: str | None, decimal: str | None = None
    ) -> ReadPlan:
        """``label`` says where the weights came from, and is None if there are none."""
        columns = {"weight": weights} if label else {}
        return self._plan(name, format, columns, {"weight": label}, decimal)

    def plan_with_attributes(
        self, name: str, format: str, attributes: Sequence[Mapping[str, Any]], options: ReadOptions
    ) -> ReadPlan:
        """The weight is one of each edge's attributes, and is chosen as a column is."""
        keys = list(dict.fromkeys(itertools.chain.from_iterable(attributes)))
        values = [[as_text(each.get(key)).strip() for each in attributes] for key in keys]
        names = [*self.ends, *map(str, keys)]
        numeric = [False, False, *(holds_quantities(each[:1000]) for each in values)]
        choice = replace(
            options.choice, src=options.choice.src or names[0], dst=options.choice.dst or names[1]
        )
        chosen = choose_columns(names, numeric, choice, name)
        if {chosen.src, chosen.dst} != {0, 1}:
            options.refuse_ends(name, format)
        document = replace(self, src=self.dst, dst=self.src) if chosen.src else self
        weights = {role: values[at - 2] for role, at in chosen.by_role().items() if at >= 2}
        spare = (i for i in range(len(names)) if numeric[i] and i not in chosen.positions())
        carried = positions_to_carry(options.carry, names, len(names), spare, name)
        texts = [self.src, self.dst, *values]
        weights |= {_CARRIED + own: texts[at] for at, own in carried.items()}
        plan = document._plan(name, format, weights, chosen.describe(names), options.decimal)
        warnings = plan.warnings + unused_column_warnings(names, numeric, chosen, choice, name)
        return replace(plan, warnings=warnings, carried=columns_of_numbers(carried.values()))

    def _plan(
        self,
        name: str,
        format: str,
        weights: Mapping[str, Any],
        labels: dict[str, str | None],
        decimal: str | None,
    ) -> ReadPlan:
        columns = {
            role: _column(values, name)
            for role, values in {"src": self.src, "dst": self.dst, **weights}.items()
        }
        if self.two_way is not None:
            columns[UNDIRECTED] = pa.array(self.two_way, pa.bool_())
        edges = Part(name, InMemory(pa.table(columns)), partial(_parse_columns, decimal), ids_are_text=True)
        parts = [edges, listed_vertices(name, _column(self.vertices, name))]
        labels = {"src": self.ends[0], "dst": self.ends[1]} | labels
        return ReadPlan(name, format, [*parts], labels, self.warnings, says_directed=self.says_directed)


def as_text(value: object) -> str:
    """A missing value is empty."""
    return "" if value is None else str(value)


def _column(values: Any, name: str) -> pa.Array:
    if isinstance(values, pa.Array):
        return values
    try:
        return pa.array(values, None if isinstance(values, np.ndarray) else pa.string())
    except UnicodeEncodeError as error:
        raise InputError(
            f"{name} has an escape that stands for no character: {error.object[:80]!r}"
        ) from None


def _parse_columns(decimal: str | None, batches: Batches) -> Iterator[RawEdges]:
    for batch in batches:
        columns = dict(zip(batch.schema.names, batch.columns, strict=True))
        weight, reverse = columns.get("weight"), columns.get("reverse_weight")
        texts = {
            name.removeprefix(_CARRIED): each for name, each in columns.items() if name.startswith(_CARRIED)
        }
        carried, faults = parse_carried(texts, decimal)
        yield RawEdges(
            columns["src"],
            columns["dst"],
            weight,
            faults=faults,
            decimal=decimal,
            carried=carried,
            reverse_weight=reverse,
            directions=columns,
        )


def labels_or_numbers(
    numbers: Sequence[str], labels: Sequence[str], name: str
) -> tuple[Sequence[str], list[str]]:
    """The labels are the ids if every vertex has one of its own. Also, a warning if they cannot be."""
    if len(set(filter(None, labels))) == len(numbers):
        return labels, []
    warning = f"{name}: some labels repeat or are missing, so the vertices go by their numbers"
    return numbers, [warning] if any(labels) else []
