"""A map in SVG: an index's streets, with a result's rows in colour. This file needs the extra ``geo``.

Lines are rounded to the picture's grid, and each step is drawn once. So no map makes it large.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from spanhop_spark.arrays import Array, Records, concatenate, minima
from spanhop_spark.geo._roads import Roads
from spanhop_spark.query import NumberedIndex

_SIDE = 1400  # Steps of the grid, along the longer side.
_ROADS_AT_A_TIME = 2**17
_STREET, _CUT_OFF = "#c4c4c4", "#d1495b"
_COLOURS = ("#f2d25c", "#9bd05b", "#35b779", "#26828e", "#3e4989", "#440154")  # From low to high.
_QUANTILES, _QUANTILES_IF_SKEWED = (1 / 6, 2 / 6, 3 / 6, 4 / 6, 5 / 6), (0.5, 0.75, 0.9, 0.96, 0.99)


class Picture(NamedTuple):
    svg: str  # It holds no text of the user's.
    legend: list[tuple[str, str]]  # Colours, and what they stand for.


class _Grid(NamedTuple):
    corner: Array  # North-west.
    steps: Array  # To a degree, eastward and southward.
    size: Array

    @classmethod
    def around(cls, points: Array) -> _Grid:
        """A few far vertices, as of a ferry, are left outside."""
        low, high = np.nanquantile(points[:: len(points) // 10**5 + 1], [0.002, 0.998], axis=0)
        margin = 0.04 * max(*(high - low), 1e-4)
        low, high, shrinking = (
            low - margin,
            high + margin,
            np.array([math.cos(math.radians((low[1] + high[1]) / 2)), 1]),
        )
        steps = shrinking * _SIDE / ((high - low) * shrinking).max()
        return cls(np.array([low[0], high[1]]), steps * (1, -1), np.rint((high - low) * steps))

    def strokes(self, points: Array, owners: Array, values: Array) -> Records:
        """The steps of lines, with a dot for a line of one point. Each has the value of its owner."""
        cells = np.rint((points - self.corner) * self.steps).astype(np.int32)
        goes_on, is_first = np.diff(owners, append=-1) == 0, np.diff(owners, prepend=-1) != 0
        first = np.flatnonzero(goes_on | is_first)
        ends = np.stack([cells[first], cells[first + goes_on[first]]])
        is_seen = ((ends >= 0) & (ends <= self.size)).all(axis=2).any(axis=0)
        x, y, to_x, to_y = (np.ascontiguousarray(each) for each in np.hstack(list(ends)).T)
        return Records(x=x, y=y, to_x=to_x, to_y=to_y, value=values[owners[first]])[np.flatnonzero(is_seen)]


def _once(parts: Iterable[Records]) -> Records:
    """Of equal strokes, the one with the highest value stays."""
    kept: list[Records] = []
    for part in parts:
        s = concatenate([*kept, part])
        kept = [s[minima([s.x, s.y, s.to_x, s.to_y], [-s.value])]]
    return kept[0]


def _path(strokes: Records, colour: str, width: float) -> str:
    steps = zip(
        *(
            each.tolist()
            for each in (strokes.x, strokes.y, strokes.to_x - strokes.x, strokes.to_y - strokes.y)
        ),
        strict=True,
    )
    moves = "".join(f"M{x} {y}l{dx} {dy}" for x, y, dx, dy in steps)
    return f'<path stroke="{colour}" stroke-width="{width:g}" d="{moves}"/>'


def _streets(roads: Roads, grid: _Grid) -> Iterator[Records]:
    """The value is 1 for a road to which points snap, and else 0."""
    is_connected = np.zeros(len(roads.ends))
    is_connected[roads.pieces[:, 1]] = 1
    for first in range(0, len(roads.ends), _ROADS_AT_A_TIME):
        starts = roads.starts[first : first + _ROADS_AT_A_TIME + 1]
        owners = first + np.repeat(np.arange(len(starts) - 1), np.diff(starts))
        yield grid.strokes(roads.points[starts[0] : starts[-1]], owners, is_connected)


def _rows(tables: Iterable[pa.Table], column: str, grid: _Grid) -> Iterator[Records]:
    yield grid.strokes(np.empty((0, 2)), np.empty(0, np.int64), np.empty(0))
    for table in tables:
        points, owners = shapely.get_coordinates(shapely.from_wkb(table["geometry"]), return_index=True)
        strokes = grid.strokes(points, owners, table[column].to_numpy().astype(np.float64))
        yield strokes[np.isfinite(strokes.value)]


def picture_of(index: NumberedIndex, tables: Iterable[pa.Table] = (), column: str | None = None) -> Picture:
    """The ``tables`` have a geometry and the ``column``. With none, the roads that are cut off stand out."""
    roads = Roads.of(index)
    grid = _Grid.around(roads.vertices)
    streets = _once(_streets(roads, grid))
    thickness = min(max(200 / math.sqrt(len(roads.ends)), 1), 3)
    paths, legend = [_path(streets, _STREET, 0.7 * thickness)], []
    if column is None:
        paths.append(_path(streets[streets.value == 0], _CUT_OFF, 1.5 * thickness))
        legend = [(_STREET, "the largest connected part"), (_CUT_OFF, "cut off from it")]
    else:
        strokes, is_skewed = _once(_rows(tables, column, grid)), column == "betweenness"
        strokes = strokes[strokes.value > 0] if is_skewed else strokes
        are_dots = bool(np.all((strokes.x == strokes.to_x) & (strokes.y == strokes.to_y)))
        quantiles = [0, *(_QUANTILES_IF_SKEWED if is_skewed else _QUANTILES), 1]
        bounds = np.quantile(strokes.value, quantiles, method="lower") if len(strokes) else np.empty(0)
        shades = np.searchsorted(bounds[1:-1], strokes.value, "right")
        for shade, (low, high) in enumerate(itertools.pairwise(bounds)):
            if len(own := strokes[shades == shade]):
                width = thickness * (3 if are_dots else 1.2) * (0.8 + 0.35 * shade if is_skewed else 1)
                paths.append(_path(own, _COLOURS[shade], round(width, 1)))
                legend.append((_COLOURS[shade], f"{low:,.4g} to {high:,.4g}"))
    box = " ".join(f"{each:.0f}" for each in (0, 0, *grid.size))
    return Picture(
        f'<svg viewBox="{box}" role="img" fill="none" stroke-linecap="round">{"".join(paths)}</svg>', legend
    )
