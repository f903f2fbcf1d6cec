"""Lines that each name a vertex and then its neighbours: adjacency lists, and Cytoscape's SIF.

In SIF a word for the kind of edge stands between the two.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.engine import Batches
from spanhop_spark.errors import InputError
from spanhop_spark.read import _lines
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import Cells, GraphTables, Reader, fixed_table
from spanhop_spark.text import decode_within_limit, text_at

_LONGEST_LINE = 2**28  # A line holds all of a vertex's edges.
_BLANKS = r"[ \t]+"
_TABS = r" *\t[ \t]*"


@dataclass(frozen=True)
class _Parser:
    name: str
    encoding: str
    separator: str  # A regular expression.
    is_sif: bool
    takes_lone_vertices: bool  # If so, it takes nothing else. The edges are read in a pass of their own.

    def __call__(self, batches: Batches) -> Iterator[Cells]:
        for batch in batches:
            lines = decode_within_limit(batch["line"], self.encoding, self.name, _LONGEST_LINE)
            lines = pc.utf8_trim(self._without_comments(lines), " \t\r,;")
            yield self._edges(lines.filter(pc.not_equal(lines, "")))

    def _without_comments(self, lines: pa.Array) -> pa.Array:
        if self.is_sif:
            return pc.replace_substring_regex(lines, r"^\s*#( .*)?$", "")
        # The first vertex may end in a colon.
        lines = pc.replace_substring_regex(lines, r"^\s*[#%].*|\s#.*", "")
        return pc.replace_substring_regex(lines, r"^\s*([^\s,;]+):(\s|$)", r"\1 ")

    def _edges(self, lines: pa.Array) -> Cells:
        words = pc.split_pattern_regex(lines, self.separator)
        flat = words.flatten()
        starts = np.array(words.offsets)[:-1]
        counts = np.array(pc.list_value_length(words))
        if self.takes_lone_vertices:
            return Cells([flat.take(starts[counts == 1])])
        line = np.array(pc.list_parent_indices(words))
        place = np.arange(len(line)) - starts[line]
        lacks_target = self.is_sif & (counts[line] == 2)
        chosen = np.flatnonzero((place > self.is_sif) | (lacks_target & (place == 1)))
        line = line[chosen]
        has_attributes = np.array(pc.match_substring_regex(lines, r'[{"]'))
        faults = {
            "names a kind of edge, but no target": lacks_target[chosen],
            "has attributes or quotes, which this format has no place for": has_attributes[line],
        }
        ends = [flat.take(starts[line]), flat.take(chosen)]
        return Cells(ends, faults, lambda row: text_at(lines, line[row]))


def read_adjacency_lists(heads: Sequence[Head], format: str) -> GraphTables:
    edges, vertices = [], []
    for head in heads:
        lines = [line for line in head.lines[:5000] if line.strip() and line.lstrip()[0] not in "#%"]
        if any(re.search(r"\s\{.*\}\s*$", line) for line in lines):
            raise InputError(
                f"{head.file} has attributes, as NetworkX's multiline adjacency lists do; save it with "
                "write_edgelist"
            )
        file, separator = str(head.file), _separator(lines, format)
        parser = _Parser(file, head.encoding, separator, is_sif=format == "sif", takes_lone_vertices=False)
        reader = Reader(_lines.lines_of([head], _LONGEST_LINE), parser, _lines.batch_rows([head]))
        edges.append(fixed_table(file, ["first word", "other words"], reader))
        lone = replace(reader, cut=replace(parser, takes_lone_vertices=True))
        vertices.append(fixed_table(file, ["id"], lone))
    return GraphTables(format, edges, vertices)


def _separator(lines: Sequence[str], format: str) -> str:
    """With tabs in a SIF file, or commas in a list, names may hold spaces."""
    if format == "sif":
        return _TABS if any("\t" in line.strip() for line in lines) else _BLANKS
    for mark in ";,":
        if 2 * sum(mark in line for line in lines) > len(lines):
            is_numeric = all(re.fullmatch(rf"[\d\s:{mark}]*", line) for line in lines)
            return rf"[ \t{mark}]+" if is_numeric else rf"[ \t]*{mark}[ \t{mark}]*"
    has_tabs = any("\t" in line for line in lines)
    has_spaced_names = has_tabs and all("\t" in line or " " not in line.strip() for line in lines)
    is_numeric = all(re.fullmatch(r"[\d\s]*", line) for line in lines)
    return _TABS if has_spaced_names and not is_numeric else _BLANKS
