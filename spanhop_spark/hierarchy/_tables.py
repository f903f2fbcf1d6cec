"""Many distances at once from a hierarchy: to all vertices by a sweep, and between two sets by buckets.

Both start from the *space* of a vertex: the ranks that a search reaches by climbing from it. The sweep is
PHAST (Delling, Goldberg, Nowatzyk and Werneck), and the buckets are those of Knopp and others.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import (
    Array,
    as_int64,
    compiled,
    compiled_in_place,
    order,
    real_at,
    run_starts,
    vertex_at,
)
from spanhop_spark.common import TUNING
from spanhop_spark.graph import edges_of, is_surely_less, plus
from spanhop_spark.hierarchy._hierarchy import (
    NO_CEILING,
    NO_SLOT,
    Hierarchy,
    UpwardSearch,
    clear,
    climb,
    length_of_edge,
    list_of,
    start_at,
)


class SearchSpaces(NamedTuple):
    """An entry for each rank in the space of each of some *roots*."""

    roots: Array  # The place of the entry's root among them.
    ranks: Array
    distances: Array
    remainders: Array


class Buckets(NamedTuple):
    """The spaces of some targets, in the order of the ranks. A bucket has the entries of one rank."""

    entries: SearchSpaces
    ranks: Array
    offsets: Array

    @classmethod
    def of(cls, parts: list[SearchSpaces]) -> Buckets:
        entries = SearchSpaces(*map(np.concatenate, zip(*parts, strict=True)))
        by_rank = order([entries.ranks])
        entries = SearchSpaces(*(column[by_rank] for column in entries))
        starts = run_starts([entries.ranks])
        return cls(entries, entries.ranks[starts], np.append(starts, len(by_rank)).astype(np.int64))


def spaces_of(
    hierarchy: Hierarchy, upward: UpwardSearch, side: int, roots: Array, ceiling: int
) -> Iterator[SearchSpaces]:
    """The spaces of the roots, for as many at a time as have room."""
    first = 0
    while first < len(roots):
        spaces, first = _climb_from_each(hierarchy, upward, side, roots, ceiling, first, TUNING.space_entries)
        yield SearchSpaces(*spaces)


@compiled
def _climb_from_each(
    hierarchy: Hierarchy,
    upward: UpwardSearch,
    side: int,
    roots: Array,
    ceiling: int,
    first: int,
    most: int,
) -> tuple[tuple[Array, Array, Array, Array], int]:
    """The spaces of the roots from ``first`` on, and the place of the first root that is not done."""
    size = 0
    owners = np.empty(0, np.uint32)
    ranks = np.empty(0, np.int32)
    distances = np.empty(0)
    remainders = np.empty(0)
    while first < len(roots) and size < most:
        for slot in _slots_of_space(hierarchy, upward, side, roots[first], ceiling):
            if size == len(ranks):
                owners, ranks = _longer(owners), _longer(ranks)
                distances, remainders = _longer(distances), _longer(remainders)
            owners[size], ranks[size] = first, upward.ranks[slot]
            distances[size], remainders[size] = upward.distances[side, slot], upward.remainders[side, slot]
            size += 1
        first += 1
    return (owners[:size], ranks[:size], distances[:size], remainders[:size]), first


@compiled
def _slots_of_space(
    hierarchy: Hierarchy, upward: UpwardSearch, side: int, root: int, ceiling: int
) -> list[int]:
    """The slots of the ranks that a search settles below the ceiling, and of those that it reaches above."""
    clear(upward)
    start_at(hierarchy, upward, side, root)
    settled = []
    while upward.state[0].waiting[side]:
        slot = climb(hierarchy, upward, side, np.inf, ceiling)
        if slot != NO_SLOT and upward.ranks[slot] < ceiling:
            settled.append(as_int64(slot))
    return settled + [each for each in range(1, upward.state[0].slots + 1) if upward.ranks[each] >= ceiling]


@compiled
def _longer(values: Array) -> Array:
    longer = np.empty(2 * len(values) + 1024, values.dtype)
    for i, value in enumerate(values):
        longer[i] = value
    return longer


def sweep(hierarchy: Hierarchy, upward: UpwardSearch, side: int, root: int) -> Array:
    """By rank, the distances from the root, or on the backward side to it. All checksums must have passed."""
    count = len(hierarchy.ranks.values)
    space = next(spaces_of(hierarchy, upward, side, np.array([root]), NO_CEILING))
    distances, remainders = np.full(count, np.inf), np.zeros(0 if hierarchy.is_whole else count)
    _descend(hierarchy, side, space, distances, remainders)
    return distances


@compiled_in_place
def _descend(
    hierarchy: Hierarchy, side: int, space: SearchSpaces, distances: Array, remainders: Array
) -> None:
    lists, is_whole = hierarchy.lists, not len(remainders)
    for i, rank in enumerate(space.ranks):
        distances[rank] = space.distances[i]
        if not is_whole:
            remainders[rank] = space.remainders[i]
    for v in range(len(distances) - 1, -1, -1):
        best = distances[v]
        for i in range(*edges_of(lists, list_of(hierarchy, v, 1 - side))):
            u = vertex_at(lists.neighbours, i)
            through = distances[u] + real_at(lists.weights, i)
            if is_whole:
                best = min(best, through)
            elif not is_surely_less(best, through):
                exact = plus((distances[u], remainders[u]), length_of_edge(hierarchy, i))
                if exact < (best, remainders[v]):
                    best, remainders[v] = exact
        distances[v] = best


@compiled
def scan_buckets(sources: SearchSpaces, buckets: Buckets, is_whole: bool, ceiling: int, found: Array) -> None:
    """Lower ``found``, which has a row for each source and a column for each target, to their distances.

    Only the routes that stay below the ceiling count.
    """
    entries, row = buckets.entries, found[0]
    remainders = np.zeros(0 if is_whole else len(row))
    for i, rank in enumerate(sources.ranks):
        row, distance = found[sources.roots[i]], sources.distances[i]
        bucket = np.searchsorted(buckets.ranks, rank)
        if rank >= ceiling or bucket == len(buckets.ranks) or buckets.ranks[bucket] != rank:
            continue
        for j in range(np.uint64(buckets.offsets[bucket]), np.uint64(buckets.offsets[bucket + 1])):
            target, through = entries.roots[j], distance + entries.distances[j]
            if is_whole:
                row[target] = min(row[target], through)
            elif not is_surely_less(row[target], through):
                exact = plus((distance, sources.remainders[i]), (entries.distances[j], entries.remainders[j]))
                if exact < (row[target], remainders[target]):
                    row[target], remainders[target] = exact
