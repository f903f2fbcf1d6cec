"""Pajek's .net text.

NetworkX's reader is not used: it merges vertices that share a label, drops a weight that it cannot parse,
and reads every section after the first as that first one.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import ReadOptions, ReadPlan
from spanhop_spark.ingest.formats._documents import document_parts, read_document
from spanhop_spark.text import split_lines

_MOST_VERTICES = 10**7
_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


@dataclass
class _Network:
    ids: list[str] = field(default_factory=list)
    ids_are: str = "number"
    src: list[str] = field(default_factory=list)
    dst: list[str] = field(default_factory=list)
    weights: list[str] = field(default_factory=list)  # Empty where none is given.
    two_way: list[bool] = field(default_factory=list)
    has_arcs: bool = False
    warnings: list[str] = field(default_factory=list)


def read_pajek(engine: Engine, head: Head, options: ReadOptions) -> ReadPlan:
    name = str(head.file)
    options.refuse_columns(name, "pajek")
    network = _parse(
        read_document(engine, head).decode(head.encoding, "replace").removeprefix("\ufeff"), name
    )
    weighted = any(network.weights) and not options.choice.unweighted
    weights = [weight or "1" for weight in network.weights] if weighted else None  # Pajek's own default.
    edges = {
        "src": network.src,
        "dst": network.dst,
        "weight": weights,
        "two_way": np.array(network.two_way, bool),
    }
    parts = document_parts(engine.spark, name, edges, network.ids)
    columns = {"src": network.ids_are, "dst": network.ids_are, "weight": "value" if weighted else None}
    return ReadPlan(
        name,
        "pajek",
        parts,
        columns,
        network.warnings,
        says_directed=network.has_arcs or None,
    )


def _parse(text: str, name: str) -> _Network:
    network, section, count, row = _Network(), "", -1, 0
    labels: dict[int, str] = {}
    edges: list[tuple[int, int, str]] = []

    def vertex(word: str) -> int:
        if not (word.isdecimal() and 1 <= int(word) <= count):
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
                and words[1].isdecimal()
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
        network.has_arcs |= section.startswith("*arcs")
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
        network.two_way += [section.startswith("*edges")] * (len(edges) - len(network.two_way))
    if not section.startswith(_SECTIONS) or (section == "*matrix" and row < count):
        raise InputError(f"{name} ends before its edges do; it may be truncated")

    if len(set(filter(None, labels.values()))) == count:
        network.ids, network.ids_are = [labels[v] for v in range(1, count + 1)], "label"
    else:
        network.ids = [str(v) for v in range(1, count + 1)]
        if any(labels.values()):
            network.warnings.append(
                f"{name}: some labels repeat or are missing, so the vertices go by their numbers"
            )
    network.src, network.dst = (
        [network.ids[u - 1] for u, _, _ in edges],
        [network.ids[v - 1] for _, v, _ in edges],
    )
    network.weights = [weight for _, _, weight in edges]
    return network
