"""What the formats share that are one document, and so are parsed on the driver."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spanhop_spark.common import format_size
from spanhop_spark.errors import InputError
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables, listed_vertices, parsed_table
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import File, Files
from spanhop_spark.text import decode, encoding_of

SIZE_LIMIT = 128 * 2**20  # Bytes, decompressed.


def read_document(files: Files, file: File) -> bytes:
    if file.size > SIZE_LIMIT or len(content := files.read(file.uri, SIZE_LIMIT + 1)) > SIZE_LIMIT:
        raise too_large(file)
    return content


def read_text(files: Files, head: Head) -> str:
    if head.in_memory:
        return "\n".join(head.lines)
    return decode(read_document(files, head.file), head.encoding, str(head.file)).removeprefix("\ufeff")


def too_large(file: File) -> InputError:
    return InputError(
        f"{file} is one document of more than {format_size(SIZE_LIMIT)} when unpacked, too large to parse "
        "on the driver; save it as CSV or Parquet"
    )


def read_xml(files: Files, head: Head, options: ReadOptions) -> str:
    """The text, with no declaration of its encoding left in it."""
    content, declared = (
        read_document(files, head.file),
        re.match(r"<\?xml[^>]*encoding=.([\w-]+)", head.lines[0]),
    )
    # A declaration that was legible as UTF-8 is not in UTF-16, whatever it says.
    stated = declared[1] if declared and not declared[1].lower().startswith("utf") else None
    text = decode(content, encoding_of(content, options.encoding or stated), str(head.file))
    if "<!ENTITY" in text:
        raise InputError(f"{head.file} defines XML entities, which Spanhop does not expand")
    return re.sub(r"^\ufeff?\s*<\?xml[^>]*>", "", text)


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

    def with_columns(self, name: str, format: str, columns: Mapping[str, Any], **facts: Any) -> GraphTables:
        """``columns`` follow the ends, and ``facts`` are those of the table."""
        named = [*zip(self.ends, (self.src, self.dst), strict=True), *columns.items()]
        if self.two_way is not None and any(self.two_way) and not all(self.two_way):
            facts["two_way"] = len(named)
            named.append(("each edge's type", np.array(self.two_way)))
        edges = parsed_table(name, named, ends=(0, 1), **facts)
        vertices = listed_vertices(name, self.vertices)
        return GraphTables(format, [edges], [vertices], self.says_directed, warnings=self.warnings)

    def with_attributes(self, name: str, format: str, attributes: Sequence[Mapping[Any, Any]]) -> GraphTables:
        keys = dict.fromkeys(itertools.chain.from_iterable(attributes))
        columns = {str(key): [as_text(each.get(key)).strip() for each in attributes] for key in keys}
        return self.with_columns(name, format, columns)


def as_text(value: object) -> str:
    """A missing value is empty."""
    return "" if value is None else str(value)


def labels_or_numbers(
    numbers: Sequence[str], labels: Sequence[str], name: str
) -> tuple[Sequence[str], list[str]]:
    """The labels are the ids if every vertex has one of its own. Also, a warning if they cannot be."""
    if len(set(filter(None, labels))) == len(numbers):
        return labels, []
    warning = f"{name}: some labels repeat or are missing, so the vertices go by their numbers"
    return numbers, [warning] if any(labels) else []
