"""What every folder uses: records, sorting, grouping, hashing, compiling, and sizes and counts in words."""

from typing import TYPE_CHECKING

from spanhop_spark.common._lazy import on_first_use

__all__ = [
    "FORMATS",
    "SECONDS_BETWEEN_REPORTS",
    "AnyArray",
    "Array",
    "Id",
    "ProgressClock",
    "Records",
    "as_int64",
    "as_integer",
    "as_name",
    "binary_buffers",
    "coin",
    "compiled",
    "compiled_in_any_order",
    "compiled_in_place",
    "compiled_inline",
    "concatenate",
    "cores",
    "count",
    "duration_in_words",
    "exponential",
    "for_each",
    "for_these_types",
    "format_named",
    "format_size",
    "from_buffers",
    "from_fixed_width",
    "group_by_bin",
    "hash_rows",
    "hash_text",
    "in_narrowest_type",
    "integer_at",
    "integer_type",
    "is_uuid",
    "item_bytes",
    "locate",
    "look_up",
    "match",
    "minima",
    "minima_of_runs",
    "narrowest_among",
    "on_first_use",
    "order",
    "order_of_runs",
    "parse_size",
    "per_thread",
    "places_in_runs",
    "printable",
    "ranks",
    "ranks_of_rows",
    "read_only",
    "real_at",
    "rounded_up",
    "row_type",
    "run_starts",
    "salt",
    "scatter",
    "to_fixed_width",
    "type_name",
    "types_that_hold",
    "uniform",
    "uuids_as_text",
    "vertex_at",
]

if TYPE_CHECKING:
    from spanhop_spark.common._any_array import (
        AnyArray,
        integer_at,
        item_bytes,
        read_only,
        real_at,
        vertex_at,
    )
    from spanhop_spark.common._arrow import binary_buffers, from_buffers, from_fixed_width, to_fixed_width
    from spanhop_spark.common._compiled import (
        Array,
        as_int64,
        compiled,
        compiled_in_any_order,
        compiled_in_place,
        compiled_inline,
        for_these_types,
    )
    from spanhop_spark.common._formats import FORMATS, format_named
    from spanhop_spark.common._grouping import look_up, match, minima, minima_of_runs
    from spanhop_spark.common._hashing import coin, exponential, hash_rows, hash_text, salt, uniform
    from spanhop_spark.common._ids import Id, as_integer, as_name
    from spanhop_spark.common._narrow_types import (
        in_narrowest_type,
        integer_type,
        narrowest_among,
        types_that_hold,
    )
    from spanhop_spark.common._ordering import (
        group_by_bin,
        locate,
        order,
        order_of_runs,
        places_in_runs,
        ranks,
        ranks_of_rows,
        row_type,
        run_starts,
        scatter,
    )
    from spanhop_spark.common._progress import SECONDS_BETWEEN_REPORTS, ProgressClock
    from spanhop_spark.common._records import Records, concatenate
    from spanhop_spark.common._sizes import format_size, parse_size
    from spanhop_spark.common._threads import cores, for_each, per_thread
    from spanhop_spark.common._uuids import is_uuid, uuids_as_text
    from spanhop_spark.common._words import count, duration_in_words, printable, rounded_up, type_name
else:
    __getattr__ = on_first_use(
        __name__,
        __all__,
        [
            "._words",
            "._sizes",
            "._ids",
            "._formats",
            "._compiled",
            "._threads",
            "._progress",
            "._any_array",
            "._narrow_types",
            "._grouping",
            "._hashing",
            "._ordering",
            "._records",
            "._arrow",
            "._uuids",
        ],
    )
