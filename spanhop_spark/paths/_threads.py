"""Compiled searches release the GIL, so threads use every core."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from spanhop_spark._compiled import Array
from spanhop_spark.paths._adjacency import Adjacency
from spanhop_spark.paths._explore import explore
from spanhop_spark.paths._frontier import Frontier

Item = TypeVar("Item")


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def for_each(
    items: Iterable[Item], work: Callable[[Item, Frontier], None], vertices: int, threads: int | None
) -> None:
    """Call ``work(item, frontier)``, giving each thread a frontier of its own."""
    waiting = list(items)[::-1]

    def drain() -> None:
        frontier = Frontier.of(vertices)
        while True:
            try:
                item = waiting.pop()
            except IndexError:
                return
            work(item, frontier)

    count = min(threads or cores(), len(waiting))
    if count <= 1:
        return drain()
    with ThreadPoolExecutor(count) as pool:
        try:
            for future in [pool.submit(drain) for _ in range(count)]:
                future.result()
        finally:
            waiting.clear()  # After Ctrl-C the threads stop at their next item.


def distances_from(graph: Adjacency, sources: Iterable[Array], threads: int | None = None) -> Array:
    """A row for each set of sources: every vertex's distance from the nearest of them."""
    sets = list(sources)
    rows = np.empty((len(sets), graph.vertices))
    for_each(
        range(len(sets)),
        lambda i, _: explore(graph, sets[i], rows[i]),
        graph.vertices,
        threads,
    )
    return rows
