"""Arrow's strings and UUIDs as NumPy arrays, and back, with no Python object for each."""

import numpy as np
import pyarrow as pa

from spanhop_spark.arrays._compiled import Array

_DIGITS = np.frombuffer(b"0123456789abcdef", np.uint8)
_DASHES = (8, 12, 16, 20)  # The digits before which they stand.


def binary_buffers(array: pa.Array) -> tuple[Array, Array]:
    """The bytes of a string or binary array, and where each value starts and the last ends."""
    _, offsets, data = array.buffers()
    is_large = pa.types.is_large_binary(array.type) or pa.types.is_large_string(array.type)
    starts = np.frombuffer(offsets if len(array) else bytes(8), np.int64 if is_large else np.int32)
    content = np.frombuffer(data or b"", np.uint8)
    content.flags.writeable = False  # One type for the compiled loops, whoever made the buffer.
    first = array.offset if len(array) else 0
    return content, starts[first : first + len(array) + 1].astype(np.int64)


def from_buffers(data: Array, offsets: Array, kind: pa.DataType | None = None) -> pa.Array:
    """The opposite of ``binary_buffers``. The bytes are not checked to be UTF-8."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(kind or pa.large_string(), len(offsets) - 1, buffers)


def to_fixed_width(array: pa.Array, width: int) -> Array:
    """The values padded with zero bytes, which is how records hold text."""
    data, offsets = binary_buffers(array)
    padded = np.zeros((len(array), width), np.uint8)
    padded[np.arange(width) < np.diff(offsets)[:, None]] = data[offsets[0] : offsets[-1]]
    return padded.view(f"S{width}").ravel()


def from_fixed_width(
    column: Array, lengths: Array | None = None, kind: pa.DataType | None = None
) -> pa.Array:
    """Without ``lengths``, zero bytes at the end of a value are taken for padding."""
    lengths = np.char.str_len(column) if lengths is None else lengths
    padded = np.ascontiguousarray(column).view(np.uint8).reshape(len(column), column.itemsize)
    offsets = np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])
    return from_buffers(padded[np.arange(column.itemsize) < lengths[:, None]], offsets, kind)


def is_uuid(kind: pa.DataType | None) -> bool:
    return getattr(kind, "extension_name", None) == "arrow.uuid"


def uuids_as_text(column: pa.Array) -> pa.Array:
    stored = column.storage
    content = np.frombuffer(stored.buffers()[1] or b"", np.uint8, 16 * len(stored), 16 * stored.offset)
    digits = _DIGITS[np.column_stack([content >> 4, content & 15])].reshape(-1, 32)
    spelled = np.insert(digits, _DASHES, ord("-"), axis=1)
    text = from_buffers(spelled.ravel(), np.arange(len(stored) + 1) * 36).cast(pa.string())
    return text.take(pa.array(np.arange(len(stored)), mask=np.array(stored.is_null())))
