"""Searches on all cores."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from spanhop_spark.common import Array, cores, for_each
from spanhop_spark.paths._adjacency import Adjacency
from spanhop_spark.paths._resources import IN_MEMORY, Resources
from spanhop_spark.paths._whole_graph import bytes_to_search, search_whole_graph

Item = TypeVar("Item")
_ITEMS_AHEAD = 24


def in_order(
    parts: Iterable[Iterator[Item]], after_each: Callable[[], None] = lambda: None
) -> Iterator[Item]:
    """The items of one part after another. Threads work ahead on the next parts, by a few items each."""

    def advance(part: Iterator[Item]) -> list[Item]:
        return list(itertools.islice(part, _ITEMS_AHEAD))

    parts, running = iter(parts), deque[tuple[Iterator[Item], Future[list[Item]]]]()
    pool = ThreadPoolExecutor(cores())
    try:
        while True:
            running.extend(
                (part, pool.submit(advance, part))
                for part in itertools.islice(parts, cores() + 1 - len(running))
            )
            if not running:
                return
            part, future = running.popleft()
            if len(items := future.result()) == _ITEMS_AHEAD:
                running.appendleft((part, pool.submit(advance, part)))
            else:
                after_each()
            yield from items
    finally:
        pool.shutdown(cancel_futures=True)


def distance_rows(
    graph: Adjacency, sources: Iterable[Array], parents: Array | None = None, resources: Resources = IN_MEMORY
) -> Array:
    """A row for each set of sources: every vertex's distance from the nearest of them.

    ``parents``, which has the same shape, gets the vertex before each one that is reached.
    """
    sets = list(sources)
    rows = resources.zeros((len(sets), graph.vertices), np.float64)

    def search(i: int) -> None:
        search_whole_graph(graph, sets[i], rows[i], None if parents is None else parents[i])

    for_each(range(len(sets)), search, resources.threads(bytes_to_search(graph, by_heap=parents is not None)))
    return rows
