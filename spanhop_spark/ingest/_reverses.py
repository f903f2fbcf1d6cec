"""Whether rows look directed: some pairs of vertices are listed both ways, and others one way alone.

A sample tells. It has the pairs with the least hashes, so a row and its reverse are in it together, whichever
executors read them, and it does not depend on the order of the rows.
"""

from __future__ import annotations

import numpy as np

from spanhop_spark.common import Array

NO_PAIRS = np.empty(0, np.uint64)
_SAMPLE = 2048  # Keys.
_ONE = np.uint64(1)
# With less than these shares of the pairs, or a single pair, a kind is taken for an accident.
_LEAST_TWO_WAY, _LEAST_ONE_WAY = 0.02, 0.005


def pair_keys(first: Array, second: Array) -> Array:
    """From the hashes of each row's ends: a hash of its pair, whose last bit is the row's direction."""
    return ((first + second) << _ONE | (first < second))[first != second]


def merged_sample(sample: Array, keys: Array) -> Array:
    if len(sample) == _SAMPLE:
        keys = keys[keys < sample[-1]]
    if not len(keys):
        return sample
    keys = np.sort(np.concatenate([sample, keys]))
    return keys[np.append(True, keys[1:] != keys[:-1])][:_SAMPLE].copy()


def count_pairs(sample: Array) -> tuple[int, int]:
    """How many pairs are listed one way alone, and how many both ways."""
    pairs = sample >> _ONE
    if len(sample) == _SAMPLE:  # The last pair may have lost its reverse.
        pairs = pairs[pairs < pairs[-1]]
    two_way = int(np.count_nonzero(pairs[1:] == pairs[:-1]))
    return len(pairs) - 2 * two_way, two_way


def one_way_share(sample: Array) -> float:
    """The share of the pairs that are listed one way alone; 0 if the rows do not look directed."""
    one_way, two_way = count_pairs(sample)
    total = one_way + two_way
    if two_way < max(2, _LEAST_TWO_WAY * total) or one_way < max(2, _LEAST_ONE_WAY * total):
        return 0.0
    return one_way / total
