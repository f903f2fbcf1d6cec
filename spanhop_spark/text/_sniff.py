"""How a delimited file is written, as its first lines show."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from spanhop_spark.errors import InputError, option
from spanhop_spark.text._column_names import is_weight_name, known_ends, simplify, vertex_name_rank
from spanhop_spark.text._fields import BLANKS, join_rows, split_all
from spanhop_spark.text._numbers import NOT_NUMBERS, is_number

COMMENT_MARKS = ("#", "%")
_DELIMITERS = ("\t", ";", ",", "|", BLANKS)  # Where two fit equally well, the earlier is taken.
_SAMPLE_LINES = 1000
_MOST_TITLE_LINES = 20

Row = list[str]


class HeaderInDoubt(InputError):
    pass


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    width: int
    header: tuple[str, ...] | None
    preamble: tuple[str, ...]  # The header's line, and any title above it.


@dataclass(frozen=True)
class Sample:
    dialect: Dialect
    rows: list[Row]  # Data rows, padded to the dialect's width.
    has_bad_rows: bool  # Whether some lines are neither comments nor among the rows.
    first_row: Row  # The first line that is no comment, whatever it was taken for.
    promised_rows: int | None  # The edges declared by a first line that counts the vertices and the edges.

    def column(self, position: int) -> list[str]:
        return [row[position] for row in self.rows if row[position]]


def sniff(
    lines: Sequence[str],
    name: str,
    *,
    delimiter: str | None = None,
    header: bool | None = None,
    expected: Sequence[str] = (),
    least_width: int = 2,
) -> Sample:
    """``expected`` are names that the user gave for columns, and ``header`` is their word on having one."""
    lines = [line for line in lines if line.strip()]
    preamble: list[str] = []
    if lines and (declared := re.fullmatch(r'"?sep=([ -~\t])"?\s*', lines[0])):  # Excel's own hint.
        delimiter, preamble, lines = declared[1], lines[:1], lines[1:]
    start = next((i for i, line in enumerate(lines) if not _is_comment(line)), len(lines))
    comments, body = lines[:start], [line for line in lines[start:] if not _is_comment(line)][:_SAMPLE_LINES]
    # A file of hashtags has no other lines.
    body = body or [line for line in comments if re.match(r"\s*#\w.*[\s,;|]#\w", line)][:_SAMPLE_LINES]
    delimiter = delimiter or _find_delimiter(body, least_width)
    body = join_rows(body, delimiter)[0]
    parsed = [(line, row) for line, row in zip(body, split_all(body, delimiter), strict=True) if row]
    rows, promised_rows = [row for _, row in parsed], None
    first_row = next(iter(rows), [])
    if header is not False and _names_no_first_column(parsed, name):
        rows[0] = ["", *rows[0]]
    elif header is None and _starts_with_counts(rows):
        preamble.append(parsed[0][0])
        promised_rows = int(rows[0][1])
        rows, parsed = rows[1:], parsed[1:]
        header = False

    at = None if header is False else _find_header(rows, expected, least_width)
    names = None if header is False or at is not None else _header_in(comments, rows, delimiter, expected)
    if at is None and names is None and rows and header is not False:
        if header:
            at = 0
        elif delimiter in ",;" and _may_be_header(rows):
            raise HeaderInDoubt(
                f"{name}: is the first row, {parsed[0][0]!r}, "
                f"a header or data? Say so with {option('header', True)} or {option('header', False)}"
            )
    if at is not None:
        names, rows = rows[at], rows[at + 1 :]
        preamble += [line for line, _ in parsed[: at + 1]]
    elif names is not None:
        preamble.append(comments[-1])
    width = len(names) if names else _usual_width(rows) or least_width
    rows = [row + [""] * (width - len(row)) for row in rows if len(row) <= width]
    return Sample(
        Dialect(delimiter, width, tuple(names) if names else None, tuple(preamble)),
        rows,
        len(rows) + len(preamble) < len(body),
        first_row,
        promised_rows,
    )


def _names_no_first_column(parsed: Sequence[tuple[str, Row]], name: str) -> bool:
    """R's ``write.table`` starts each row with its quoted name, for which the header has no field."""
    if len(parsed) < 2 or any(len(row) != len(parsed[0][1]) + 1 for _, row in parsed[1:]):
        return False
    (line, header), names = parsed[0], [row[0] for _, row in parsed[1:]]
    if any(map(is_number, header)):
        return False
    if all(line.lstrip().startswith('"') for line, _ in parsed) and len(set(names)) == len(names):
        return True
    if known_ends(header):
        raise InputError(
            f"{name}: the header, {line[:80]!r}, has one field less than the rows; "
            "add a name to it for the column of weights or of row names"
        )
    return False


def _starts_with_counts(rows: Sequence[Row]) -> bool:
    """Two numbers above rows of three are no edge. They pass for counts if the ids and rows keep to them."""
    if len(rows) < 2 or len(rows[0]) != 2 or any(len(row) != 3 for row in rows[1:]):
        return False
    numbers = [field for row in rows for field in row[:2]]
    if not all(re.fullmatch(r"[0-9]{1,18}", field) for field in numbers):
        return False
    vertices, edges, *ids = map(int, numbers)
    return max(ids) <= vertices and len(rows) - 1 <= edges


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def _usual_width(rows: Sequence[Row | None]) -> int:
    """The commonest width. The wider wins a tie, so that a short row is an error and hides no column."""
    counts = Counter(len(row) for row in rows if row)
    return max(counts, key=lambda width: (counts[width], width), default=0)


def _find_delimiter(lines: Sequence[str], least_width: int) -> str:
    splits = {delimiter: split_all(lines, delimiter) for delimiter in _DELIMITERS}

    def fit(delimiter: str) -> tuple[bool, bool, bool]:
        """Whether it shows a header of ends; whether most rows have it; and whether it shows any header."""
        rows = [row or [] for row in splits[delimiter] if row != []]
        named = any(map(known_ends, rows[:_MOST_TITLE_LINES]))
        is_in_most = 2 * sum(len(row) >= 2 for row in rows) >= max(len(rows), 1)
        has_header = is_in_most and len(rows[0]) == _usual_width(rows) > 1 and _is_wordy(rows[0], delimiter)
        return named, is_in_most, has_header

    best = max(_DELIMITERS, key=fit)
    if not any(fit(best)) or (least_width == 1 and best == BLANKS and not _all_numbers(splits[BLANKS])):
        return "\t" if least_width == 1 else BLANKS  # One column, in which a name may have spaces.
    # "1 2 3,5", and numbers aligned with tabs and spaces, are separated by blanks though another mark occurs.
    data = [row for row in splits[BLANKS][-max(1, len(lines) - _MOST_TITLE_LINES) :] if row]
    if best == "," and _usual_width(splits[","]) == 2 and _usual_width(data) == 3:
        is_blanks = _all_numbers([row[-1:] for row in data])
    else:
        is_blanks = _usual_width(data) >= 2 and _all_numbers(data)
    return BLANKS if is_blanks and not fit(best)[0] else best


def _is_wordy(row: Row, delimiter: str) -> bool:
    """Whether the row could be a header, which a title with blanks or one comma in it is not taken for."""
    if delimiter == BLANKS or any(map(is_number, row)):
        return False
    return len(row) > 2 or _names_a_vertex(row)


def _names_a_vertex(row: Row) -> bool:
    return any(vertex_name_rank(field) is not None for field in row)


def _all_numbers(rows: Sequence[Row | None]) -> bool:
    return all(is_number(field) for row in rows if row for field in row)


def _is_named(row: Row, expected: Sequence[str], least_width: int) -> bool:
    simple = {simplify(field) for field in row}
    if expected and simple >= set(map(simplify, expected)):
        return True
    if least_width == 1:
        return _names_a_vertex(row)
    return bool(known_ends(row)) or (len(row) > 2 and any(map(is_weight_name, row[2:])))


def _find_header(rows: Sequence[Row], expected: Sequence[str], least_width: int) -> int | None:
    """The row that names the columns, below any title."""
    width = min(_usual_width(rows), _usual_width(rows[-3:]))
    for at, row in enumerate(rows[:_MOST_TITLE_LINES]):
        if len(row) >= width and _is_header(row, rows[at + 1 :], expected, least_width):
            # A row of group titles may stand above the names.
            below = [at + i for i, other in enumerate(rows[at + 1 : at + 3], start=1) if known_ends(other)]
            is_over_names = below and not known_ends(row) and not any(map(is_number, rows[at + 1]))
            if is_over_names and _is_header(rows[below[0]], rows[below[0] + 1 :], expected, least_width):
                return below[0]
            return at
        is_full = sum(map(bool, row)) >= width and not any(map(known_ends, rows[at + 1 : at + 4]))
        if is_full or (len(row) > 1 and _all_numbers([row])):
            return None  # This is data, so no header can follow.
    return None


def _is_header(row: Row, below: Sequence[Row], expected: Sequence[str], least_width: int) -> bool:
    known = known_ends(row)
    if len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]:  # pandas, for columns with no names.
        return True
    if any(map(is_number, row)) and not (known and len(row) > 3):
        return False
    below = [other for other in below if len(other) == len(row) and other != row]
    over_numbers = any(2 * sum(is_number(other[i]) for other in below) > len(below) for i in range(len(row)))
    # Data may hold words like "u" and "v", or "node1" and "node2", but then they come again as ids.
    ends = list(known[0]) if known else list(range(min(2, len(row))))
    recurs = not {row[i] for i in ends}.isdisjoint(other[i] for other in below for i in ends)
    if _is_named(row, expected, least_width):
        return over_numbers or not recurs or not re.fullmatch(r".|.*\d", row[ends[0]])
    return over_numbers and not recurs and row[-1].lower() not in NOT_NUMBERS


def _header_in(
    comments: Sequence[str], rows: Sequence[Row], delimiter: str, expected: Sequence[str]
) -> Row | None:
    """The last comment, if it names the columns."""
    text = comments[-1].lstrip().lstrip("".join(COMMENT_MARKS)) if comments else ""
    for row in (split_all([text], mark)[0] for mark in (delimiter, "\t", BLANKS)):
        if row and _is_named(row, expected, 2) and len(row) == (_usual_width(rows) or len(row)):
            return row
    return None


def _may_be_header(rows: Sequence[Row]) -> bool:
    """Whether the first row holds only words that never come again below it."""
    first, rest = rows[0], rows[1:]
    return (
        bool(rest)
        and not any(map(is_number, first))
        and set(first).isdisjoint(f for row in rest for f in row)
    )
