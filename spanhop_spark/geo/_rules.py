"""Which roads a car, a bike or a walker may take, and how fast. The rules go by OpenStreetMap's tags."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from spanhop_spark.settings import MODES

# Speeds in km/h, where 0 is closed and None is no rule. A road's class gives its usual speed, and any other
# tag can only lower that. What is closed here opens where the mode's own tag allows it, as bicycle=yes does.
_SPEEDS: dict[str, tuple[float | None, ...]] = {
    #                           car   bike  walk
    "highway=motorway":        (110,  0,    0),
    "highway=motorway_link":   (55,   0,    0),
    "highway=trunk":           (90,   15,   5),
    "highway=trunk_link":      (50,   15,   5),
    "highway=primary":         (70,   15,   5),
    "highway=primary_link":    (40,   15,   5),
    "highway=secondary":       (60,   15,   5),
    "highway=secondary_link":  (30,   15,   5),
    "highway=tertiary":        (45,   15,   5),
    "highway=tertiary_link":   (25,   15,   5),
    "highway=unclassified":    (30,   15,   5),
    "highway=residential":     (30,   15,   5),
    "highway=road":            (30,   15,   5),
    "highway=service":         (15,   15,   5),
    "highway=living_street":   (10,   10,   5),
    "highway=track":           (0,    12,   5),
    "highway=cycleway":        (0,    15,   5),
    "highway=path":            (0,    12,   5),
    "highway=bridleway":       (0,    0,    5),
    "highway=pedestrian":      (0,    0,    5),
    "highway=footway":         (0,    0,    5),
    "highway=platform":        (0,    0,    5),
    "highway=corridor":        (0,    0,    5),
    "highway=steps":           (0,    0,    3),
    "route=ferry":             (0,    15,   15),
    "allowed":                 (15,   12,   5),  # On a closed class that the mode's own tag has opened.
    "access=no":               (0,    0,    0),  # "access" is the most specific of the mode's keys.
    "access=private":          (0,    0,    0),
    "access=permit":           (0,    0,    0),
    "access=military":         (0,    0,    0),
    "access=emergency":        (0,    0,    0),
    "access=agricultural":     (0,    None, None),
    "access=forestry":         (0,    None, None),
    "access=psv":              (0,    0,    None),
    "access=bus":              (0,    0,    None),
    "access=use_sidepath":     (None, 0,    0),
    "access=dismount":         (None, 5,    None),
    "motorroad=yes":           (None, 0,    0),
    "area=yes":                (0,    None, None),
    "barrier=bollard":         (0,    None, None),
    "barrier=block":           (0,    None, None),
    "barrier=bus_trap":        (0,    None, None),
    "barrier=cycle_barrier":   (0,    None, None),
    "barrier=jersey_barrier":  (0,    None, None),
    "barrier=stile":           (0,    0,    None),
    "barrier=turnstile":       (0,    0,    None),
    "barrier=kissing_gate":    (0,    0,    None),
    "barrier=fence":           (0,    0,    0),
    "barrier=wall":            (0,    0,    0),
}  # fmt: skip


class Mode(NamedTuple):
    own_keys: tuple[str, ...]  # The tags that speak of this mode, the most specific first.
    wider_keys: tuple[str, ...]  # Those that speak of others too.
    in_overture: tuple[str, ...]  # Overture's names for it.
    keeps_to_one_way: bool
    goes_at_the_limit: bool  # Otherwise a speed limit can only slow it.


_MODES = {
    "car": Mode(
        ("motorcar", "motor_vehicle"), ("vehicle", "access"), ("car", "motor_vehicle", "vehicle"), True, True
    ),
    "bike": Mode(("bicycle",), ("vehicle", "access"), ("bicycle", "vehicle"), True, False),
    "walk": Mode(("foot",), ("access",), ("foot",), False, False),
}
_CLASS_KEYS = ("highway", "route")
_PERMISSIONS = ("yes", "designated", "permissive", "official", "destination")
_HEADINGS = ("forward", "backward")
_KM_IN_A_UNIT = {"": 1, "km/h": 1, "kmh": 1, "kph": 1, "mph": 1.609344, "knots": 1.852}
_WALKING_PACE = 7.0
_OPEN_WAYS = {
    **dict.fromkeys(("yes", "true", "1"), (True, False)),
    **dict.fromkeys(("-1", "reverse"), (False, True)),
    **dict.fromkeys(("no", "false", "0", "alternating"), (True, True)),
    "reversible": (False, False),  # Its direction changes with the hour.
}
_CYCLEWAYS = ("cycleway", "cycleway:left", "cycleway:right")
Tags = Mapping[str, str]


class Rules:
    """One mode's rules, with the user's own in place of ours. What those close stays closed."""

    def __init__(self, mode: str, own: Mapping[str, float]) -> None:
        self.mode, column, self._own = _MODES[mode], MODES.index(mode), own
        self._speeds = {
            tag: speed for tag, row in _SPEEDS.items() if (speed := row[column]) is not None
        } | dict(own)
        self._access_keys = self.mode.own_keys + self.mode.wider_keys
        headed = [f"{key}:{heading}" for key in (*self._access_keys, "maxspeed") for heading in _HEADINGS]
        self._one_way_keys = [f"oneway:{key}" for key in self.mode.own_keys]
        self.keys = frozenset(
            [
                *(tag.partition("=")[0] for tag in self._speeds),
                *self._access_keys,
                *headed,
                *self._one_way_keys,
                *_CYCLEWAYS,
                "maxspeed",
                "oneway",
                "junction",
            ]
        )  # No other tag matters.

    def class_of(self, tags: Tags) -> str | None:
        """Such as "highway=primary". None if this is no road."""
        return next((tag for key in _CLASS_KEYS if (tag := f"{key}={tags.get(key)}") in self._speeds), None)

    def speeds(self, tags: Tags) -> tuple[float, float]:
        """Along the line and against it, in km/h; or 0 where that way is closed."""
        there, back = self._open_ways(tags)
        return there * self.speed(tags, "forward"), back * self.speed(tags, "backward")

    def speed(self, tags: Tags, heading: str) -> float:
        """With no regard for one-way streets."""
        if (road := self.class_of(tags)) is None:
            return 0.0
        key, access = self._access(tags, heading)
        is_allowed = key in self.mode.own_keys and access in _PERMISSIONS
        if usual := self._speeds[road]:
            limit = _in_km(tags.get(f"maxspeed:{heading}") or tags.get("maxspeed", ""))
            usual = limit if limit and self.mode.goes_at_the_limit else min(usual, limit or usual)
        elif is_allowed and road not in self._own:
            usual = self._speeds["allowed"]
        return min(usual, self._ceiling(tags, access, is_allowed))

    def is_barred(self, tags: Tags) -> bool:
        """For a node."""
        key, access = self._access(tags, "forward")
        return not self._ceiling(tags, access, key in self.mode.own_keys and access in _PERMISSIONS)

    def _access(self, tags: Tags, heading: str) -> tuple[str, str]:
        found = (
            (key, tags[each])
            for key in self._access_keys
            for each in (f"{key}:{heading}", key)
            if each in tags
        )
        return next(found, ("", ""))

    def _ceiling(self, tags: Tags, access: str, is_allowed: bool) -> float:
        others = (f"{key}={value}" for key, value in tags.items() if key not in (*_CLASS_KEYS, "access"))
        ceilings = [self._speeds.get(tag, math.inf) for tag in others if tag in self._own or not is_allowed]
        by_access = max(self._speeds.get(f"access={each.strip()}", math.inf) for each in access.split(";"))
        return min([by_access, *ceilings])

    def _open_ways(self, tags: Tags) -> tuple[bool, bool]:
        if own := next((tags[key] for key in self._one_way_keys if tags.get(key) in _OPEN_WAYS), None):
            return _OPEN_WAYS[own]
        has_a_lane_against = "bicycle" in self.mode.own_keys and any(
            tags.get(key, "").startswith("opposite") for key in _CYCLEWAYS
        )
        if has_a_lane_against or not self.mode.keeps_to_one_way:
            return True, True
        is_implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") == "motorway"
        return _OPEN_WAYS.get(tags.get("oneway", ""), (True, not is_implied))


def _in_km(limit: str) -> float | None:
    """A limit such as "50", "30 mph" or "DE:zone30"; of several, the lowest. None if it names no speed."""
    if limit == "walk":
        return _WALKING_PACE
    found = re.findall(r"(\d+(?:\.\d+)?)\s*(km/h|kmh|kph|mph|knots)?", limit.lower())
    return min(filter(None, (float(value) * _KM_IN_A_UNIT[unit] for value, unit in found)), default=None)
