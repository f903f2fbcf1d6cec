"""The checks that every edge passes on its executor, whatever it was read from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.arrays import Array, hash_rows, in_narrowest_type, salt
from spanhop_spark.errors import option
from spanhop_spark.read._census import Census, PairSample, pair_keys, tilt_of
from spanhop_spark.read._id_checks import hash_ids, id_faults, is_missing, narrowest_ids
from spanhop_spark.read._typed_columns import as_numbers, can_be_summed
from spanhop_spark.read._ways import (
    BACK,
    BLANK,
    BOTH,
    THERE,
    UNKNOWN,
    Meanings,
    ways_by_access,
    ways_by_costs,
    ways_by_flag,
)
from spanhop_spark.read.roles import end_options
from spanhop_spark.text import parse_weights, parse_whole_numbers

STRANGE_DIRECTION = "has a direction that is not understood"


class Fault(NamedTuple):
    text: str  # What is wrong, as "a row ...".
    rows: Array
    cause: str  # The likely one, if most rows have this fault.


@dataclass(frozen=True)
class RawEdges:
    """A batch of edges as read. Ids are integers or strings, weights numbers or strings."""

    src: pa.Array
    dst: pa.Array
    text: Callable[[int], str]  # A row as the user wrote it.
    faults: Mapping[str, Array]
    cause: str  # The likely one, if most rows have one of those faults.
    weight: pa.Array | None = None
    reverse_weight: pa.Array | None = None
    decimal: str | None = None
    directions: Mapping[str, pa.Array] = field(default_factory=dict)  # As ``DirectionColumns`` names them.
    carried: pa.Array | None = None
    carried_back: pa.Array | None = None  # For the way back, if that has values of its own.
    # For other columns of text, by their positions: above 0 if this batch's values look like weights.
    weight_votes: Mapping[int, int] = field(default_factory=dict)


@dataclass(frozen=True)
class Rules:
    """How to take the rows of one input."""

    directed: bool | None = False  # The user's word. With None, both directions are kept apart and compared.
    is_two_way: bool = False  # The input says so of every row.
    kind: str | None = None  # That of the columns of directions.
    meanings: Meanings = field(default_factory=dict)
    # If each two-way street has a row for each direction: the sorted keys of the pairs that lack one.
    lone_pairs: Array | None = None
    only_two_way: bool = False  # Keep just the two-way rows, with the weight 1 where the flag is empty.
    whole_numbers: bool = False  # Ids are integers, which may be written as floats.


def check_edges(raw: RawEdges, ids_are_text: bool, rules: Rules) -> tuple[pa.RecordBatch, Census]:
    """The edges of the good rows as (src, dst, weight), each column in a narrow type; and their census.

    With ``ids_are_text`` the ids come from text, and are taken for integers if they all are written as such.
    """
    census = Census(weight_votes=Counter(raw.weight_votes))
    forward, backward, ways, faults = _weights_and_ways(raw, rules, census)
    bad_ids = [*id_faults(raw.src), *id_faults(raw.dst)]
    src, dst, carried, carried_back = raw.src, raw.dst, raw.carried, raw.carried_back
    if rules.whole_numbers and not pa.types.is_integer(src.type):
        (src, is_src_whole), (dst, is_dst_whole) = (
            parse_whole_numbers(ids.fill_null("")) for ids in (src, dst)
        )
        src, dst = pa.array(src), pa.array(dst)
        bad_ids.append(("has a vertex id that is no integer", ~(is_src_whole & is_dst_whole)))
    wrong_ends = f"the wrong columns may have been taken for the ends; name them with {end_options()}"
    faults = [
        *(Fault(text, rows, raw.cause) for text, rows in raw.faults.items()),
        *(Fault(text, rows, wrong_ends) for text, rows in bad_ids),
        *faults,
    ]
    if not (good := _good_rows(raw, faults, census)).all():
        src, dst, forward, backward = src.filter(good), dst.filter(good), forward[good], backward[good]
        carried, carried_back = (
            None if each is None else each.filter(good) for each in (carried, carried_back)
        )
        ways = None if ways is None else ways[good]
    src, dst = narrowest_ids(src, dst, ids_are_text, census)
    census.rows, census.loops = len(src), pc.equal(src, dst).true_count
    first, second = (hash_ids(ids, census) for ids in (src, dst))

    edges = {"src": src, "dst": dst, "weight": forward} | ({} if carried is None else {"carried": carried})
    real = len(src)  # The edges that have weights of their own come first.
    if ways is not None:
        if rules.only_two_way:
            edges |= {"weight": (ways & BLANK > 0).astype(np.float64)}
            return pa.record_batch(edges).filter(ways & BOTH == BOTH), census
        if raw.reverse_weight is None and rules.directed is not False and not rules.is_two_way:
            ways = _without_listed_reverses(first, second, ways, rules, census)
        elif rules.directed is False and raw.reverse_weight is None and carried_back is None:
            ways = np.where(ways & BOTH, THERE, 0)  # One edge serves both ways.
        census.doubled = int(np.count_nonzero((ways & BOTH == BOTH) & (first != second)))
        edges, real = _arcs(edges, ways, backward, carried if carried_back is None else carried_back)
        first, second = (hash_ids(edges[end], Census()) for end in ("src", "dst"))

    weight = edges["weight"] + 0.0  # This turns -0.0 into 0.0.
    census.records, census.edges = len(weight), pc.not_equal(edges["src"], edges["dst"]).true_count
    census.lightest, census.heaviest = float(weight[:real].min(initial=np.inf)), float(weight.max(initial=0))
    census.digest = int(hash_rows([first, second, weight], salt("row")).sum())
    numbers = [] if carried is None else _carried_numbers(edges["carried"], census)
    census.tilt = int((first - second).sum())
    if rules.directed is None and not rules.is_two_way:
        census.pairs = PairSample.of(first, second)
        census.weighted_tilt = tilt_of(first, second, weight)
        census.carried_tilt = tilt_of(first, second, *numbers) if numbers else 0
    return pa.record_batch(edges | {"weight": in_narrowest_type(weight)}), census


def _good_rows(raw: RawEdges, faults: list[Fault], census: Census) -> Array:
    """Each bad row is counted in ``census``, under its first fault."""
    good = np.ones(len(raw.src), bool)
    for fault, rows, cause in faults:
        if (rows := rows & good).any():
            census.add(
                Census(
                    faults={fault: (int(rows.sum()), raw.text(int(rows.argmax()))[:2000])},
                    causes={fault: cause},
                )
            )
            good &= ~rows
    return good


def _weights_and_ways(
    raw: RawEdges, rules: Rules, census: Census
) -> tuple[Array, Array, Array | None, list[Fault]]:
    """Each row's weight there and back; its ways, unless each row is just one edge; and the faults."""
    has_two = raw.reverse_weight is not None
    forward, faults = _weights(raw.weight, len(raw.src), raw.decimal, may_be_negative=has_two)
    backward, ways = forward, _ways(raw, rules, census)
    if has_two:
        backward, back = _weights(raw.reverse_weight, len(forward), raw.decimal, may_be_negative=True)
        ways = (
            ways_by_costs(forward, backward)
            if ways is None
            else ways & (ways_by_costs(forward, backward) | ~BOTH)
        )
        faults = [each._replace(rows=each.rows & (ways & THERE > 0)) for each in faults]
        faults += [
            Fault(f"{text} for the way back", rows & (ways & BACK > 0), cause) for text, rows, cause in back
        ]
    elif ways is not None:  # A closed road needs no weight.
        faults = [each._replace(rows=each.rows & (ways & BOTH > 0)) for each in faults]
    if ways is None:
        return forward, backward, None, faults
    census.ways = Counter({way: rows for way, rows in enumerate(np.bincount(ways).tolist()) if rows})
    if rules.directed is not False and rules.kind != "type":
        faults.insert(0, Fault(STRANGE_DIRECTION, ways & UNKNOWN > 0, raw.cause))
    is_plain = not has_two and (ways & BOTH == THERE).all()
    return forward, backward, None if is_plain and not rules.only_two_way else ways, faults


def _ways(raw: RawEdges, rules: Rules, census: Census) -> Array | None:
    columns = raw.directions
    if rules.kind == "costs":
        there, back = (
            as_numbers(columns[way], raw.decimal)[0] if way in columns else np.zeros(len(raw.src))
            for way in ("there", "back")
        )
        return np.where(np.isnan(there) | np.isnan(back), UNKNOWN | THERE, ways_by_costs(there, back))
    if rules.kind == "access":
        return ways_by_access(columns["there"], columns["back"])
    if rules.kind and columns:
        ways, census.direction_words, census.strange_words = ways_by_flag(columns, rules.meanings)
        return ways
    return np.full(len(raw.src), BOTH) if rules.is_two_way and rules.directed else None


def _weights(
    column: pa.Array | None, rows: int, decimal: str | None, may_be_negative: bool
) -> tuple[Array, list[Fault]]:
    if column is None:
        return np.ones(rows), []
    is_text = not pa.types.is_floating(column.type)
    values = parse_weights(column, decimal) if is_text else column.to_numpy(zero_copy_only=False)
    if not len(values) or (values.min() >= 0 and values.max() < np.inf):
        return values, []
    remedy = f"choose another column with {option('weight')}, or pass {option('unweighted', True)}"
    wrong_column = f"the column of weights may be the wrong one; {remedy}"
    hint, cause = "", f"the weights may have units, or be no weights at all; remove the units, {remedy}"
    if is_text and pc.match_substring_regex(column, r"\d,\d").true_count:
        hint = f" (name the decimal mark with {option('decimal')})"
        cause = f"the weights may have decimal commas; if so pass {option('decimal', ',')}"
    is_negative = (values < 0) & (not may_be_negative)
    return values, [
        Fault("has no weight", is_missing(column), wrong_column),
        Fault(
            "has a negative weight", is_negative, f"these may be scores or signs, and no lengths; {remedy}"
        ),
        Fault("has an infinite weight", np.isinf(values), wrong_column),
        Fault(f"has a weight that is not a number{hint}", np.isnan(values), cause),
    ]


def _without_listed_reverses(first: Array, second: Array, ways: Array, rules: Rules, census: Census) -> Array:
    """OSMnx lists a two-way street in both directions, each with its own weight. ``census`` shows if so."""
    if rules.kind in ("costs", "access"):
        return ways
    is_two_way, is_blank = ways & BOTH == BOTH, ways & BLANK > 0
    census.two_way_tilt = tilt_of(first[is_two_way], second[is_two_way])
    census.two_way_pairs, census.blank_pairs = (
        PairSample.of(first[rows], second[rows]) for rows in (is_two_way & ~is_blank, is_two_way & is_blank)
    )
    if rules.lone_pairs is None:
        return ways
    is_lone = np.isin(pair_keys(first, second) >> np.uint64(1), rules.lone_pairs)
    return np.where(is_two_way & ~is_lone, THERE, ways)


def _arcs(
    rows: Mapping[str, pa.Array], ways: Array, backward: Array, carried_back: pa.Array | None
) -> tuple[dict[str, pa.Array], int]:
    """An edge for each way that is open, and their count. Loops follow, to keep the ends of closed rows."""
    src, dst, closed = rows["src"], rows["dst"], np.flatnonzero(ways & BOTH == 0)
    there, back = np.flatnonzero(ways & THERE), np.flatnonzero(ways & BACK)
    ends = src.take(closed), dst.take(closed)
    edges = {
        "src": pa.concat_arrays([src.take(there), dst.take(back), *ends]),
        "dst": pa.concat_arrays([dst.take(there), src.take(back), *ends]),
        "weight": np.concatenate([rows["weight"][there], backward[back], np.zeros(2 * len(closed))]),
    }
    if carried_back is not None:
        loops = carried_back.take(np.tile(closed, 2))
        edges["carried"] = pa.concat_arrays([rows["carried"].take(there), carried_back.take(back), loops])
    return edges, len(there) + len(back)


def _carried_numbers(carried: pa.Array, census: Census) -> list[Array]:
    """The columns that can be summed. ``census`` counts the cells of text that spell no number."""
    columns = []
    for position, column in enumerate(carried.flatten()):
        if can_be_summed(column.type):
            numbers, is_word = as_numbers(column)
            census.carried_words[position] = int(is_word.sum())
            columns.append(np.nan_to_num(numbers, nan=-np.inf) + 0.0)
    return columns
