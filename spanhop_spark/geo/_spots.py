"""Distances between *spots*: places on roads. A route leaves its first road by one end, and enters the last.

A spot is a record of its ``road`` and ``share``, the road's ``first`` and ``last`` vertex, and what it weighs
``there`` and ``back``. A vertex is a spot too: at the share 0 of no road, whose ways are both closed.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from spanhop_spark.arrays import Array, Records, compiled_in_place, compiled_inline
from spanhop_spark.geo._roads import NO_ROAD, Roads, part_of
from spanhop_spark.search import Method


def spots_on(roads: Roads, road: Array, share: Array) -> Records:
    ends, weights = roads.ends[road].astype(np.int64), roads.weights[road]
    return Records(
        road=road, share=share, first=ends[:, 0], last=ends[:, 1], there=weights[:, 0], back=weights[:, 1]
    )


def spots_among(numbers: Array, vertices: int, others: Records) -> Records:
    """A number below ``vertices`` is a vertex's, and the higher ones count the ``others``."""
    if (is_another := numbers >= vertices).all():
        return others[numbers - vertices]
    nothing = {"road": NO_ROAD, "share": 0.0, "there": np.inf, "back": np.inf}
    spots = Records(
        first=numbers.astype(np.int64),
        last=numbers.astype(np.int64),
        **{name: np.full(len(numbers), each) for name, each in nothing.items()},
    )
    for name, column in vars(spots).items():
        column[is_another] = getattr(others, name)[numbers[is_another] - vertices]
    return spots


class _Ends(NamedTuple):
    """For each spot and way: the vertex at which a route leaves or enters the road, and what lies between."""

    vertices: Array
    shares: Array
    weights: Array

    @classmethod
    def of(cls, spots: Records, are_sources: bool) -> _Ends:
        vertices, shares = (
            np.column_stack([spots.first, spots.last]),
            np.column_stack([spots.share, 1 - spots.share]),
        )
        if are_sources:
            vertices, shares = vertices[:, ::-1], shares[:, ::-1]
        return cls(vertices, shares, part_of(np.column_stack([spots.there, spots.back]), shares))


class Leg(NamedTuple):
    """What each route uses of its first road, or of its last."""

    road: Array
    way: Array
    share: Array  # Of the road's length.


class Journeys(NamedTuple):
    """The shortest routes between pairs of spots."""

    distances: Array
    passes_vertices: Array  # If not, there is no route, or it stays on its first road.
    exits: Array  # The first vertex, and the last. Both are 0 if it passes none.
    entries: Array
    first_leg: Leg
    last_leg: Leg

    def carried(self, roads: Roads, position: int, between: Array) -> Array:
        """A column's sums, given those ``between`` the exits and the entries. NaN where there is no route."""
        sums = np.where(self.passes_vertices, between, 0)
        for leg in (self.first_leg, self.last_leg):
            sums += part_of(roads.carried[leg.road, leg.way, position], leg.share)
        return np.where(self.distances < np.inf, sums, np.nan)


def journeys(method: Method, sources: Records, targets: Records) -> Journeys:
    leaving, entering, rows = _Ends.of(sources, True), _Ends.of(targets, False), np.arange(len(sources))
    lengths = (leaving.weights[:, :, None] + entering.weights[:, None, :]).reshape(-1, 4)
    is_open = lengths < np.inf
    exits, entries = np.repeat(leaving.vertices, 2, axis=1), np.tile(entering.vertices, 2)
    lengths[is_open] += method.distances(exits[is_open], entries[is_open], threads=1)
    best = lengths.argmin(axis=1)
    first_way, last_way, through = best // 2, best % 2, lengths[rows, best]

    ahead = targets.share - sources.share
    direct = part_of(np.where(ahead >= 0, sources.there, sources.back), np.abs(ahead))
    stays = (sources.road == targets.road) & (sources.road != NO_ROAD) & (direct <= through)
    passes = ~stays & (through < np.inf)
    return Journeys(
        np.where(stays, direct, through),
        passes,
        exits[rows, best] * passes,
        entries[rows, best] * passes,
        Leg(
            sources.road,
            np.where(stays, ahead < 0, first_way),
            np.where(stays, np.abs(ahead), leaving.shares[rows, first_way] * passes),
        ),
        Leg(targets.road, last_way, entering.shares[rows, last_way] * passes),
    )


def fill_table(method: Method, sources: Records, targets: Records, found: Array, threads: int | None) -> None:
    """The distance of each source and target, from one matrix of the vertices at the ends of their roads."""

    def distinct(ends: _Ends) -> tuple[Array, Array]:
        vertices = np.unique(ends.vertices[ends.weights < np.inf])
        return vertices, np.minimum(np.searchsorted(vertices, ends.vertices), len(vertices) - 1)

    leaving, entering = _Ends.of(sources, True), _Ends.of(targets, False)
    (exits, rows), (entries, columns) = distinct(leaving), distinct(entering)
    between = method.matrix(exits, entries, threads)
    starts, ends = (
        np.column_stack([each.road, each.share, each.there, each.back]) for each in (sources, targets)
    )
    _combine(
        between, rows, leaving.weights, columns, entering.weights, starts, ends, np.empty(len(entries)), found
    )


@compiled_in_place
def _combine(
    between: Array,
    rows: Array,
    leaving: Array,
    columns: Array,
    entering: Array,
    sources: Array,
    targets: Array,
    to_entries: Array,
    found: Array,
) -> None:
    for i in range(len(rows)):
        for entry in range(len(to_entries)):
            to_entries[entry] = min(
                leaving[i, 0] + between[rows[i, 0], entry], leaving[i, 1] + between[rows[i, 1], entry]
            )
        for j in range(len(columns)):
            found[i, j] = min(
                to_entries[columns[j, 0]] + entering[j, 0], to_entries[columns[j, 1]] + entering[j, 1]
            )
            if sources[i, 0] == targets[j, 0] != NO_ROAD:
                found[i, j] = min(
                    found[i, j], _along_one_road(targets[j, 1] - sources[i, 1], sources[i, 2], sources[i, 3])
                )


@compiled_inline
def _along_one_road(ahead: float, there: float, back: float) -> float:
    return 0.0 if ahead == 0 else ahead * there if ahead > 0 else -ahead * back
