"""NumPy columns and compiled loops: records, sorting, grouping and hashing. ``arrow`` converts strings."""

from spanhop_spark.arrays._any_array import (
    AnyArray,
    in_narrowest_type,
    integer_at,
    integer_type,
    item_bytes,
    narrowest_among,
    prefetch,
    prefetch_items,
    read_only,
    real_at,
    types_that_hold,
    vertex_at,
)
from spanhop_spark.arrays._compiled import (
    Array,
    as_int64,
    compiled,
    compiled_in_any_order,
    compiled_in_place,
    compiled_inline,
    for_these_types,
)
from spanhop_spark.arrays._grouping import look_up, match, minima, minima_of_runs
from spanhop_spark.arrays._hashing import coin, exponential, hash_rows, hash_text, salt, uniform
from spanhop_spark.arrays._ordering import (
    as_bits,
    as_integers,
    group_by_bin,
    left_in_runs,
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
from spanhop_spark.arrays._records import Records, concatenate, sums_by_key
