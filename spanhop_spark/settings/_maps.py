"""The settings for reading a map, and for snapping coordinates to its roads."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from spanhop_spark.errors import InputError, option
from spanhop_spark.settings._settings import Settings, comma_separated, number, one_of, setting, switch, text

MODES = ("car", "bike", "walk")


def _checked_rules(name: str, rules: Any) -> dict[str, float]:
    """A tag with no key is a class of road."""

    def is_a_rule(tag: Any, speed: Any) -> bool:
        return (
            isinstance(tag, str)
            and bool(tag)
            and isinstance(speed, numbers.Real)
            and 0 <= float(speed) < math.inf
        )

    if not (isinstance(rules, Mapping) and all(map(is_a_rule, rules, rules.values()))):
        raise InputError(
            f"{option(name)} must give tags their speeds in km/h, as 15 for highway=track, not {rules!r:.80}"
        )
    return {
        tag if "=" in tag or tag == "allowed" else f"highway={tag}": float(speed)
        for tag, speed in rules.items()
    }


def _parsed_rules(text: str) -> Any:
    with suppress(ValueError):
        return {
            tag: float(speed) for tag, _, speed in (each.rpartition("=") for each in comma_separated(text))
        }
    return text


@dataclass(frozen=True)
class MapSettings(Settings):
    mode: str | None = one_of(
        MODES,
        "MODE",
        "read the input as a map, with the roads for a 'car', a 'bike' or a 'walk' "
        "(default: car, for a file that can only be a map)",
    )
    rules: Mapping[str, float] | None = setting(
        None,
        _checked_rules,
        {
            "type": _parsed_rules,
            "metavar": "TAG=KMH,...",
            "help": "your own speeds for classes of road, or limits for other tags, where 0 closes a road; "
            "as in track=15,toll=yes=0",
        },
    )
    layer: str | None = text("NAME", "the layer of lines to read, where a file has several")
    crs: str | None = text(
        "CODE", "the projection of a layer, such as EPSG:32633 (default: as the file says)"
    )
    tolerance: float | None = number(
        "METRES",
        "join a layer's lines at points that are at most so far apart (default: 0.1)",
        least=0,
        most=100,
        rule="{option} must be from 0 to 100 metres",
    )
    direction: str | None = None  # As ``Choice`` declares it.


@dataclass(frozen=True)
class SnapSettings(Settings):
    max_snap: float | None = number(
        "METRES",
        "treat a point that is farther than this from the roads as an unknown id (default: 1000)",
        least=0,
        most=math.inf,
        rule="{option} must be a number of 0 or more",
    )
    snap_distances: bool = switch("add how many metres each point is from its road")
    geometry: bool = switch("add each route's line, which makes Parquet GeoParquet")

    def refuse(self, reason: str) -> None:
        for name, value in vars(self).items():
            if value is not None and value is not False:
                raise InputError(f"{reason}, so {option(name)} has no use; leave it out")
