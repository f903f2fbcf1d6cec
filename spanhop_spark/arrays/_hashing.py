"""Hashes, and randomness made of hashes.

A random choice is a hash of (seed, step, id). It then comes out the same on every machine and in
every retry, and needs no message to be agreed on.
"""

import hashlib
import math
from collections.abc import Sequence

import numpy as np

from spanhop_spark.arrays._compiled import Array, compiled


def salt(*step: object) -> np.uint64:
    """A 64-bit value that stands for a seed and a step of an algorithm."""
    text = "/".join(map(str, step)).encode()
    return np.uint64(int.from_bytes(hashlib.blake2b(text, digest_size=8).digest(), "little"))


@compiled
def mix(bits: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser: a bijection in which every input bit reaches every output bit."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@compiled
def _unit(identifier: int, step: np.uint64) -> float:
    bits = mix(np.uint64(np.int64(identifier)) * np.uint64(0x9E3779B97F4A7C15) + step)
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@compiled
def uniform(ids: Array, step: np.uint64) -> Array:
    """A number in [0, 1) for each id."""
    draws = np.empty(len(ids))
    for i in range(len(ids)):
        draws[i] = _unit(ids[i], step)
    return draws


def exponential(ids: Array, step: np.uint64, mean: float, limit: float) -> Array:
    """Exponential, given that it is below ``limit``. It has few enough bits to be exact as a float32."""
    draws = -mean * np.log1p(uniform(ids, step) * math.expm1(-limit / mean))
    quantum = 2.0 ** (math.frexp(limit)[1] - 23)
    return np.minimum(np.floor(draws / quantum), math.ceil(limit / quantum) - 1) * quantum


@compiled
def coin(ids: Array, step: np.uint64, probability: float) -> Array:
    """``uniform(ids, step) < probability``, without the array between."""
    heads = np.empty(len(ids), np.bool_)
    for i in range(len(ids)):
        heads[i] = _unit(ids[i], step) < probability
    return heads


@compiled
def _absorb(hashes: Array, words: Array) -> None:
    for i in range(len(hashes)):
        hashes[i] = mix(hashes[i] ^ np.uint64(np.int64(words[i]))) + np.uint64(0x9E3779B97F4A7C15)


@compiled
def hash_text(data: Array, offsets: Array, step: np.uint64) -> Array:
    """A 64-bit hash of each byte string ``data[offsets[i]:offsets[i + 1]]``."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for i in range(len(hashes)):
        state = mix(step + np.uint64(offsets[i + 1] - offsets[i]))
        for start in range(offsets[i], offsets[i + 1], 8):
            word = np.uint64(0)
            for position in range(start, min(start + 8, offsets[i + 1])):
                word = word << np.uint64(8) | np.uint64(data[position])
            state = mix(state ^ word) + step
        hashes[i] = state
    return hashes


def hash_rows(columns: Sequence[Array], step: np.uint64) -> Array:
    """A 64-bit hash of each row. An integer hashes the same whatever its width."""
    hashes = np.full(len(columns[0]), step)
    for column in columns:
        if column.dtype.kind == "S":
            offsets = np.arange(len(column) + 1) * column.itemsize
            column = hash_text(np.ascontiguousarray(column).view(np.uint8), offsets, step)
        elif column.dtype.kind == "f":
            column = (column.astype(np.float64) + 0.0).view(np.int64)  # Adding 0.0 turns -0.0 into 0.0.
        _absorb(hashes, column if column.dtype == np.int32 else column.astype(np.int64, copy=False))
    return hashes
