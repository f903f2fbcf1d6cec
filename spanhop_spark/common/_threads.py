"""Work on all cores. Compiled loops release the GIL, so threads are enough."""

from __future__ import annotations

import contextvars
import itertools
import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from typing import Any, TypeVar

from spanhop_spark.common._progress import Step, progress
from spanhop_spark.common._tuning import TUNING

Item = TypeVar("Item")
Value = TypeVar("Value")
_QUICK_EDGES = 2**20


def for_each(
    items: Iterable[Item], work: Callable[[Item], Value], threads: int | None, doing: str | None = None
) -> list[Value]:
    """What ``work`` returns for each item, in their order. With None for ``threads``, it uses all cores.

    With ``doing``, the progress is shown under that name.
    """
    waiting = list(enumerate(items))[::-1]
    results: list[Any] = [None] * len(waiting)

    def drain() -> None:
        while True:
            try:
                place, item = waiting.pop()
            except IndexError:
                return
            results[place] = work(item)

    def measure(step: Step) -> None:
        step.done = max(len(results) - len(waiting) - count, 0)

    count = min(threads or cores(), len(waiting))
    with progress(doing, len(results), measure) if doing and len(results) > 1 else nullcontext():
        if count <= 1:
            drain()
            return results
        with _pool(count) as pool:
            try:
                # The caller's context says whether an error's text names flags or Python's arguments.
                for future in [pool.submit(contextvars.copy_context().run, drain) for _ in range(count)]:
                    future.result()
            finally:
                waiting.clear()  # After Ctrl-C the threads stop at their next item.
    return results


def interruptibly(work: Callable[[], Value], edges: float = math.inf) -> Value:
    """For a call of compiled code on so many edges, during which the main thread would not notice Ctrl-C."""
    if edges < _QUICK_EDGES or threading.current_thread() is not threading.main_thread():
        return work()
    with _pool(1) as pool:
        return pool.submit(contextvars.copy_context().run, work).result()


@contextmanager
def _pool(threads: int) -> Iterator[ThreadPoolExecutor]:
    """Only Ctrl-C does not wait for the work that has begun."""
    pool, waits = ThreadPoolExecutor(threads), True
    try:
        yield pool
    except KeyboardInterrupt:
        waits = False
        raise
    finally:
        pool.shutdown(waits, cancel_futures=True)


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


def in_order(parts: Sequence[Iterator[Item]], doing: str) -> Iterator[Item]:
    """The items of one part after another. Threads work ahead on the next parts, by a few items each."""

    def advance(part: Iterator[Item]) -> list[Item]:
        return list(itertools.islice(part, TUNING.items_ahead))

    waiting, running = iter(parts), deque[tuple[Iterator[Item], Future[list[Item]]]]()
    with _pool(cores()) as pool, progress(doing, len(parts)) as step:
        while True:
            running.extend(
                (part, pool.submit(advance, part))
                for part in itertools.islice(waiting, cores() + 1 - len(running))
            )
            if not running:
                return
            part, future = running.popleft()
            if len(items := future.result()) == TUNING.items_ahead:
                running.appendleft((part, pool.submit(advance, part)))
            else:
                step.done += 1
            yield from items
