"""``python generate.py`` writes the manual's larger examples into the current folder. They are all made up.

- ``town.osm``, ``homes.csv`` and ``clinics.csv`` are a town with one-way streets and a river.
- ``links.csv`` is a dense graph: 300 masts, with a link between any two that are at most 30 km apart.
"""

import csv
import itertools
import math
import random
from xml.etree import ElementTree

COLUMNS, ROWS, BLOCK_METRES = 30, 20, 100
RIVER = 13  # It runs between this column of corners and the next.
BRIDGES = (3, 15)  # Rows. These are main roads, as is every eighth column.
CLINICS = {"Mill": (4.4, 5.2), "Hill": (9.5, 16.8), "Quay": (20.3, 9.3), "Park": (26.6, 17.2)}
HOMES = 400


def write(name, header, rows):
    with open(name, "w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
    print(f"{name}: {len(rows):,} rows")


def corner_id(column, row):
    return 1 + row * COLUMNS + column


def street_ends():
    """For each street: its two corners, whether it is a main road, and whether it is one-way."""
    for row, column in itertools.product(range(ROWS), range(COLUMNS)):
        here, east, north = corner_id(column, row), corner_id(column + 1, row), corner_id(column, row + 1)
        if column + 1 < COLUMNS and (column != RIVER or row in BRIDGES):
            is_one_way = row not in (0, ROWS - 1, *BRIDGES)
            yield *((east, here) if row % 2 else (here, east)), row in BRIDGES, is_one_way
        if row + 1 < ROWS:
            yield here, north, column % 8 == 0, False


def lon_lat(column, row):
    """The town lies at sea, at 45 degrees north."""
    return round(-20 + column * BLOCK_METRES / 78_850, 6), round(45 + row * BLOCK_METRES / 111_130, 6)


def write_map(rng):
    osm = ElementTree.Element("osm", version="0.6")
    for row, column in itertools.product(range(ROWS), range(COLUMNS)):
        lon, lat = lon_lat(column + rng.uniform(-0.2, 0.2), row + rng.uniform(-0.2, 0.2))
        ElementTree.SubElement(osm, "node", id=str(corner_id(column, row)), lon=str(lon), lat=str(lat))
    for number, (start, end, is_main, is_one_way) in enumerate(street_ends(), start=1):
        way = ElementTree.SubElement(osm, "way", id=str(number))
        for corner in (start, end):
            ElementTree.SubElement(way, "nd", ref=str(corner))
        ElementTree.SubElement(way, "tag", k="highway", v="secondary" if is_main else "residential")
        ElementTree.SubElement(way, "tag", k="oneway", v="yes" if is_one_way else "no")
    ElementTree.ElementTree(osm).write("town.osm")
    print(f"town.osm: {number:,} streets")


def write_town():
    rng = random.Random(0)
    write_map(rng)
    dry_blocks = [column for column in range(COLUMNS - 1) if column != RIVER]
    homes = [(rng.choice(dry_blocks) + rng.random(), rng.uniform(0, ROWS - 1)) for _ in range(HOMES)]
    write("homes.csv", ("home", "lon", "lat"), [(f"h{i}", *lon_lat(*at)) for i, at in enumerate(homes, 1)])
    write("clinics.csv", ("clinic", "lon", "lat"), [(name, *lon_lat(*at)) for name, at in CLINICS.items()])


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
