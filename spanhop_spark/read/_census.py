"""What was seen in some rows, in a size that does not depend on theirs; and whether they lead both ways."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from spanhop_spark.arrays import Array, Records, hash_rows, order, run_starts, salt
from spanhop_spark.rounds import Table, aggregate

_SAMPLE = 2048  # Keys.
_ONE = np.uint64(1)
# With less than these shares of the pairs, or a single pair, a kind is taken for an accident.
_LEAST_TWO_WAY, _LEAST_ONE_WAY = 0.02, 0.005
_MOST_STRANGE_WORDS = 8
_COUNTS = ("rows", "loops", "edges", "records", "doubled")
_HASHES = ("digest", "tilt", "weighted_tilt", "carried_tilt", "two_way_tilt")
_COUNTERS = ("spellings", "ways", "direction_words", "weight_votes", "carried_words")


def pair_keys(first: Array, second: Array) -> Array:
    """From the hashes of each row's ends: a hash of its pair, whose last bit is the row's direction."""
    return (first + second) << _ONE | (first < second)


def tilt_of(first: Array, second: Array, *values: Array) -> int:
    """A sum of hashes that is zero if every row has a reverse with the same ``values``."""
    there, back = (hash_rows([*ends, *values], salt("row")) for ends in ((first, second), (second, first)))
    return int((there - back).sum())


@dataclass(frozen=True)
class PairSample:
    """The pairs with the least hashes. A row and its reverse are in it together, whoever has read them."""

    keys: Array = field(default_factory=lambda: np.empty(0, np.uint64))

    @classmethod
    def of(cls, first: Array, second: Array) -> PairSample:
        """A sample that is still to be added to another, which cuts it to size."""
        return cls(pair_keys(first, second)[first != second])

    def __add__(self, other: PairSample) -> PairSample:
        keys = other.keys[other.keys < self.keys[-1]] if len(self.keys) == _SAMPLE else other.keys
        if not len(keys):
            return self
        keys = np.sort(np.concatenate([self.keys, keys]))
        return PairSample(keys[np.append(True, keys[1:] != keys[:-1])][:_SAMPLE].copy())

    def counts(self) -> tuple[int, int]:
        """How many pairs are listed one way alone, and how many both ways."""
        pairs = self.keys >> _ONE
        if len(pairs) == _SAMPLE:  # The last pair may have lost its reverse.
            pairs = pairs[pairs < pairs[-1]]
        two_way = int(np.count_nonzero(pairs[1:] == pairs[:-1]))
        return len(pairs) - 2 * two_way, two_way

    def one_way_share(self) -> float:
        """The share of the pairs that are listed one way alone; 0 unless many are, and many both ways."""
        one_way, two_way = self.counts()
        total = one_way + two_way
        if two_way < max(2, _LEAST_TWO_WAY * total) or one_way < max(2, _LEAST_ONE_WAY * total):
            return 0.0
        return one_way / total


def lightest_each_way(edges: Table) -> Table:
    """For each two ends, ``low`` and ``high``, the least weight ``up`` and ``down``. Infinity is no edge."""

    def as_pairs(e: Records) -> Records:
        return Records(
            low=np.minimum(e.src, e.dst),
            high=np.maximum(e.src, e.dst),
            up=np.where(e.src < e.dst, e.weight, np.inf),
            down=np.where(e.src > e.dst, e.weight, np.inf),
        )[e.src != e.dst]

    def least(pairs: Records) -> Records:
        if not len(pairs):
            return pairs
        pairs = pairs[order([pairs.low, pairs.high])]
        starts = run_starts([pairs.low, pairs.high])
        up, down = (np.minimum.reduceat(weights, starts) for weights in (pairs.up, pairs.down))
        return pairs[starts].assign(up=up, down=down)

    pairs = edges.map(as_pairs)
    return aggregate(pairs, ("low", "high"), pairs.map(least), least).table()


def count_unequal_ways(edges: Table) -> tuple[int, int]:
    """How many pairs have an edge one way alone, and how many have a lighter edge one way than back."""

    def count(pairs: Records) -> dict[str, int]:
        is_one_way = np.isinf(pairs.up) | np.isinf(pairs.down)
        return {"one_way": is_one_way.sum(), "uneven": (~is_one_way & (pairs.up != pairs.down)).sum()}

    counts = lightest_each_way(edges).tally(count)
    with edges.machines.step("compare the directions"):
        edges.machines.run(counts)
    return counts["one_way"], counts["uneven"]


@dataclass
class Census:
    rows: int = 0  # Good ones.
    loops: int = 0
    edges: int = 0  # The edges that the rows stand for, without loops. A row may give one in each direction.
    doubled: int = 0  # The rows that have given two.
    records: int = 0  # The edges and the loops, which are all kept for the machines.
    faults: dict[str, tuple[int, str]] = field(default_factory=dict)  # How many rows, and the first.
    causes: dict[str, str] = field(default_factory=dict)  # The likely one of each fault.
    lightest: float = np.inf
    heaviest: float = 0.0
    digest: int = 0  # A sum of hashes of the rows, and so the same in any order.

    named: bool = False  # Whether some id is not an integer.
    # The ids that are no integers: a "float" such as 7.0, another "number", a word for "none", or a "word".
    spellings: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)  # The first id of each spelling.
    needs_64_bits: bool = False  # Whether some id is too large for 32 bits.
    longest_id: int = 1
    accents: frozenset[str] = frozenset()  # The ways in which names write them.

    tilt: int = 0  # Hashes of the sources less those of the targets: zero if as many edges enter as leave.
    # Each is zero if every edge has a reverse: one of its weight, and one with its carried numbers.
    weighted_tilt: int = 0
    carried_tilt: int = 0
    pairs: PairSample = field(default_factory=PairSample)
    ways: Counter[int] = field(default_factory=Counter)  # Rows, good or bad, by the ways that they lead.
    direction_words: Counter[str] = field(default_factory=Counter)  # Those that can have a meaning.
    strange_words: tuple[str, ...] = ()  # A few of the others.
    # The rows that a column calls two-way, and those that are so because their cell is empty.
    two_way_pairs: PairSample = field(default_factory=PairSample)
    blank_pairs: PairSample = field(default_factory=PairSample)
    two_way_tilt: int = 0  # Of both kinds.

    # By the position of a column of text: above 0 if it looks like weights.
    weight_votes: Counter[int] = field(default_factory=Counter)
    carried_words: Counter[int] = field(default_factory=Counter)  # By carried column: cells of no number.

    def add(self, other: Census) -> None:
        for name in _COUNTS:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        for name in _HASHES:
            setattr(self, name, (getattr(self, name) + getattr(other, name)) % 2**64)
        for name in _COUNTERS:
            getattr(self, name).update(getattr(other, name))
        self.pairs += other.pairs
        self.two_way_pairs += other.two_way_pairs
        self.blank_pairs += other.blank_pairs
        self.strange_words = tuple(sorted({*self.strange_words, *other.strange_words}))[:_MOST_STRANGE_WORDS]
        self.examples = other.examples | self.examples
        self.causes |= other.causes
        self.named |= other.named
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
