"""What was seen in some rows. Its size does not depend on theirs."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from spanhop_spark.read._reverses import PairSample

_MOST_STRANGE_WORDS = 8
_COUNTS = ("rows", "loops", "edges", "records", "doubled")
_HASHES = ("digest", "tilt", "weighted_tilt", "carried_tilt", "two_way_tilt")
_COUNTERS = ("spellings", "ways", "direction_words", "weight_votes", "carried_words")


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
