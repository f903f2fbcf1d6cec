"""Which two columns hold the longitude and the latitude of a place, or of an end of a pair."""

from __future__ import annotations

from collections.abc import Iterable

from spanhop_spark.errors import InputError, option
from spanhop_spark.read._table import InputTable
from spanhop_spark.read.roles._columns import find_column
from spanhop_spark.settings import Choice, comma_separated
from spanhop_spark.text import axis_of, known_ends, two_ends, vertex_name_rank

Coordinates = tuple[int, int]
End = int | Coordinates


def positions_of(ends: Iterable[End]) -> list[int]:
    return [position for end in ends for position in ([end] if isinstance(end, int) else end)]


def named_coordinates(table: InputTable, wanted: str | None) -> Coordinates | None:
    """Where the user has named two columns, as in "lon,lat", in place of one."""
    if not wanted or wanted in table.names or len(names := comma_separated(wanted)) != 2:
        return None
    lon, lat = (find_column(table, name) for name in names)
    if lon == lat:
        raise InputError(f"{table.name}: the longitude and the latitude must be different columns")
    return lon, lat


def usual_coordinates(table: InputTable) -> Coordinates | None:
    """They outrank a column ``id``, but not one such as ``node``."""
    lons, lats = _on_each_axis(table)
    if not (lons and lats) or any(vertex_name_rank(name) == 0 for name in table.names):
        return None
    if lons[1:] or lats[1:]:
        names = [table.names[i] for i in (*lons, *lats)]
        raise InputError(
            f"{table.name} has several longitudes and latitudes: {', '.join(names)}; name the two of each "
            f"place where you would name its column of ids, "
            f"as in {table.names[lons[0]]},{table.names[lats[0]]}"
        )
    return lons[0], lats[0]


def coordinates_of_ends(table: InputTable, choice: Choice, may_guess: bool) -> tuple[End, End] | None:
    """None if both ends are ids. An end of ids beside one of coordinates must be named.

    With ``may_guess``, names such as from_lon count, unless others are surely those of ids.
    """
    src, dst = (named_coordinates(table, wanted) for wanted in (choice.src, choice.dst))
    if src or dst:
        if not (choice.src and choice.dst):
            raise InputError(f"{table.name}: name both ends, with {option('src')} and {option('dst')}")
        return src or find_column(table, choice.src), dst or find_column(table, choice.dst)
    lons, lats = _on_each_axis(table)
    if not may_guess or choice.src or choice.dst or known_ends(table.names) or len(lons) < 2 or len(lats) < 2:
        return None
    by_lon, by_lat = (two_ends([table.names[i] for i in axis]) for axis in (lons, lats))
    if len(lons) > 2 or len(lats) > 2 or not (by_lon and by_lat):
        example = f"{table.names[lons[0]]},{table.names[lats[0]]}"
        raise InputError(
            f"{table.name}: it is not clear which coordinates are which end's; "
            f"name them, as in {option('src', example)}, and so with {option('dst')}"
        )
    return (lons[by_lon[0]], lats[by_lat[0]]), (lons[by_lon[1]], lats[by_lat[1]])


def _on_each_axis(table: InputTable) -> tuple[list[int], list[int]]:
    axes = [axis_of(name) for name in table.names] if table.has_header else []
    return [i for i, axis in enumerate(axes) if axis == "lon"], [
        i for i, axis in enumerate(axes) if axis == "lat"
    ]
