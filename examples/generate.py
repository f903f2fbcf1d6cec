"""``python generate.py`` writes the manual's larger examples into the current folder. They are all made up.

- ``streets.csv``, ``corners.csv`` and ``clinics.csv`` are a town with one-way streets and a river.
- ``links.csv`` is a dense graph: 300 masts, with a link between any two that are at most 30 km apart.
"""

import csv
import itertools
import math
import random

COLUMNS, ROWS, BLOCK_METRES = 30, 20, 100
RIVER = 13  # It runs between this column of corners and the next.
BRIDGES = (3, 15)  # Rows. These are main roads, as is every eighth column.
CLINICS = [(4, 5), (9, 17), (20, 9), (27, 17)]


def write(name, header, rows):
    with open(name, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    print(f"{name}: {len(rows):,} rows")


def corner_id(column, row):
    return row * COLUMNS + column


def street_ends():
    """For each street: its two corners, whether it is a main road, and whether it is one-way."""
    for row, column in itertools.product(range(ROWS), range(COLUMNS)):
        here, east, north = corner_id(column, row), corner_id(column + 1, row), corner_id(column, row + 1)
        if column + 1 < COLUMNS and (column != RIVER or row in BRIDGES):
            is_one_way = row not in (0, ROWS - 1, *BRIDGES)
            yield *((east, here) if row % 2 else (here, east)), row in BRIDGES, is_one_way
        if row + 1 < ROWS:
            yield here, north, column % 8 == 0, False


def write_town():
    rng = random.Random(0)
    corners = [
        [BLOCK_METRES * step + round(rng.uniform(-20, 20)) for step in (column, row)]
        for row, column in itertools.product(range(ROWS), range(COLUMNS))
    ]
    streets = []
    for start, end, is_main, is_one_way in street_ends():
        metres = round(math.dist(corners[start], corners[end]))
        streets.append(
            (start, end, "yes" if is_one_way else "no", round(metres / (14 if is_main else 6)), metres)
        )
    write("streets.csv", ("from", "to", "oneway", "seconds", "metres"), streets)
    write("corners.csv", ("id", "x", "y"), [(number, *place) for number, place in enumerate(corners)])
    write("clinics.csv", ("id",), [(corner_id(*place),) for place in CLINICS])


def write_links():
    rng = random.Random(1)
    masts = [(rng.uniform(0, 100), rng.uniform(0, 100)) for _ in range(300)]
    links = [
        (u, v, round(math.dist(masts[u], masts[v]), 1)) for u, v in itertools.combinations(range(300), 2)
    ]
    write("links.csv", ("src", "dst", "km"), [link for link in links if link[2] <= 30])


if __name__ == "__main__":
    write_town()
    write_links()
