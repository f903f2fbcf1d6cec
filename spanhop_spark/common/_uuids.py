"""UUIDs as ids. They are names, in their usual spelling."""

import numpy as np
import pyarrow as pa

from spanhop_spark.common._arrow import from_buffers

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_DASHES = (8, 12, 16, 20)  # The digits before which they stand.


def is_uuid(kind: pa.DataType | None) -> bool:
    return getattr(kind, "extension_name", None) == "arrow.uuid"


def uuids_as_text(column: pa.Array) -> pa.Array:
    stored = column.storage
    content = np.frombuffer(stored.buffers()[1] or b"", np.uint8, 16 * len(stored), 16 * stored.offset)
    digits = _DIGITS[np.column_stack([content >> 4, content & 15])].reshape(-1, 32)
    spelled = np.insert(digits, _DASHES, ord("-"), axis=1)
    text = from_buffers(spelled.ravel(), np.arange(len(stored) + 1) * 36).cast(pa.string())
    return text.take(pa.array(np.arange(len(stored)), mask=np.array(stored.is_null())))
