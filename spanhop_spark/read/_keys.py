"""Between the user's ids and the integer keys that the algorithms work on.

An integer id is its own key. A name's key is a hash, so that no round is needed to find it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays import Array, hash_text, match, salt
from spanhop_spark.arrays.arrow import binary_buffers


@dataclass(frozen=True)
class ShortKeys:
    """Keys of 32 bits, which make edges a third smaller: the first ``bits`` of each hash.

    The few hashes that would share a key with a smaller one are listed, and get the keys -1, -2 and so on.
    """

    bits: int
    displaced: Array

    @staticmethod
    def bits_for(names: int) -> int | None:
        """Enough bits to displace about 2,000 hashes at most; None if that is more than a key has."""
        bits = max(16, 2 * names.bit_length() - 12)
        return bits if bits < 32 else None

    def of(self, hashes: Array) -> Array:
        keys = (hashes.view(np.uint64) >> np.uint64(64 - self.bits)).astype(np.int32)
        own = match([self.displaced], [hashes]).spread(-np.arange(1, len(self.displaced) + 1, dtype=np.int32))
        return np.where(own < 0, own, keys)


@dataclass(frozen=True)
class Keys:
    named: bool
    needs_64_bits: bool
    longest_id: int
    attempt: int = 0  # Goes up if two names have one 64-bit hash.
    short: ShortKeys | None = None

    @property
    def dtype(self) -> np.dtype:
        is_64_bits = self.short is None if self.named else self.needs_64_bits
        return np.dtype(np.int64 if is_64_bits else np.int32)

    def next_attempt(self) -> Keys:
        return replace(self, attempt=self.attempt + 1)

    def of(self, ids: pa.Array) -> Array:
        if not self.named:
            return ids.to_numpy().astype(self.dtype)
        hashes = hash_text(*binary_buffers(as_names(ids)), salt("key", self.attempt)).view(np.int64)
        return self.short.of(hashes) if self.short else hashes


def as_names(ids: pa.Array) -> pa.Array:
    """Among names, an id that was read as an integer is the text that spelled it."""
    return ids.cast(pa.string()) if pa.types.is_integer(ids.type) else ids
