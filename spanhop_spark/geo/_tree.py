"""Finding the nearest place on any of many lines, in arrays that can be mapped. It knows no graph.

A *piece* is a few consecutive segments of one line. The pieces are in the order of a Hilbert curve, and each
level of boxes covers groups of the level below: a packed R-tree. The libraries' trees cannot be mapped.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, as_int64, compiled_in_place, compiled_inline, places_in_runs

_SEGMENTS_TO_A_PIECE, _BOXES_TO_A_GROUP = 6, 8  # Both are part of the index format.
_CURVE_BITS = 24
_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694379990141e-3  # Of WGS 84.
_WAITING = np.dtype([("distance", "f8"), ("level", "i8"), ("box", "i8")])


class Tree(NamedTuple):
    starts: Array  # Where each line's points start, and where the last one's end.
    points: Array
    shares: Array  # How far along its line each point is, from 0 to 1.
    pieces: Array  # Each one's first point, and its line.
    boxes: Array  # West, south, east and north. Those of the pieces come first, and one for all comes last.

    @classmethod
    def of(
        cls, starts: Array, points: Array, shares: Array, lines: Array, zeros: Callable[..., Array]
    ) -> Tree:
        """Only the listed ``lines`` can be found."""
        counts = -(-(np.diff(starts)[lines] - 1) // _SEGMENTS_TO_A_PIECE)
        owners = np.repeat(lines, counts)
        firsts = starts[owners] + _SEGMENTS_TO_A_PIECE * places_in_runs(owners)
        _along_the_curve(points, firsts, keys := np.empty(len(firsts), np.int64))
        in_order, levels = np.argsort(keys, kind="stable"), _levels(len(firsts))
        tree = cls(
            starts, points, shares, zeros((len(firsts), 2), np.int64), zeros((levels[-1], 4), np.float64)
        )
        tree.pieces[:, 0], tree.pieces[:, 1] = firsts[in_order], owners[in_order]
        _fill_boxes(tree, levels)
        return tree

    def nearest(self, lon: Array, lat: Array, limit: float) -> tuple[Array, Array, Array]:
        """Each point's nearest line, or -1 if none is within ``limit`` metres; the share; and the metres."""
        found = np.full(len(lon), -1), np.zeros(len(lon)), np.full(len(lon), np.nan)
        levels, wanted = _levels(len(self.pieces)), np.column_stack([lon, lat]).astype(np.float64)
        if len(self.pieces):
            # Along the curve, each search takes much the same branches as the one before.
            rows = np.flatnonzero((np.abs(lon) <= 180) & (np.abs(lat) <= 90))
            _along_the_curve(wanted, rows, keys := np.empty(len(rows), np.int64))
            waiting = np.empty(len(levels) * _BOXES_TO_A_GROUP, _WAITING)
            _find_each(self, levels, wanted, rows[np.argsort(keys)], float(limit), waiting, *found)
        return found


def _levels(pieces: int) -> Array:
    """Where each level starts among the boxes, and where the last one ends."""
    sizes = [pieces]
    while sizes[-1] > 1:
        sizes.append(-(-sizes[-1] // _BOXES_TO_A_GROUP))
    return np.cumsum([0, *sizes])


@compiled_in_place
def _along_the_curve(points: Array, firsts: Array, keys: Array) -> None:
    side = 1 << _CURVE_BITS
    for i, first in enumerate(firsts):
        x, y = as_int64((points[first, 0] + 180) / 361 * side), as_int64((points[first, 1] + 90) / 361 * side)
        keys[i] = 0
        for bit in range(_CURVE_BITS - 1, -1, -1):
            east, north = x >> bit & 1, y >> bit & 1
            keys[i] = keys[i] << 2 | (3 * east) ^ north
            if not north:  # In the two southern quarters, the curve is mirrored in a diagonal.
                x, y = (~y, ~x) if east else (y, x)


@compiled_inline
def _end_of(tree: Tree, piece: int) -> int:
    """Its last point."""
    return min(tree.pieces[piece, 0] + _SEGMENTS_TO_A_PIECE, tree.starts[tree.pieces[piece, 1] + 1] - 1)


@compiled_in_place
def _fill_boxes(tree: Tree, levels: Array) -> None:
    boxes = tree.boxes
    boxes[:, :2], boxes[:, 2:] = np.inf, -np.inf
    for axis in range(2):
        for piece in range(len(tree.pieces)):
            for point in range(tree.pieces[piece, 0], _end_of(tree, piece) + 1):
                boxes[piece, axis] = min(boxes[piece, axis], tree.points[point, axis])
                boxes[piece, axis + 2] = max(boxes[piece, axis + 2], tree.points[point, axis])
        for level in range(len(levels) - 2):
            for box in range(levels[level], levels[level + 1]):
                above = levels[level + 1] + (box - levels[level]) // _BOXES_TO_A_GROUP
                boxes[above, axis] = min(boxes[above, axis], boxes[box, axis])
                boxes[above, axis + 2] = max(boxes[above, axis + 2], boxes[box, axis + 2])


@compiled_inline
def _metres_to_a_degree(lat: float) -> tuple[float, float]:
    """Eastward and northward. Over the kilometre of a snap, the earth is flat."""
    flattened = 1 - _ECCENTRICITY_SQUARED * math.sin(math.radians(lat)) ** 2
    across = math.radians(_EQUATOR) / math.sqrt(flattened)
    return across * math.cos(math.radians(lat)), across * (1 - _ECCENTRICITY_SQUARED) / flattened


@compiled_in_place
def _find_each(
    tree: Tree,
    levels: Array,
    wanted: Array,
    rows: Array,
    limit: float,
    waiting: Array,
    lines: Array,
    shares: Array,
    metres: Array,
) -> None:
    """A depth-first search that takes the nearest box first. Its distances are squares."""
    points, boxes = tree.points, tree.boxes
    for row in rows:
        lon, lat = wanted[row, 0], wanted[row, 1]
        east, north = _metres_to_a_degree(lat)
        best, size = limit * limit, 1
        waiting[0].distance, waiting[0].level, waiting[0].box = 0.0, len(levels) - 2, 0
        while size:
            size -= 1
            level, box = waiting[size].level, waiting[size].box
            if waiting[size].distance > best:
                continue
            if level == 0:
                for point in range(tree.pieces[box, 0], _end_of(tree, box)):
                    x, y = (points[point, 0] - lon) * east, (points[point, 1] - lat) * north
                    dx, dy = (points[point + 1, 0] - lon) * east - x, (points[point + 1, 1] - lat) * north - y
                    along = min(max(-(x * dx + y * dy) / (dx * dx + dy * dy), 0.0), 1.0) if dx or dy else 0.0
                    distance = (x + along * dx) ** 2 + (y + along * dy) ** 2
                    if distance < best or (distance == best and lines[row] < 0):
                        best, lines[row] = distance, tree.pieces[box, 1]
                        shares[row] = (1 - along) * tree.shares[point] + along * tree.shares[point + 1]
                continue
            bottom, below = size, levels[level - 1]
            for child in range(
                box * _BOXES_TO_A_GROUP, min((box + 1) * _BOXES_TO_A_GROUP, levels[level] - below)
            ):
                x = max(boxes[below + child, 0] - lon, lon - boxes[below + child, 2], 0.0) * east
                y = max(boxes[below + child, 1] - lat, lat - boxes[below + child, 3], 0.0) * north
                if x * x + y * y <= best:
                    at, size = size, size + 1
                    while at > bottom and waiting[at - 1].distance < x * x + y * y:
                        waiting[at], at = waiting[at - 1], at - 1
                    waiting[at].distance, waiting[at].level, waiting[at].box = x * x + y * y, level - 1, child
        if lines[row] >= 0:
            metres[row] = math.sqrt(best)
