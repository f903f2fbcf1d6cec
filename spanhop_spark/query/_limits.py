"""The most vertices that an index can have, and the size above which a table is written only on request."""

from spanhop_spark.common import format_size
from spanhop_spark.errors import InputError, option

_MOST_VERTICES = 2**31 - 1  # Their numbers are 32-bit integers.
_ENORMOUS = 10**9  # Distances.
_BYTES_EACH = 12  # About, in Parquet.


def refuse_too_many_vertices(vertices: int) -> None:
    if vertices > _MOST_VERTICES:
        raise InputError(
            f"the graph has {vertices:,} vertices, and an index can have at most {_MOST_VERTICES:,}; "
            "sssp has no such limit"
        )


def refuse_if_enormous(sources: int, targets: int, allowed: bool) -> None:
    if (count := sources * targets) > _ENORMOUS and not allowed:
        raise InputError(
            f"{sources:,} sources by {targets:,} targets are {count:,} distances, about "
            f"{format_size(count * _BYTES_EACH)}; name fewer with {option('sources')}, "
            f"or pass {option('allow_large', True)} to go on"
        )
