"""One machine's part of a round of Bellman-Ford: take the offers, relax to a standstill, make new offers.

A traced label is ordered by (length, root, hops), and its length is a sum of two doubles, ``distance`` and
``rest``. Such sums are exact while no distance is more than 2^50 times the lightest positive weight. The
final labels then depend neither on the order of the relaxations nor on which shortcuts were taken, and a path
over a shortcut ties with the path that the shortcut stands for. Beyond that, ties may fall either way.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled, compiled_in_place
from spanhop_spark.graph import is_surely_less, plus
from spanhop_spark.search import pop, push

FULL = -1
_QUIET, _REPARENTED, _FRESH = 0, 1, 2
_WORSE, _WORSE_PARENT, _SAME, _BETTER_PARENT, _BETTER = -2, -1, 0, 1, 2
_MARK = np.dtype(
    [("rest", "f8"), ("root", "i8"), ("parent", "i8"), ("hops", "i4"), ("origin", "i2"), ("state", "i1"),
     ("scanned", "i1")]
)  # fmt: skip


class Part(NamedTuple):
    """A machine's nodes: its own vertices, then the far ends of its edges. Links are grouped by node."""

    machine: int
    own: int  # How many of the nodes are its own.
    ids: Array
    homes: Array
    ends: Array
    slots: Array
    weights: Array
    rests: Array  # These three are empty if no link is a shortcut.
    hops: Array
    origins: Array
    siblings: Array  # Pairs of a node and another machine that holds the same vertex.


class Rows(NamedTuple):
    """Labels. The columns from ``rest`` to ``parent`` are empty unless traced, and ``rank`` unless ranked."""

    v: Array
    root: Array
    distance: Array
    fresh: Array
    rest: Array
    hops: Array
    origin: Array
    parent: Array
    rank: Array


class Rules(NamedTuple):
    traced: bool
    nearest: bool
    ranked: bool
    radius: float
    scans: bool  # If not, offers are only taken.


class _Scratch(NamedTuple):
    distances: Array
    marks: Array
    touched: Array
    bounds: Array  # For each node, (distance, rest) of its nearest root of a higher rank.


@compiled
def relax(
    part: Part, rules: Rules, inbox: Rows, nodes: Array, ordered: Array, quota: Array, outbox: Rows, to: Array
) -> int:
    """Write the machine's labels and offers, and return how many, or FULL.

    ``ordered`` lists the inbox's rows root by root, higher ranks first. If a root's offers would exceed the
    ``quota`` for some machine, none is made, and its labels stay fresh for a later round.
    """
    size = len(part.ids)
    bounds = np.full((size if rules.ranked else 0, 2), np.inf)
    scratch = _Scratch(np.full(size, np.inf), np.zeros(size, _MARK), np.empty(size, np.int32), bounds)
    upcoming = bounds.copy()
    keys, queued = np.empty(4 * size + 64, np.int64), np.empty(4 * size + 64, np.uint32)
    written = end = 0
    while end < len(ordered):
        start, first = end, ordered[end]
        while end < len(ordered) and (rules.nearest or inbox.root[ordered[end]] == inbox.root[first]):
            end += 1
        rank = inbox.rank[first] if rules.ranked else 0
        if rules.ranked and start and rank != inbox.rank[ordered[start - 1]]:
            bounds[:] = upcoming
        count = _take(rules, inbox, nodes, ordered[start:end], scratch)

        waiting = np.uint64(0)
        for x in scratch.touched[: count if rules.scans else 0]:
            if scratch.marks[x].state == _FRESH:
                waiting = push(keys, queued, waiting, _key(scratch, x), np.uint32(x))
        while waiting:
            waiting, count = _scan(part, rules, scratch, keys, queued, waiting, count)
            if waiting:
                keys, queued = np.concatenate((keys, keys)), np.concatenate((queued, queued))

        if written + count + len(part.siblings) > len(to):
            return FULL
        written = _emit(part, rules, scratch, count, rank, quota, outbox, to, written)
        for x in scratch.touched[:count]:
            distance, rest = scratch.distances[x], scratch.marks[x].rest
            if rules.ranked and _gain(distance, rest, upcoming[x, 0], upcoming[x, 1]) > 0:
                upcoming[x, 0], upcoming[x, 1] = distance, rest
            scratch.distances[x] = np.inf
    return written


@compiled_in_place
def _gain(distance: float, rest: float, old: float, old_rest: float) -> int:
    """1 if the first length is less than the second, 0 if they are equal, else -1."""
    if distance != old:
        return 1 if distance < old else -1
    return 1 if rest < old_rest else 0 if rest == old_rest else -1


@compiled_in_place
def _offer(
    scratch: _Scratch, x: int, distance: float, rest: float, root: int, hops: int, origin: int, parent: int
) -> int:
    """Compare a label with the one that node x has, and keep the better."""
    if len(scratch.bounds) and _gain(distance, rest, scratch.bounds[x, 0], scratch.bounds[x, 1]) <= 0:
        return _WORSE
    mark = scratch.marks[x]
    gain = _gain(distance, rest, scratch.distances[x], mark.rest)
    if not gain and (root != mark.root or hops != mark.hops):
        gain = 1 if root < mark.root or (root == mark.root and hops < mark.hops) else -1
    if gain < 0:
        return _WORSE
    if gain:
        if scratch.distances[x] == np.inf:
            mark.scanned = 0
        scratch.distances[x], mark.rest, mark.root, mark.hops = distance, rest, root, hops
    elif origin > mark.origin or (origin == mark.origin and parent >= mark.parent):
        return _SAME if origin == mark.origin and parent == mark.parent else _WORSE_PARENT
    mark.origin, mark.parent = origin, parent
    return _BETTER if gain else _BETTER_PARENT


@compiled_in_place
def _take(rules: Rules, inbox: Rows, nodes: Array, rows: Array, scratch: _Scratch) -> int:
    """Merge one root's labels and offers. A node must be scanned unless its settled label is as short."""
    count = 0
    for i in rows:
        x = as_int64(nodes[i])
        is_new, root = scratch.distances[x] == np.inf, as_int64(inbox.root[i])
        if rules.traced:
            hops, origin = as_int64(inbox.hops[i]), as_int64(inbox.origin[i])
            parent = as_int64(inbox.parent[i])
            verdict = _offer(scratch, x, inbox.distance[i], inbox.rest[i], root, hops, origin, parent)
        elif inbox.distance[i] > scratch.distances[x]:
            continue
        else:
            verdict = _offer(scratch, x, inbox.distance[i], 0.0, root, as_int64(0), as_int64(0), as_int64(0))
        if verdict == _WORSE:
            continue
        if is_new:
            scratch.touched[count] = x
            count += 1
        mark = scratch.marks[x]
        if not inbox.fresh[i]:
            mark.state = _REPARENTED if verdict == _WORSE_PARENT else _QUIET
        elif verdict > _SAME:
            mark.state = _FRESH if verdict == _BETTER else max(mark.state, _REPARENTED)
    return count


@compiled_in_place
def _key(scratch: _Scratch, x: int) -> int:
    """Nearly the labels' order, which is enough: a node that improves after its scan is scanned again."""
    leading_bits = as_int64(np.float64(scratch.distances[x]).view(np.int64)) >> 16 << 16
    return leading_bits | min(scratch.marks[x].hops, 0xFFFF)


@compiled_in_place
def _scan(
    part: Part, rules: Rules, scratch: _Scratch, keys: Array, queued: Array, waiting: np.uint64, count: int
) -> tuple[np.uint64, int]:
    """Dijkstra's algorithm from the fresh nodes, until it ends or the heap needs more room."""
    distances, marks, has_shortcuts = scratch.distances, scratch.marks, len(part.hops) > 0
    is_plain, own = not (rules.traced or rules.nearest or rules.ranked), np.uint32(part.own)
    while waiting:
        x = as_int64(queued[0])
        first, last = part.ends[x - 1] if x else 0, part.ends[x]
        if as_int64(waiting) + last - first + 8 > len(keys):
            break
        waiting = pop(keys, queued, waiting)
        mark, base = marks[x], distances[x]
        if mark.state != _FRESH:
            continue
        mark.state, mark.scanned = _REPARENTED, 1
        for i in range(np.uint64(first), np.uint64(last)):
            y, through = np.uint32(part.slots[i]), base + part.weights[i]
            if is_surely_less(min(distances[y], rules.radius), through):
                continue
            if is_plain and y >= own and distances[y] < np.inf:  # The commonest case, in short.
                if through < distances[y]:
                    distances[y] = through
                continue
            rest, hops, origin, parent = 0.0, as_int64(0), as_int64(0), as_int64(0)
            if rules.traced:
                if part.ids[y] == mark.parent and mark.hops and not has_shortcuts:
                    continue
                link_rest, hops, parent = 0.0, mark.hops + as_int64(1), as_int64(part.ids[x])
                if has_shortcuts:
                    link_rest, origin = part.rests[i], as_int64(part.origins[i])
                    hops = mark.hops + as_int64(part.hops[i])
                through, rest = plus((base, mark.rest), (part.weights[i], link_rest))
            is_new = distances[y] == np.inf
            verdict = _offer(scratch, as_int64(y), through, rest, mark.root, hops, origin, parent)
            if verdict == _BETTER_PARENT:
                marks[y].state = max(marks[y].state, _REPARENTED)
            elif verdict == _BETTER:
                marks[y].state = _FRESH
                if is_new:
                    scratch.touched[count] = y
                    count += 1
                if part.homes[y] == part.machine:
                    waiting = push(keys, queued, waiting, _key(scratch, as_int64(y)), y)
    return waiting, count


@compiled_in_place
def _emit(
    part: Part, rules: Rules, scratch: _Scratch, count: int, rank: int, quota: Array, outbox: Rows, to: Array,
    written: int,
) -> int:  # fmt: skip
    touched, fits = scratch.touched[:count], True
    for x in touched:
        quota[part.homes[x]] -= 1
        fits &= quota[part.homes[x]] >= 0
    for x in touched:
        mark, is_own = scratch.marks[x], part.homes[x] == part.machine
        if not fits:
            quota[part.homes[x]] += 1
        if is_own or fits:
            fresh = mark.state == _FRESH or (mark.scanned != 0 and not fits)
            _write(part, rules, scratch, as_int64(x), fresh, rank, outbox, written)
            to[written] = part.homes[x]
            written += 1
    for x, machine in part.siblings:
        if scratch.distances[x] < np.inf and scratch.marks[x].state != _QUIET:
            _write(part, rules, scratch, x, True, rank, outbox, written)
            to[written] = machine
            written += 1
    return written


@compiled_in_place
def _write(
    part: Part, rules: Rules, scratch: _Scratch, x: int, fresh: bool, rank: int, outbox: Rows, i: int
) -> None:
    mark = scratch.marks[x]
    outbox.v[i] = part.ids[x]
    outbox.root[i] = mark.root
    outbox.distance[i] = scratch.distances[x]
    outbox.fresh[i] = fresh
    if rules.traced:
        outbox.rest[i] = mark.rest
        outbox.hops[i] = mark.hops
        outbox.origin[i] = mark.origin
        outbox.parent[i] = mark.parent
    if rules.ranked:
        outbox.rank[i] = rank
