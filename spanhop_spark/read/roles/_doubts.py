"""What in a table's first rows suggests that a column does not have the role that its position gives it."""

from __future__ import annotations

import re

from spanhop_spark.errors import InputError, option
from spanhop_spark.graph import as_integer
from spanhop_spark.read._table import InputTable
from spanhop_spark.read.roles._columns import as_setting, counts_the_rows, end_options, holds_numbers
from spanhop_spark.settings import Choice
from spanhop_spark.text import BLANKS, is_measure_name, is_number

# From 1985 to 2100, in seconds, milliseconds, microseconds or nanoseconds.
_UNIX_TIMES = [(5 * 10**8 * unit, 41 * 10**8 * unit) for unit in (1, 10**3, 10**6, 10**9)]


def refuse_doubtful_ends(table: InputTable, ends: tuple[int, int], choice: Choice) -> None:
    """For ends that the user has not named."""
    if table.has_header or ends != (0, 1) or len(table.fields) < 3 or not table.sample(0):
        return
    doubt = _by_the_comment(table) or _fraction_for_an_end(table)
    if not (doubt or choice.weight):
        doubt = _kind_between_the_ends(table, choice) or _row_numbers(table)
    if doubt:
        raise InputError(
            f"{table.name}: {doubt}. If the first two columns are the ends, pass {end_options(1, 2)}"
        )


def refuse_a_doubtful_weight(table: InputTable, weight: int) -> None:
    """For a column of a table with no header, which the user has not named."""
    values = table.sample(weight)
    times = [int(text.partition(".")[0]) for text in values if re.fullmatch(r"\d{9,19}(\.\d*)?", text)]

    if table.no_length:
        doubt = table.no_length
    elif any(sum(low <= each <= high for each in times) > 0.9 * len(values) for low, high in _UNIX_TIMES):
        doubt = "looks like Unix times"
    elif table.comment and not is_measure_name(table.comment[weight]):
        doubt = f"is {table.comment[weight]}, by the comment above it"
    else:
        return
    raise InputError(
        f"{table.name}: column {weight + 1} {doubt}; pass {option('unweighted', True)} to ignore it, "
        f"or {option('weight', as_setting(table, weight))} to take it for the lengths"
    )


def _by_the_comment(table: InputTable) -> str | None:
    """The two ends have one name, but for a word such as A and B, or 1 and 2."""
    names = table.comment
    stems = [re.sub(r"[\W_]*([ab12]|from|to)$", "", each.lower()) for each in names]
    twins = [i for i in range(len(names) - 1) if stems[i] == stems[i + 1] and names[i] != names[i + 1]]
    if not twins or not twins[0]:
        return None
    choice = end_options(twins[0] + 1, twins[0] + 2)
    return f"a comment seems to name the columns {', '.join(names):.200}; choose with {choice}"


def _fraction_for_an_end(table: InputTable) -> str | None:
    """Names such as 1.10 are in both ends, and a weight in one."""
    fractions = [_first_fraction(table, end) for end in (0, 1)]
    if fractions.count(None) != 1:
        return None
    return f"{fractions[0] or fractions[1]} may be a weight; choose with {end_options()}"


def _first_fraction(table: InputTable, position: int) -> str | None:
    numbers = (text for text in table.sample(position) if re.fullmatch(r"(?i)\d*\.\d+(e[+-]?\d+)?", text))
    return next((text for text in numbers if as_integer(text) is None), None)


def _kind_between_the_ends(table: InputTable, choice: Choice) -> str | None:
    """A knowledge graph has a few words for relations between two columns of ids, which may be numbers."""
    first, second, third = (set(table.sample(position)) for position in range(3))
    triples = (
        f"a kind of edge seems to stand between the two ends, as in {option('format', 'sif')}; "
        f"if so pass {end_options(1, 3)}"
    )
    if not choice.unweighted and len(table.fields) == 3:
        are_whole = all(text.isdecimal() or as_integer(text) is not None for text in first | third)
        is_few_words = not any(map(is_number, second)) and (
            len(second) < min(len(first), len(third)) or (not first.isdisjoint(third) and len(second) <= 2)
        )
        return f"{triples}, with {option('unweighted', True)}" if are_whole and is_few_words else None
    # Numbers after the ends may be ignored, but words may be the rest of a name, or the true second end.
    has_words = any(not holds_numbers(each) and any(each.sample or ()) for each in table.fields[2:])
    is_spaced = table.delimiter == BLANKS and len(table.fields) > 3
    if has_words and is_spaced and not all(map(is_number, first | second)):
        return f"a row has {len(table.fields)} words, so names may hold spaces, and need quotes"
    is_apart = first.isdisjoint(second) and not all(map(is_number, second))
    is_a_kind = not first.isdisjoint(third) or (has_words and len(second) < len(third))
    return triples if is_apart and is_a_kind else None


def _row_numbers(table: InputTable) -> str | None:
    """A chain, whose second column counts along, is exempt, and so is a third column that holds no ids."""
    first, second = table.sample(0), table.sample(1)
    if len(first) < 3 or not counts_the_rows(table, 0) or second[:-1] == first[1:]:
        return None
    if _first_fraction(table, 2) or all(map(is_number, second)) != all(map(is_number, table.sample(2))):
        return None
    return f"the first column counts the rows; if it is a row number, pass {end_options(2, 3)}"
