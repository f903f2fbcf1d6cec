"""Growing hub labels, vertex by vertex in the order of the ranks.

Each vertex is the root of a pruned search. Roots go in batches, which share the cores and see only the
batches before. A batch's size does not depend on the cores, so neither do the labels.
"""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.common import cores, per_thread
from spanhop_spark.graph import Digraph
from spanhop_spark.labels._pool import Pool, append, copy_labels
from spanhop_spark.labels._pruned_search import Rules, Scratch, search_from_each

_BATCH_SHARE = 24  # A batch is this small a part of the roots before it, which keeps needless entries few.
LONGEST: dict[type, float] = {np.uint8: 253.0, np.float32: 2.0**24}  # Whole numbers that a type holds.
_CHUNKS = 16  # The pieces of a batch, for the threads to take.


class _Entries(NamedTuple):
    labels: Array
    hubs: Array
    distances: Array
    work: int


class LabelBuilder:
    def __init__(self, graph: Digraph, rooms: Array, kind: np.dtype, groups: tuple[Array, Array]) -> None:
        """``rooms`` guesses the size of each vertex's label."""
        self._graph, self._groups = graph, groups
        self._scratch = per_thread(partial(Scratch.of, graph))
        sides = len(graph.sides)
        rooms = np.repeat(rooms, sides)
        self._used = int(rooms.sum())
        pool_size = 2 * self._used + 1024
        self._pool = Pool(
            starts=np.cumsum(rooms) - rooms,
            sizes=np.zeros(len(rooms), np.int64),
            rooms=rooms,
            hubs=np.empty(pool_size, np.int32),
            distances=np.empty(pool_size, kind),
        )
        # No distance is longer, but a search that must go round a higher vertex can find a longer way.
        self._rules = Rules(sides, by_hops=graph.each_weight > 0, longest=LONGEST.get(kind.type, np.inf))
        self.entries = self.work = 0

    def batches(self, in_groups: int) -> Iterator[None]:
        """Yield after each batch, so that the caller can look at ``entries`` and ``work``, and give up.

        The first ``in_groups`` vertices are in groups, and need no search of their own.
        """
        first = in_groups
        with ThreadPoolExecutor(cores()) as threads:
            while first < self._graph.vertices:
                end = min(first + 2 + (first - in_groups) // _BATCH_SHARE, self._graph.vertices)
                cuts = np.unique(np.linspace(first, end, _CHUNKS + 1).astype(np.int64)).tolist()
                for entries in list(threads.map(self._search, cuts[:-1], cuts[1:])):
                    self._add(entries)
                first = end
                yield

    def finished(self, labels: Array) -> tuple[Array, Array, Array]:
        """Offsets, hubs and distances, for these labels in turn."""
        offsets = np.append(0, np.cumsum(self._pool.sizes[labels]))
        return offsets, *copy_labels(self._pool, labels, offsets)

    def _search(self, first: int, end: int) -> _Entries:
        arguments = (self._graph, self._pool, *self._groups, self._scratch())
        return _Entries(*search_from_each(*arguments, first, end, self._rules))

    def _add(self, entries: _Entries) -> None:
        done = 0
        while True:
            done, self._used = append(self._pool, self._used, *entries[:3], done)
            if done == len(entries.labels):
                break
            hubs = _doubled(self._pool.hubs, self._used)
            distances = _doubled(self._pool.distances, self._used)
            self._pool = self._pool._replace(hubs=hubs, distances=distances)
        self.entries += len(entries.labels)
        self.work += entries.work


def _doubled(values: Array, used: int) -> Array:
    """An array twice as long, which starts with the first ``used`` values."""
    longer = np.empty(2 * len(values), values.dtype)
    longer[:used] = values[:used]
    return longer
