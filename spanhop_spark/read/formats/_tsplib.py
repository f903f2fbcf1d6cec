"""TSPLIB's explicit matrices, each of which is a complete graph."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from spanhop_spark.errors import InputError
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables
from spanhop_spark.read.formats._documents import Document, read_text
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import Files


def read_tsplib(files: Files, head: Head, _: ReadOptions) -> GraphTables:
    name = str(head.file)
    top, __, section = read_text(files, head).partition("EDGE_WEIGHT_SECTION")
    facts = dict(re.findall(r"(\w+)[ \t]*:[ \t]*(\S+)", top))
    if facts.get("EDGE_WEIGHT_TYPE") != "EXPLICIT":
        raise InputError(
            f"{name} has EDGE_WEIGHT_TYPE {facts.get('EDGE_WEIGHT_TYPE')}; only EXPLICIT matrices are read"
        )
    form = re.fullmatch(r"FULL_MATRIX|(UPPER|LOWER)(_DIAG)?_(ROW|COL)", facts.get("EDGE_WEIGHT_FORMAT", ""))
    if not form or not re.fullmatch(r"[1-9][0-9]{0,8}", facts.get("DIMENSION", "")):
        raise InputError(f"{name} lacks a DIMENSION, or an EDGE_WEIGHT_FORMAT that is a matrix")
    size, words = int(facts["DIMENSION"]), re.split(r"\bEOF\b|\w+_SECTION", section)[0].lstrip(" :").split()
    triangle, with_diagonal, listed_by = form.groups()
    gap = 0 if with_diagonal else 1
    if len(words) != (expected := (size - gap) * (size - gap + 1) // 2 if triangle else size * size):
        cut = "; it may be truncated" if len(words) < expected else ""
        raise InputError(f"{name} has {len(words):,} weights, but its header promises {expected:,}{cut}")

    if not triangle:
        src, dst = np.divmod(np.arange(size * size), size)
    elif (triangle == "UPPER") == (listed_by == "ROW"):  # One triangle by columns is the other by rows.
        src, dst = np.triu_indices(size, gap)
    else:
        src, dst = np.tril_indices(size, -gap)
    edges = src != dst  # The diagonal is filler.
    # A full matrix lists both directions, whatever it says.
    says_directed = False if triangle else (facts.get("TYPE") == "ATSP" or None)
    document = Document(
        src[edges] + 1, dst[edges] + 1, np.arange(1, size + 1), says_directed, ends=("row", "column")
    )
    weights = pa.array(words, pa.string()).filter(edges)
    return document.with_columns(name, "tsplib", {"entry": weights}, weight=2)
