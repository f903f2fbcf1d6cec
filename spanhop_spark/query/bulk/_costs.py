"""About how many seconds one core takes for each kind of work on an index.

The estimates come from counts, so that a query always gets the same plan. Only their ratios decide it.
"""

from __future__ import annotations

from spanhop_spark.query._searcher import Searcher
from spanhop_spark.search import whole_search_work

SEARCHED_EDGE = 10e-9  # In a search for a pair, or in a ball.
_WHOLE_SEARCH_WORK = 1.5e-9
_SWEPT_EDGE = 6e-9
_CELL = 1e-7  # One cell of a matrix, filled from labels or buckets.
_COPIED_CELL = 5e-9
_CALL_FROM_PYTHON = 2e-5


class Costs:
    def __init__(self, searcher: Searcher) -> None:
        graph, queries = searcher.graph.digraph, searcher.queries or {}
        self._has_labels, self._hierarchy = bool(queries.get("labels")), searcher.hierarchy
        self._search = SEARCHED_EDGE * (queries.get("search_work") or graph.forward.half_edges / 2)
        self.whole_search = _WHOLE_SEARCH_WORK * whole_search_work(graph.forward)
        self.row = self.whole_search  # All distances from one source.
        if self._hierarchy:
            self._search = SEARCHED_EDGE * queries["hierarchy"]["search_work"]
            swept = self._hierarchy.lists.half_edges / self._hierarchy.sides + graph.vertices
            self.row = _SWEPT_EDGE * swept

    @property
    def route(self) -> float:
        if self._hierarchy:
            return self._search
        return _CALL_FROM_PYTHON + (min(self._search, 1e-3) if self._has_labels else self._search)

    def matrix(self, sources: int, targets: int) -> float:
        cells = sources * targets
        by_rows = min(sources, targets) * self.row + cells * _COPIED_CELL
        if self._has_labels:
            return sources * (_CALL_FROM_PYTHON + min(self.row, targets * _CELL))
        if self._hierarchy:
            return min(by_rows, cells * _CELL + (sources + targets) * self._search / 2)
        return min(by_rows, cells * self._search)
