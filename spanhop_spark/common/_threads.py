"""Work on all cores. Compiled loops release the GIL, so threads are enough."""

from __future__ import annotations

import contextvars
import itertools
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from spanhop_spark.common._tuning import TUNING

Item = TypeVar("Item")
Value = TypeVar("Value")


def for_each(items: Iterable[Item], work: Callable[[Item], Value], threads: int | None) -> list[Value]:
    """What ``work`` returns for each item, in their order. With None for ``threads``, it uses all cores."""
    waiting = list(enumerate(items))[::-1]
    results: list[Any] = [None] * len(waiting)

    def drain() -> None:
        while True:
            try:
                place, item = waiting.pop()
            except IndexError:
                return
            results[place] = work(item)

    if (count := min(threads or cores(), len(waiting))) <= 1:
        drain()
        return results
    with ThreadPoolExecutor(count) as pool:
        try:
            # The caller's context says whether an error's text names flags or Python's arguments.
            for future in [pool.submit(contextvars.copy_context().run, drain) for _ in range(count)]:
                future.result()
        finally:
            waiting.clear()  # After Ctrl-C the threads stop at their next item.
    return results


def per_thread(make: Callable[[], Value]) -> Callable[[], Value]:
    """A function that gives each thread its own value, which ``make`` makes on the thread's first call."""
    local = threading.local()

    def own() -> Value:
        try:
            return local.value
        except AttributeError:
            local.value = make()
            return local.value

    return own


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(
    parts: Iterable[Iterator[Item]], after_each: Callable[[], None] = lambda: None
) -> Iterator[Item]:
    """The items of one part after another. Threads work ahead on the next parts, by a few items each."""

    def advance(part: Iterator[Item]) -> list[Item]:
        return list(itertools.islice(part, TUNING.items_ahead))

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
            if len(items := future.result()) == TUNING.items_ahead:
                running.appendleft((part, pool.submit(advance, part)))
            else:
                after_each()
            yield from items
    finally:
        pool.shutdown(cancel_futures=True)
