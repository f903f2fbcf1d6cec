"""The size above which a table of distances is written only on request."""

from spanhop_spark.common import format_size
from spanhop_spark.errors import InputError, option

_ENORMOUS = 10**9  # Distances.
_BYTES_EACH = 12  # About, in Parquet.


def refuse_if_enormous(sources: int, targets: int, allowed: bool) -> None:
    if (count := sources * targets) > _ENORMOUS and not allowed:
        raise InputError(
            f"{sources:,} sources by {targets:,} targets are {count:,} distances, about "
            f"{format_size(count * _BYTES_EACH)}; name fewer with {option('sources')}, "
            f"or pass {option('allow_large', True)} to go on"
        )
