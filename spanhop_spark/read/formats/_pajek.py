"""Pajek's .net text.

NetworkX's reader is not used: it merges vertices that share a label, drops a weight that it cannot parse,
and reads every section after the first as that first one.
"""

from __future__ import annotations

import re
from dataclasses import dataclass

from spanhop_spark.errors import InputError
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables
from spanhop_spark.read.formats._documents import Document, labels_or_numbers, read_text
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files
from spanhop_spark.text import split_lines

_MOST_VERTICES = 10**7
_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


@dataclass
class _Network:
    count: int
    labels: dict[int, str]
    edges: list[tuple[int, int, str]]  # The weight is empty where none is given.
    two_way: list[bool]
    has_arcs: bool


def read_pajek(files: Files, head: Head, _: ReadOptions) -> GraphTables:
    name = str(head.file)
    network = _parse(read_text(files, head), name)
    numbers = [str(v) for v in range(1, network.count + 1)]
    ids, warnings = labels_or_numbers(
        numbers, [network.labels.get(v + 1, "") for v in range(network.count)], name
    )
    src, dst = [ids[u - 1] for u, _, _ in network.edges], [ids[v - 1] for _, v, _ in network.edges]
    kind = "number" if ids is numbers else "label"
    # A matrix alone says nothing of directions.
    says_directed = not all(network.two_way) if network.has_arcs or any(network.two_way) else None
    document = Document(src, dst, ids, says_directed, network.two_way, (kind, kind), warnings)
    if not any(weight for _, _, weight in network.edges):
        return document.with_columns(name, "pajek", {})
    weights = [weight or "1" for _, _, weight in network.edges]  # Pajek's own default.
    return document.with_columns(name, "pajek", {"value": weights}, weight=2)


def _parse(text: str, name: str) -> _Network:
    section, row = "", 0
    count = -1  # The number of vertices, once the file has declared it.
    has_arcs = False
    two_way: list[bool] = []
    labels: dict[int, str] = {}
    edges: list[tuple[int, int, str]] = []

    def vertex(word: str) -> int:
        if not (_is_count(word) and 1 <= int(word) <= count):
            raise InputError(
                f"{name}: line {number} has a vertex that is not a number from 1 to {count}: {line[:200]!r}"
            )
        return int(word)

    for number, line in enumerate(map(str.strip, split_lines(text)), start=1):
        if not line or line[0] in "%#":
            continue
        words = [word.strip('"') for word in re.findall(r'"[^"]*"|\S+', line)]
        if line[0] == "*":
            section, row = words[0].lower(), 0
            if (
                section == "*vertices"
                and count < 0
                and words[1:]
                and _is_count(words[1])
                and int(words[1]) <= _MOST_VERTICES
            ):
                count, is_two_mode = int(words[1]), len(words) > 2
            elif section != "*network" and (
                section not in _SECTIONS or count < 0 or (section == "*matrix" and is_two_mode)
            ):
                raise InputError(
                    f"{name}: line {number} starts a section that is not part of one network: {line[:200]!r}"
                )
            continue
        has_arcs |= section.startswith("*arcs")
        if section == "*vertices":
            labels[vertex(words[0])] = words[1].strip() if words[1:] else ""
        elif section.endswith("list"):
            edges += [(vertex(words[0]), vertex(word), "") for word in words[1:]]
        elif section == "*matrix" and len(words) == count and row < count:
            row += 1
            edges += [(row, column, word) for column, word in enumerate(words, start=1) if word.strip("0.")]
        elif section in ("*edges", "*arcs") and len(words) > 1:
            # Drawing options, such as "c Blue", come in pairs and may follow with no weight before them.
            has_weight = len(words) > 2 and not (words[2].isalpha() and len(words) % 2 == 0)
            edges.append((vertex(words[0]), vertex(words[1]), words[2] if has_weight else ""))
        else:
            raise InputError(f"{name}: line {number} does not fit its section: {line[:200]!r}")
        two_way += [section.startswith("*edges")] * (len(edges) - len(two_way))
    if not section.startswith(_SECTIONS) or (section == "*matrix" and row < count):
        raise InputError(f"{name} ends before its edges do; it may be truncated")

    return _Network(count, labels, edges, two_way, has_arcs)


def _is_count(word: str) -> bool:
    return word.isdecimal() and len(word) < 20
