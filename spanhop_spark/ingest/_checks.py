"""The checks that every edge passes on its executor, whatever it was read from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spanhop_spark.common import Array, binary_buffers, hash_rows, hash_text, in_narrowest_type, salt
from spanhop_spark.errors import option
from spanhop_spark.ingest._directions import AMBIGUOUS, BACK, BOTH, THERE, UNKNOWN_WORD, Directions, arcs_of
from spanhop_spark.ingest._reverses import NO_PAIRS, merged_sample, pair_keys
from spanhop_spark.text import parse_integers, parse_weights, parse_whole_numbers

LONGEST_ID = 1024  # Bytes. Records pad every name to the longest.
Faults = list[tuple[str, Array]]  # What is wrong, as "a row ...", and with which rows.


@dataclass(frozen=True)
class RawEdges:
    """A batch of edges as read. Ids are integers or strings, weights numbers or strings."""

    src: pa.Array
    dst: pa.Array
    weight: pa.Array | None
    text: Callable[[int], str] | None = None  # A row as the user wrote it.
    faults: dict[str, Array] = field(default_factory=dict)
    decimal: str | None = None
    carried: pa.Array | None = None
    # If there is one, a negative value here or in ``weight`` says that there is no way in that direction.
    reverse_weight: pa.Array | None = None
    directions: Mapping[str, pa.Array] = field(default_factory=dict)  # Columns by role, for ``Directions``.
    # For other columns of text, by their positions: above 0 if this batch's values look like weights.
    weight_votes: dict[int, int] = field(default_factory=dict)


@dataclass
class Census:
    """What was seen in some rows. Its size does not depend on theirs."""

    rows: int = 0  # Good ones.
    loops: int = 0
    edges: int = 0  # The edges that the rows stand for, without loops. A row may give one in each direction.
    records: int = 0  # The edges and the loops, which are all kept for the machines.
    named: bool = False  # Whether some id is not an integer.
    words: int = 0  # How many ids do not spell an integer.
    word: str = ""  # The first such id.
    floats: int = 0  # How many such ids are whole numbers all the same, such as 7.0.
    needs_64_bits: bool = False  # Whether some id is too large for 32 bits.
    longest_id: int = 1
    accents: frozenset[str] = frozenset()  # The ways in which names write them.
    lightest: float = np.inf
    heaviest: float = 0.0
    digest: int = 0  # A sum of hashes of the rows, and so the same in any order.
    tilt: int = 0  # Hashes of the sources less those of the targets: zero if every row has its opposite.
    ways: Counter[int] = field(default_factory=Counter)  # Rows, good or bad, by the ways that they lead.
    # A sample of the rows. In a directed graph, it is of the two-way streets, as is the sum beside it.
    pairs: Array = field(default_factory=lambda: NO_PAIRS)
    two_way_tilt: int = 0  # Zero if every two-way row has its reverse among the two-way rows.
    faults: dict[str, tuple[int, str]] = field(default_factory=dict)  # How many rows, and the first.
    weight_votes: Counter[int] = field(default_factory=Counter)

    def add(self, other: Census) -> None:
        self.rows += other.rows
        self.loops += other.loops
        self.edges += other.edges
        self.records += other.records
        self.digest = (self.digest + other.digest) % 2**64
        self.tilt = (self.tilt + other.tilt) % 2**64
        self.ways.update(other.ways)
        self.two_way_tilt = (self.two_way_tilt + other.two_way_tilt) % 2**64
        self.pairs = merged_sample(self.pairs, other.pairs)
        self.named |= other.named
        self.words += other.words
        self.word = self.word or other.word
        self.floats += other.floats
        self.weight_votes.update(other.weight_votes)
        self.needs_64_bits |= other.needs_64_bits
        self.accents |= other.accents
        self.longest_id = max(self.longest_id, other.longest_id)
        self.lightest = min(self.lightest, other.lightest)
        self.heaviest = max(self.heaviest, other.heaviest)
        for fault, (count, example) in other.faults.items():
            before, first = self.faults.get(fault, (0, example))
            self.faults[fault] = before + count, first

    @property
    def all_rows(self) -> int:
        return self.rows + self.bad_rows

    @property
    def bad_rows(self) -> int:
        return sum(count for count, _ in self.faults.values())


def check_edges(
    raw: RawEdges, ids_are_text: bool, directions: Directions, with_floats: bool = False
) -> tuple[pa.RecordBatch, Census]:
    """The edges of the good rows as (src, dst, weight), each column in a narrow type; and their census.

    With ``ids_are_text`` the ids come from text, and are taken for integers if they all are written as such.
    ``with_floats`` says that they are known to be whole numbers, some of which are written as floats.
    """
    census = Census(weight_votes=Counter(raw.weight_votes))
    directed = directions.are_kept
    weight, backward, ways, weight_faults = _weights_both_ways(raw, directions)
    good = _good_rows(raw, weight_faults, census)
    src, dst, carried = raw.src, raw.dst, raw.carried
    if not good.all():
        src, dst, weight = src.filter(good), dst.filter(good), weight[good]
        carried = None if carried is None else carried.filter(good)
    if with_floats and not pa.types.is_integer(src.type):
        src, dst = (pa.array(parse_whole_numbers(ids)[0]) for ids in (src, dst))
    src, dst = _narrowest_ids(src, dst, ids_are_text, census)
    census.rows, census.loops = len(src), pc.equal(src, dst).true_count
    census.edges, real_weights = census.rows - census.loops, weight
    if ways is not None:
        census.ways = Counter({way: rows for way, rows in enumerate(np.bincount(ways).tolist()) if rows})
        if directed and "oneway" in raw.directions:
            is_two_way = ways[good] == BOTH
            _note_two_way(src.filter(is_two_way), dst.filter(is_two_way), census)
    if backward is not None:
        arcs = arcs_of(src, dst, weight, backward[good])
        src, dst, weight, real_weights = arcs.src, arcs.dst, arcs.weight, arcs.weight[: arcs.count]
        carried = None if carried is None else carried.take(arcs.rows)
        census.edges = pc.not_equal(src, dst).true_count

    first, second = (_hash_ids(ids, census) for ids in (src, dst))
    census.digest = int(
        hash_rows([first, second, weight] if directed else [first + second, weight], salt("row")).sum()
    )
    census.tilt, census.records = int((first - second).sum()), len(src)
    if not directed:
        census.pairs = pair_keys(first, second)
    census.lightest, census.heaviest = float(real_weights.min(initial=np.inf)), float(weight.max(initial=0))
    # Adding 0.0 turns -0.0 into 0.0.
    columns = {"src": src, "dst": dst, "weight": in_narrowest_type(weight + 0.0)}
    return pa.record_batch(columns | ({} if carried is None else {"carried": carried})), census


def _good_rows(raw: RawEdges, weight_faults: Faults, census: Census) -> Array:
    """Each bad row is counted in ``census``, under its first fault."""
    good = np.ones(len(raw.src), bool)
    for fault, rows in [*raw.faults.items(), *_id_faults(raw.src), *_id_faults(raw.dst), *weight_faults]:
        if (rows := rows & good).any():
            row = int(rows.argmax())
            example = raw.text(row) if raw.text else _row_text(raw, row)
            census.add(Census(faults={fault: (int(rows.sum()), example[:2000])}))
            good &= ~rows
    return good


def _narrowest_ids(
    src: pa.Array, dst: pa.Array, ids_are_text: bool, census: Census
) -> tuple[pa.Array, pa.Array]:
    """The ids as 32-bit integers, 64-bit integers or strings. ``census`` notes which."""
    if ids_are_text and not pa.types.is_integer(src.type):
        (first_ids, first_valid), (second_ids, second_valid) = parse_integers(src), parse_integers(dst)
        if first_valid.all() and second_valid.all():
            src, dst = pa.array(first_ids), pa.array(second_ids)
    if not len(src):
        return src, dst.cast(src.type)
    if pa.types.is_integer(src.type):
        extremes = [value.as_py() for ids in (src, dst) for value in pc.min_max(ids).values()]
        census.needs_64_bits = not -(2**31) <= min(extremes) <= max(extremes) < 2**31
        census.longest_id = max(len(str(value)) for value in extremes)
        kind = pa.int64() if census.needs_64_bits else pa.int32()
        return src.cast(kind, safe=False), dst.cast(kind, safe=False)
    census.named, census.accents = True, _accents(src) | _accents(dst)
    census.longest_id = max(pc.max(pc.binary_length(ids)).as_py() for ids in (src, dst))
    return src.cast(pa.string()), dst.cast(pa.string())


def _accents(names: pa.Array) -> frozenset[str]:
    """Unicode has é as one character and as two. They look alike, but make different ids."""
    if binary_buffers(names)[0].max(initial=0) < 0x80:
        return frozenset()
    ways = {"joined": "[À-ÖØ-öø-ɏ]", "apart": "[\u0300-\u036f]"}
    return frozenset(
        way for way, letters in ways.items() if pc.match_substring_regex(names, letters).true_count
    )


def _hash_ids(ids: pa.Array, census: Census) -> Array:
    """A name that spells an integer hashes as that integer, since a batch of them is stored as integers."""
    if pa.types.is_integer(ids.type):
        return hash_rows([np.array(ids)], salt("id"))
    values, is_integer = parse_integers(ids)
    if not is_integer.all():
        first, words = int(is_integer.argmin()), int((~is_integer).sum())
        # One true word makes all ids names, so the others need not be looked at.
        may_be_floats = parse_whole_numbers(ids[first : first + 1])[1].all()
        floats = int((parse_whole_numbers(ids)[1] & ~is_integer).sum()) if may_be_floats else 0
        census.add(Census(words=words, word=ids[first].as_py(), floats=floats))
    return np.where(is_integer, hash_rows([values], salt("id")), hash_text(*binary_buffers(ids), salt("id")))


def _note_two_way(src: pa.Array, dst: pa.Array, census: Census) -> None:
    ends = [_hash_ids(ids, Census()) for ids in (src, dst)]
    census.pairs = pair_keys(*ends)
    census.two_way_tilt = int((hash_rows(ends, salt("row")) - hash_rows(ends[::-1], salt("row"))).sum())


def _weights_both_ways(
    raw: RawEdges, directions: Directions
) -> tuple[Array, Array | None, Array | None, Faults]:
    """Each row's weight, that of its way back if rows may have one, its ways if it names them, and faults."""
    faults: Faults = []
    forward = np.ones(len(raw.src))
    if raw.weight is not None:
        forward, faults = _weights(raw.weight, raw.decimal, may_be_negative=raw.reverse_weight is not None)
    if raw.reverse_weight is not None:
        backward, more_faults = _weights(raw.reverse_weight, raw.decimal, may_be_negative=True)
        faults += [(f"{fault} for the way back", rows) for fault, rows in more_faults]
        return forward, backward, THERE * (forward >= 0) + BACK * (backward >= 0), faults
    if (ways := directions.ways_of(raw.directions, len(forward))) is None:
        return forward, None, None, faults
    if directions.are_kept:
        faults += [
            ("has a direction that is not understood", ways == UNKNOWN_WORD),
            ("has the direction T or F, which may mean yes or no, or backward or forward", ways == AMBIGUOUS),
        ]
        return np.where(ways & THERE, forward, -1), np.where(ways & BACK, forward, -1), ways, faults
    if ways.all():
        return forward, None, ways, faults
    return np.where(ways, forward, -1), np.full(len(ways), -1.0), ways, faults


def _weights(column: pa.Array, decimal: str | None, may_be_negative: bool) -> tuple[Array, Faults]:
    is_text = not pa.types.is_floating(column.type)
    values = parse_weights(column, decimal) if is_text else column.to_numpy(zero_copy_only=False)
    if not len(values) or (values.min() >= 0 and values.max() < np.inf):
        return values, []
    has_commas = is_text and pc.match_substring_regex(column, r"\d,\d").true_count
    advice = f" (name the decimal mark with {option('decimal')})" if has_commas else ""
    return values, [
        ("has no weight", _is_missing(column)),
        ("has a negative weight", (values < 0) & (not may_be_negative)),
        ("has an infinite weight", np.isinf(values)),
        ("has a weight that is not a number" + advice, np.isnan(values)),
    ]


def _id_faults(ids: pa.Array) -> Faults:
    if pa.types.is_integer(ids.type):
        return [("lacks a vertex id", _is_missing(ids))] if ids.null_count else []
    data, offsets = binary_buffers(ids)
    faults = [
        ("lacks a vertex id", _is_missing(ids)),
        (f"has a vertex id of more than {LONGEST_ID} bytes", np.diff(offsets) > LONGEST_ID),
    ]
    if not data[offsets[0] : offsets[-1]].all():
        faults.append(
            ("has a zero byte in a vertex id", np.array(pc.match_substring(ids, "\0").fill_null(False)))
        )
    return faults


def _is_missing(values: pa.Array) -> Array:
    missing = values.is_null().to_numpy(zero_copy_only=False)
    if pa.types.is_string(values.type) or pa.types.is_large_string(values.type):
        return missing | (np.diff(binary_buffers(values)[1]) == 0)
    return missing


def _row_text(raw: RawEdges, row: int) -> str:
    values = {"src": raw.src, "dst": raw.dst} | ({} if raw.weight is None else {"weight": raw.weight})
    values |= {} if raw.reverse_weight is None else {"reverse": raw.reverse_weight}
    return ", ".join(f"{name}={column[row].as_py()!r}" for name, column in values.items())
