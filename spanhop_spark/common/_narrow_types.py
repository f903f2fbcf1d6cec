"""The narrowest types that hold numbers exactly."""

from __future__ import annotations

import numpy as np

from spanhop_spark.common._compiled import Array

_INTEGER_TYPES = tuple(map(np.dtype, ("u1", "u2", "u4", "i4", "i8")))
_REAL_TYPES = tuple(map(np.dtype, ("u1", "u2", "f4", "u4", "f8")))
_FIRST_LOOK = 64  # Values. They rule out most types that do not fit.


def integer_type(least: int, most: int) -> np.dtype:
    return next(kind for kind in _INTEGER_TYPES if np.iinfo(kind).min <= least and most <= np.iinfo(kind).max)


def types_that_hold(values: Array) -> int:
    """A set of types, as bits. The ``&`` of several sets has the types that hold the values of all."""

    def holds(kind: np.dtype, part: Array) -> bool:
        with np.errstate(invalid="ignore", over="ignore"):
            return kind == part.dtype or np.array_equal(part.astype(kind), part)

    if len(values) and values.min() == values.max():
        values = values[:1]
    fitting = (holds(kind, values[:_FIRST_LOOK]) and holds(kind, values) for kind in _REAL_TYPES)
    return sum(fits << bit for bit, fits in enumerate(fitting))


def narrowest_among(types: int) -> np.dtype:
    """The narrowest type in a set that ``types_that_hold`` gave."""
    return next(kind for bit, kind in enumerate(_REAL_TYPES) if types >> bit & 1)


def in_narrowest_type(values: Array) -> Array:
    return values.astype(narrowest_among(types_that_hold(values)), copy=False)
