"""Which two columns hold the ends of an edge or of a pair."""

from __future__ import annotations

from collections.abc import Sequence

from spanhop_spark.errors import InputError, option
from spanhop_spark.read._table import InputTable
from spanhop_spark.read.roles._columns import end_options, find_column, listing, refuse_a_repeated_name
from spanhop_spark.read.roles._doubts import refuse_doubtful_ends
from spanhop_spark.settings import Choice
from spanhop_spark.text import (
    are_turned,
    direction_kind,
    is_a_lone_end,
    is_row_label,
    is_weight_name,
    likely_ends,
)


def ends_of(table: InputTable, choice: Choice) -> tuple[int, int]:
    """A table of pairs has the ``choice`` of an unweighted graph."""
    src, dst, weight = (
        find_column(table, wanted) if wanted else None for wanted in (choice.src, choice.dst, choice.weight)
    )
    if src is None or dst is None:
        usual = [end for end in _usual_ends(table, weight, choice) if end not in (src, dst, weight)]
        if len(usual) != [src, dst].count(None):
            raise InputError(
                f"{table.name}: it is not clear which columns are the two ends; {listing(table)}. "
                f"Name them with {end_options()}"
            )
        for end in () if table.ends else usual:
            refuse_a_repeated_name(table, end, "src")
        src = usual.pop(0) if src is None else src
        dst = usual.pop(0) if dst is None else dst
    if len({src, dst, weight}) < 3:
        settings = end_options() if src == dst else f"{option('weight')} and the ends"
        raise InputError(f"{table.name}: {settings} must be different columns")
    if table.ends and {src, dst} != {*table.ends}:
        raise InputError(f"{table.name}: its format says what an edge's ends are; drop {end_options()}")
    if not (table.ends or choice.src or choice.dst):
        refuse_doubtful_ends(table, (src, dst), choice)
    return src, dst


def _usual_ends(table: InputTable, weight: int | None, choice: Choice) -> Sequence[int]:
    """The ends that the format, the names or the order give; none if those leave doubt."""
    names, width = table.names, len(table.fields)
    if table.ends:
        return table.ends
    if width < 2:
        raise InputError(f"{table.name} has one column, but two ends are needed; is it in another format?")
    if not table.has_header:
        is_clear = width <= 3 or weight == 2 or choice.unweighted or table.weight == 2
        return [i for i in range(width) if i != weight][:2] if is_clear else ()
    if likely := likely_ends(names):
        return likely[0] if len(likely) == 1 or likely[0] == (0, 1) else ()
    rest = [
        i for i, name in enumerate(names) if not (i == weight or is_weight_name(name) or direction_kind(name))
    ]
    if len(rest) != 2:
        rest = [i for i in rest if not is_row_label(names[i])]
    if are_numbered([names[i] for i in rest]):
        return rest[:2]
    if len(rest) != 2:
        return ()
    first, second = (names[i] for i in rest)
    # In "target,distance,opened" an end is missing, and the column beyond the weight is no stand-in.
    if rest[1] > rest[0] + 1 and is_a_lone_end(first, second):
        return ()
    return rest[::-1] if are_turned(first, second) else rest


def are_numbered(names: Sequence[str]) -> bool:
    """Whether these are the names that pandas gives to two or three columns that had none."""
    return list(names) in (["0", "1"], ["0", "1", "2"])
