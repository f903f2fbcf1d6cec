"""Between the user's ids and the integer keys that the algorithms work on.

An integer id is its own key. A name's key is a 64-bit hash, so that no round is needed to find it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from spanhop_spark._arrow import binary_buffers
from spanhop_spark._compiled import Array
from spanhop_spark.mpc._hashing import hash_text, salt


@dataclass(frozen=True)
class Keys:
    named: bool
    wide: bool
    longest_id: int
    attempt: int = 0  # Goes up if two names hash to one key.

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.int64 if self.named or self.wide else np.int32)

    def next_attempt(self) -> Keys:
        return replace(self, attempt=self.attempt + 1)

    def of(self, ids: pa.Array) -> Array:
        if not self.named:
            return ids.to_numpy().astype(self.dtype)
        return hash_text(*binary_buffers(as_names(ids)), salt("key", self.attempt)).view(np.int64)


def as_names(ids: pa.Array) -> pa.Array:
    """Among names, an id that was read as an integer is the text that spelled it."""
    return ids.cast(pa.string()) if pa.types.is_integer(ids.type) else ids
