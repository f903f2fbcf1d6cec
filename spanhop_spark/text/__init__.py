"""Delimited text, read with no Spark: for edge lists on the executors, and for a query's pairs."""

from spanhop_spark.text._column_names import (
    id_column,
    id_space,
    is_row_label,
    known_ends,
    simplify,
    value_columns,
)
from spanhop_spark.text._columns import (
    Choice,
    Columns,
    choose_columns,
    column_options,
    end_options,
    find_column,
    refuse_id_spaces,
    unused_column_warnings,
)
from spanhop_spark.text._encoding import decode_lines, detect_encoding, is_wide, split_lines
from spanhop_spark.text._fields import BLANKS, split, split_all
from spanhop_spark.text._numbers import (
    decimal_mark,
    holds_quantities,
    is_number,
    parse_integers,
    parse_optional_numbers,
    parse_weights,
    parse_whole_numbers,
    whole_floats,
)
from spanhop_spark.text._objects import BARE, MISSING, read_objects
from spanhop_spark.text._quotes import join_rows_in_batches
from spanhop_spark.text._rows import (
    LONGEST_LINE,
    UNCLOSED,
    LineReader,
    Rows,
    decode_within_limit,
    line_too_long,
    text_at,
)
from spanhop_spark.text._sniff import COMMENT_MARKS, Dialect, HeaderInDoubt, Sample, sniff
