"""A 4-ary heap for searches over a whole graph, whose time goes to mispredicted branches.

It keeps stale entries, its keys are integers, and its choices are made by arithmetic.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled_in_place, compiled_inline

# Fills the slots after the heap's end, so that every node has four children.
_BEYOND = np.iinfo(np.int64).max
_ONE, _TWO = np.uint64(1), np.uint64(2)


@compiled_in_place
def _rise(keys: Array, queued: Array, place: np.uint64, key: int, vertex: np.uint32) -> None:
    while place and keys[(place - _ONE) >> _TWO] > key:
        above = (place - _ONE) >> _TWO
        keys[place], queued[place], place = keys[above], queued[above], above
    keys[place], queued[place] = key, vertex


@compiled_in_place
def push(keys: Array, queued: Array, size: np.uint64, key: int, vertex: np.uint32) -> np.uint64:
    keys[size + _ONE] = keys[size + _TWO] = keys[size + _TWO + _ONE] = _BEYOND
    _rise(keys, queued, size, key, vertex)
    return size + _ONE


@compiled_in_place
def pop(keys: Array, queued: Array, size: np.uint64) -> np.uint64:
    """The gap sinks to a leaf with no test on the way, and the last entry rises from there."""
    size -= _ONE
    key, vertex, keys[size] = keys[size], queued[size], _BEYOND
    gap, child = np.uint64(0), _ONE
    while child < size:
        a, b, c, d = keys[child], keys[child + _ONE], keys[child + _TWO], keys[child + _TWO + _ONE]
        left, right = np.uint64(b < a), np.uint64(d < c) + _TWO
        child += left + (right - left) * np.uint64(min(c, d) < min(a, b))
        keys[gap], queued[gap], gap = keys[child], queued[child], child
        child = (child << _TWO) + _ONE
    if size:
        _rise(keys, queued, gap, key, vertex)
    return size


@compiled_in_place
def as_key(distance: float) -> int:
    """Doubles that are not negative sort as their bits."""
    return as_int64(np.float64(distance).view(np.int64))


@compiled_inline
def as_distance(key: int) -> float:
    """The inverse of ``as_key``."""
    return np.int64(key).view(np.float64)


@compiled_in_place
def drop_stale(keys: Array, queued: Array, size: np.uint64, current: Array) -> np.uint64:
    """Keep only the entries that have their vertex's ``current`` key."""
    kept = np.uint64(0)
    for place in range(size):
        if keys[place] == current[queued[place]]:
            _rise(keys, queued, kept, keys[place], queued[place])
            kept += _ONE
    keys[kept] = keys[kept + _ONE] = keys[kept + _TWO] = _BEYOND
    return kept
