"""Showing how far long work is: as a bar on a terminal, and elsewhere as a line in the log now and then."""

from __future__ import annotations

import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from spanhop_spark.common._tuning import TUNING
from spanhop_spark.common._words import duration_in_words

log = logging.getLogger("spanhop")
_MEASURED = "{desc}: {percentage:3.0f}% {bar} {elapsed}, {remaining} to go"
_UNMEASURED = "{desc}: {elapsed}"


@dataclass(eq=False)
class Step:
    name: str
    total: float = 0  # Zero if it is not known.
    done: float = 0
    measure: Callable[[Step], None] | None = None  # Updates the two numbers, where the work itself cannot.
    started: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def is_measured(self) -> bool:
        """Work of a single part is either begun or done, which tells nothing."""
        return self.total > 1

    def __str__(self) -> str:
        if not 0 < self.done < self.total:
            return f"{self.name}: running for {duration_in_words(self.seconds)}"
        to_go = duration_in_words(self.seconds * (self.total - self.done) / self.done)
        return f"{self.name}: {self.done / self.total:.0%} done, about {to_go} to go"


class _Display:
    """A thread shows one of the steps under way, so the work itself only counts."""

    def __init__(self) -> None:
        self._lock, self._steps, self._is_watched = threading.RLock(), list[Step](), False
        self._bar: Any = None
        self._shown: Step | None = None
        self._last_line = 0.0

    def add(self, step: Step) -> None:
        with self._lock:
            self._steps.append(step)
            if not self._is_watched:
                self._is_watched = True
                threading.Thread(target=self._watch, daemon=True).start()

    def remove(self, step: Step) -> None:
        with self._lock:
            self._steps.remove(step)
            if step is self._shown:
                self._close_bar()

    @contextmanager
    def hidden(self) -> Iterator[None]:
        with self._lock:
            self._close_bar()
            yield

    def _close_bar(self) -> None:
        if self._shown:
            self._bar.close()
        self._shown = None

    def _watch(self) -> None:
        while True:
            time.sleep(TUNING.seconds_between_looks)
            with self._lock:
                if not self._steps:
                    self._is_watched = False
                    return
                lasting = [step for step in self._steps if step.seconds > TUNING.seconds_before_a_bar]
            if lasting:
                self._show(lasting)

    def _show(self, steps: list[Step]) -> None:
        """Show the outermost step that knows its size, or else the innermost."""
        for step in steps:
            if step.measure:
                with suppress(Exception):  # The work itself will say what went wrong.
                    step.measure(step)
        step = next((step for step in steps if step.is_measured), steps[-1])
        if _is_a_terminal():
            with self._lock:
                if step in self._steps:
                    self._draw(step)
        elif time.monotonic() > max(self._last_line, steps[0].started) + TUNING.seconds_between_lines:
            self._last_line = time.monotonic()
            log.info("%s", step)

    def _draw(self, step: Step) -> None:
        from tqdm import tqdm

        if step is not self._shown:
            self._close_bar()
            self._shown = step
            # With a delay, the new bar is not drawn before it has its numbers.
            self._bar = tqdm(desc=step.name, leave=False, dynamic_ncols=True, delay=1e-6)
            self._bar.start_t = time.time() - step.seconds
        self._bar.total, self._bar.n = step.total if step.is_measured else None, min(step.done, step.total)
        self._bar.bar_format = _MEASURED if step.is_measured else _UNMEASURED
        self._bar.refresh()


_DISPLAY = _Display()
without_a_bar = _DISPLAY.hidden  # For writing to the terminal. The bar comes back by itself.


@contextmanager
def progress(name: str, total: float = 0, measure: Callable[[Step], None] | None = None) -> Iterator[Step]:
    """A step of work that may take long. The work counts up its ``done``."""
    step = Step(name, total, measure=measure)
    if not (_is_a_terminal() or log.isEnabledFor(logging.INFO)):
        yield step
        return
    _DISPLAY.add(step)
    try:
        yield step
    finally:
        _DISPLAY.remove(step)


def _is_a_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()
