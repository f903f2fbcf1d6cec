"""Scratch space of which each thread has its own."""

import threading
from collections.abc import Callable
from typing import TypeVar

Value = TypeVar("Value")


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
