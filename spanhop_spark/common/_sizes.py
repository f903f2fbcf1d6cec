"""Byte counts as people write them: ``64KB``, ``1.5GB``, in powers of 1024."""

import math
import numbers
import re

from spanhop_spark.errors import InputError

_UNITS = ("B", "KB", "MB", "GB", "TB", "PB")
_SIZE = re.compile(r"\s*(\d+\.?\d*|\.\d+)\s*(?:([KMGTP])i?)?B?\s*", re.IGNORECASE)


def parse_size(size: int | str) -> int:
    """Return the bytes that ``size`` stands for."""
    if isinstance(size, numbers.Integral) and not isinstance(size, bool):
        count = int(size)
    elif isinstance(size, str) and (match := _SIZE.fullmatch(size)):
        count = int(float(match[1]) * 1024 ** "BKMGTP".index((match[2] or "B").upper()))
    else:
        raise InputError(f"{size!r} is not a size; write it like 64KB, 32MB or 2GB")
    if count <= 0:
        raise InputError(f"a size must be more than zero, not {size!r}")
    return count


def format_size(count: float) -> str:
    """Write ``count`` to a tenth of its unit, rounded up so that a size we advise is never too small."""
    power = min(max(int(count).bit_length() - 1, 0) // 10, len(_UNITS) - 1)
    return f"{math.ceil(count * 10 / 1024**power) / 10:g}{_UNITS[power]}"
