"""Whether rows are listed in both directions: by a sample, or exactly."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from spanhop_spark.arrays import Array, Records, hash_rows, order, run_starts, salt
from spanhop_spark.rounds import Table, aggregate

_SAMPLE = 2048  # Keys.
_ONE = np.uint64(1)
# With less than these shares of the pairs, or a single pair, a kind is taken for an accident.
_LEAST_TWO_WAY, _LEAST_ONE_WAY = 0.02, 0.005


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
