"""The few nearest targets that are known for each vertex, which are its *labels*."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from spanhop_spark.common import Array, Records, compiled_inline

# Each vertex has its labels in the order of their distances, and then of their targets.
_LABEL = np.dtype([("distance", "f8"), ("target", "i4"), ("is_new", "?")], align=True)
_ROWS = 2**18


def bytes_of_nearest(vertices: int, count: int) -> int:
    return vertices * count * _LABEL.itemsize


def no_labels(vertices: int, count: int, zeros: Callable[..., Array]) -> Array:
    labels = zeros((vertices, count), _LABEL)
    labels["distance"] = np.inf
    return labels


def in_steps(sources: int, count: int) -> list[slice]:
    """Slices of the sources, whose rows may be held at once."""
    step = max(_ROWS // count, 1)
    return [slice(first, min(first + step, sources)) for first in range(0, sources, step)]


def as_rows(sources: Array, labels: Array) -> Records:
    is_row = labels["distance"] < np.inf
    roots = np.repeat(sources.astype(np.int32), is_row.sum(axis=1))
    return Records(root=roots, vertex=labels["target"][is_row], distance=labels["distance"][is_row])


@compiled_inline
def offer(labels: Array, place: int, distance: float, target: int) -> bool:
    """Return whether the new label is kept. It replaces a worse one for its target, or else the last."""
    own = labels[place]
    gap = len(own) - 1
    for i in range(len(own)):
        gap = i if (own[i].target == target) & (own[i].distance < np.inf) else gap
    if not _precedes(distance, target, own, gap):
        return False
    while gap and _precedes(distance, target, own, gap - 1):
        own[gap], gap = own[gap - 1], gap - 1
    own[gap].distance, own[gap].target, own[gap].is_new = distance, target, True
    return True


@compiled_inline
def _precedes(distance: float, target: int, labels: Array, i: int) -> bool:
    return (distance < labels[i].distance) | ((distance == labels[i].distance) & (target < labels[i].target))
