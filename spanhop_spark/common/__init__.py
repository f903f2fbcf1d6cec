"""What every folder uses, and what loads at once: words for messages, ids, and threads."""

from spanhop_spark.common._progress import Step, progress, without_a_bar
from spanhop_spark.common._threads import cores, for_each, in_order, interruptibly, per_thread
from spanhop_spark.common._tuning import TUNING, seconds_for_optional_steps
from spanhop_spark.common._words import (
    count,
    duration_in_words,
    format_size,
    parse_size,
    printable,
    rounded_up,
    type_name,
)
