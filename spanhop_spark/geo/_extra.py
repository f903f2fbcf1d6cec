"""The libraries of the extra ``geo``."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from spanhop_spark.errors import InputError


@contextmanager
def needing_the_extra() -> Iterator[None]:
    """For importing a file that imports them."""
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"maps need {error.name}, which is not installed; "
            "add Spanhop's extra 'geo', as in: pip install '.[geo]'"
        ) from None
