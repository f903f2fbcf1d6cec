"""Overture's segments. A vertex is a *connector*, which a segment names with its place along the line.

A batch of segments needs no other, so the executors split them side by side.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from spanhop_spark.arrays import Array
from spanhop_spark.engine import Batches
from spanhop_spark.errors import InputError
from spanhop_spark.geo._rows import Lines, rows_of
from spanhop_spark.geo._rules import Rules

COLUMNS = (
    "geometry",
    "connectors",
    "subtype",
    "class",
    "subclass",
    "access_restrictions",
    "speed_limits",
    "road_flags",
)
_SEGMENTS_AT_A_TIME = 2**13
_SAME_PLACE = 1e-6  # As a share of a segment. Overture rounds the places of connectors and rules.
_UNUSABLE = {"is_under_construction", "is_abandoned"}
Rule = Mapping[str, Any]


def roads_of_segments(rules: Rules, names: Sequence[str], batches: Batches) -> Batches:
    speed = functools.cache(lambda tags, heading: rules.speed(dict(tags), heading))
    for batch in (pa.record_batch(each.columns, names) for each in batches):
        is_wanted = pc.and_(
            pc.greater(pc.list_value_length(batch["connectors"]), 1), batch["geometry"].is_valid()
        )
        if "subtype" in batch.schema.names:
            is_wanted = pc.and_(is_wanted, pc.equal(batch["subtype"], "road"))
        for segments in pa.table(batch).filter(is_wanted).to_batches(_SEGMENTS_AT_A_TIME):
            if len(segments):
                yield from _roads_of(segments, rules, speed).combine_chunks().to_batches()


def _roads_of(segments: pa.RecordBatch, rules: Rules, speed: Any) -> pa.Table:
    connectors, owners = (
        segments["connectors"].flatten(),
        pc.list_parent_indices(segments["connectors"]).to_numpy(),
    )
    shares = np.clip(connectors.field("at").to_numpy(zero_copy_only=False), 0, 1)
    geometries = shapely.from_wkb(segments["geometry"], on_invalid="ignore")
    if np.isnan(shares).any() or (shapely.get_type_id(geometries) != shapely.GeometryType.LINESTRING).any():
        raise InputError(
            "a segment's geometry is no line in WKB, or one of its connectors lacks its place 'at'"
        )
    lines, connector_of_point = _with_connectors(Lines.of(geometries), owners, shares)
    first, last = lines.stretches(connector_of_point >= 0)
    ends, segment = (connector_of_point[first], connector_of_point[last]), lines.line[first]
    facts = segments.drop_columns(["geometry", "connectors"]).to_pylist()
    classes = [_class_of(each) for each in facts]
    speeds = [
        [
            _speed_of_a_stretch(facts[at], classes[at], heading, start, end, rules, speed)
            for heading in ("forward", "backward")
        ]
        for at, start, end in zip(
            segment.tolist(), shares[ends[0]].tolist(), shares[ends[1]].tolist(), strict=True
        )
    ]
    src, dst = (connectors.field("connector_id").cast(pa.string()).take(each) for each in ends)
    return rows_of(
        lines, (first, last), (src, dst), np.array(speeds).reshape(-1, 2), pa.array(classes).take(segment)
    )


def _with_connectors(lines: Lines, owners: Array, shares: Array) -> tuple[Lines, Array]:
    """The lines with a point for each connector; and each point's connector, or -1."""
    so_far = lines.micrometres_so_far()
    starts = np.searchsorted(lines.line, np.arange(lines.line[-1] + 2))
    first, last = so_far[starts[:-1]][lines.line], so_far[starts[1:] - 1][lines.line]
    # Line i runs from the place 2i to the place 2i + 1.
    places, wanted = 2 * lines.line + (so_far - first) / np.maximum(last - first, 1), 2 * owners + shares
    nearest = np.rint(np.interp(wanted, places, np.arange(len(places)))).astype(np.int64)
    is_a_point = np.abs(places[nearest] - wanted) < _SAME_PLACE
    added = np.column_stack([np.interp(wanted, places, each) for each in lines.points.T])
    added[is_a_point] = lines.points[nearest[is_a_point]]
    kept = np.setdiff1d(np.arange(len(places)), nearest[is_a_point])
    in_order = np.argsort(np.append(places[kept], wanted), kind="stable")
    points, line = np.concatenate([lines.points[kept], added]), np.append(lines.line[kept], owners)
    return Lines(points[in_order], line[in_order]), np.append(np.full(len(kept), -1), np.arange(len(wanted)))[
        in_order
    ]


def _class_of(segment: Rule) -> str:
    road_class = "road" if segment.get("class") in (None, "unknown") else segment["class"]
    has_links = road_class in ("motorway", "trunk", "primary", "secondary", "tertiary")
    return f"{road_class}_link" if has_links and segment.get("subclass") == "link" else road_class


def _speed_of_a_stretch(
    segment: Rule, road_class: str, heading: str, start: float, end: float, rules: Rules, speed: Any
) -> float:
    """Where its parts have different rules, the speed that takes as long. A closed part closes all."""
    scoped = [rule for column in COLUMNS[-3:] for rule in segment.get(column) or ()]
    if not scoped:
        return speed((("highway", road_class),), heading)
    bounds = (at for rule in scoped for at in rule.get("between") or ())
    cuts = sorted({start, end, *(at for at in bounds if start + _SAME_PLACE < at < end - _SAME_PLACE)})
    parts, hours = list(itertools.pairwise(cuts)) or [(start, end)], 0.0
    for low, high in parts:
        tags = _tags_at(segment, (low + high) / 2, heading, rules)
        if tags is None or not (own := speed((("highway", road_class), *tags), heading)):
            return 0.0
        if len(parts) == 1:
            return own
        hours += (high - low) / own
    return (end - start) / hours


def _tags_at(segment: Rule, share: float, heading: str, rules: Rules) -> Sequence[tuple[str, str]] | None:
    """The last rule that matches wins. It becomes OpenStreetMap's tag. None if the road is not in use."""

    def matching(column: str) -> Iterator[tuple[Rule, Rule]]:
        for rule in reversed(segment.get(column) or ()):
            when, (low, high) = rule.get("when") or {}, rule.get("between") or (0, 1)
            modes = when.get("mode") or rules.mode.in_overture
            is_for_this_way = when.get("heading") in (None, heading) and not set(modes).isdisjoint(
                rules.mode.in_overture
            )
            if low <= share <= high and is_for_this_way and not (when.get("during") or when.get("vehicle")):
                yield rule, when

    if any(_UNUSABLE.intersection(rule["values"] or ()) for rule, _ in matching("road_flags")):
        return None
    tags = [
        ("maxspeed", f"{limit['value']} {limit['unit']}")
        for rule, _ in matching("speed_limits")
        if (limit := rule.get("max_speed"))
    ][:1]
    for rule, when in matching("access_restrictions"):
        is_denied, is_for_a_few = rule["access_type"] == "denied", when.get("recognized") or when.get("using")
        is_a_one_way_street = is_denied and when.get("heading") and not when.get("mode")
        if (is_denied and is_for_a_few) or (is_a_one_way_street and not rules.mode.keeps_to_one_way):
            continue
        # A road that allows its owners says so, and denies nobody.
        access = "no" if is_denied else "private" if when.get("recognized") else "yes"
        return [*tags, (rules.mode.own_keys[0] if when.get("mode") else "access", access)]
    return tags
