"""Hub labels while they grow. Vertices are numbered by rank here, the most important first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, compiled, compiled_in_place


class Pool(NamedTuple):
    """Label i is the first ``sizes[i]`` of ``rooms[i]`` entries, from ``starts[i]`` on.

    The labels of a vertex are consecutive, as in ``HubLabels``.
    """

    starts: Array
    sizes: Array
    rooms: Array
    hubs: Array
    distances: Array


@compiled_in_place
def entries_of(pool: Pool, label: np.uint32) -> tuple[np.uint64, np.uint64]:
    """Where the label's entries start and end."""
    return np.uint64(pool.starts[label]), np.uint64(pool.starts[label] + pool.sizes[label])


@compiled_in_place
def is_known(pool: Pool, to_hubs: Array, label: np.uint32, distance: float) -> bool:
    """Whether a route over one of the label's hubs is at most that long. ``to_hubs`` goes by hub."""
    for i in range(*entries_of(pool, label)):
        if to_hubs[np.uint32(pool.hubs[i])] + pool.distances[i] <= distance:
            return True
    return False


@compiled_in_place
def append(
    pool: Pool, used: int, labels: Array, hubs: Array, distances: Array, first: int
) -> tuple[int, int]:
    """Add the entries from ``first`` on until the pool is full. Return the next entry, and ``used``."""
    for i in range(first, len(labels)):
        label = labels[i]
        size = pool.sizes[label]
        if size == pool.rooms[label]:
            room = size + size // 2 + 4
            if used + room > len(pool.hubs):
                return i, used
            for j in range(size):
                pool.hubs[used + j] = pool.hubs[pool.starts[label] + j]
                pool.distances[used + j] = pool.distances[pool.starts[label] + j]
            pool.starts[label], pool.rooms[label], used = used, room, used + room
        end = pool.starts[label] + size
        pool.hubs[end], pool.distances[end] = hubs[i], distances[i]
        pool.sizes[label] += 1
    return len(labels), used


@compiled
def copy_labels(pool: Pool, labels: Array, offsets: Array) -> tuple[Array, Array]:
    """The hubs and distances of these labels, with no gaps: each label starts at its offset."""
    hubs, distances = np.empty(offsets[-1], np.int32), np.empty(offsets[-1], pool.distances.dtype)
    for at, label in enumerate(labels):
        for i in range(pool.sizes[label]):
            hubs[offsets[at] + i] = pool.hubs[pool.starts[label] + i]
            distances[offsets[at] + i] = pool.distances[pool.starts[label] + i]
    return hubs, distances
