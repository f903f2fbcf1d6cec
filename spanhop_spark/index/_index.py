"""Queries on a stored index."""

from __future__ import annotations

import os
import threading
from pathlib import Path
from typing import Any

import numpy as np

from spanhop_spark import _manifest
from spanhop_spark.errors import InputError
from spanhop_spark.index import _arrays
from spanhop_spark.index._ids import UNKNOWN, Id, IntegerIds, NamedIds
from spanhop_spark.paths._adjacency import Adjacency
from spanhop_spark.paths._dijkstra import length_of_route, meet
from spanhop_spark.paths._frontier import FORWARD, Frontier, start


def open_index(path: str | os.PathLike[str]) -> Index:
    """Open the index that ``spanhop build`` or ``SpannerResult.save`` wrote. No Spark is needed."""
    return Index(path)


class Index:
    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.manifest = _manifest.read(path, "index")
        arrays, self._guard = _arrays.load(Path(path), self.manifest)
        self._graph = Adjacency.over(arrays["offsets"], arrays["neighbours"], arrays["weights"])
        self._ids = (
            IntegerIds(arrays["ids"])
            if "ids" in arrays
            else NamedIds(arrays["names"], arrays["name_offsets"])
        )
        self._local = threading.local()

    def distance(self, u: Id, v: Id) -> float:
        """The distance in the spanner; infinite if there is no route."""
        source, target, frontier = self._number(u), self._number(v), Frontier.of(self._graph.vertices)
        start(frontier, FORWARD, source)
        found = meet(self._graph, self._guard, frontier, target, 0.0, np.inf, 1)
        return length_of_route(frontier) if found < np.inf else found

    def _number(self, vertex: Any) -> int:
        if (number := self._ids.find(vertex)) == UNKNOWN:
            raise InputError(f"there is no vertex {vertex!r} in the index")
        return number
