"""Text, read with no Spark: its encoding, fields and numbers, and what the names of columns say."""

from spanhop_spark.text._column_names import (
    are_turned,
    axis_of,
    backward_names,
    direction_kind,
    id_space,
    is_a_lone_end,
    is_coordinate_name,
    is_count_name,
    is_label_name,
    is_measure_name,
    is_place_id_name,
    is_row_label,
    is_weight_name,
    known_ends,
    likely_ends,
    reverse_names,
    simplify,
    two_ends,
    vertex_name_rank,
)
from spanhop_spark.text._encoding import decode, decode_lines, encoding_of, split_lines
from spanhop_spark.text._fields import BLANKS, join_rows_in_batches, split, split_all
from spanhop_spark.text._numbers import (
    NO_VALUE,
    decimal_mark,
    holds_quantities,
    is_number,
    parse_integers,
    parse_optional_numbers,
    parse_weights,
    parse_whole_numbers,
    whole_floats,
)
from spanhop_spark.text._objects import BARE, read_objects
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
