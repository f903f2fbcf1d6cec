"""What in a list of edges suggests that it is being misread.

A strong doubt is an error, and a weak one a warning.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from spanhop_spark.common import as_integer
from spanhop_spark.errors import InputError, option
from spanhop_spark.ingest._checks import Census
from spanhop_spark.ingest._lines import Head
from spanhop_spark.ingest._plan import ReadOptions
from spanhop_spark.ingest.formats._hints import leading_comments
from spanhop_spark.text import (
    BLANKS,
    COMMENT_MARKS,
    Choice,
    Columns,
    Sample,
    column_options,
    is_number,
    known_ends,
    simplify,
    split_all,
    unused_column_warnings,
)

# From 1985 to 2100, in seconds, milliseconds, microseconds or nanoseconds.
_UNIX_TIMES = [(5 * 10**8 * unit, 41 * 10**8 * unit) for unit in (1, 10**3, 10**6, 10**9)]


def suspect_weights(name: str, sample: Sample, columns: Columns, choice: Choice) -> list[str]:
    warnings, header = [], sample.dialect.header
    if columns.weight is not None and not choice.weight:
        values = sample.column(columns.weight)
        numbers = [
            int(value.partition(".")[0]) for value in values if re.fullmatch(r"\d{9,19}(\.\d*)?", value)
        ]
        if not header and any(
            sum(low <= n <= high for n in numbers) > 0.9 * len(values) for low, high in _UNIX_TIMES
        ):
            warnings.append(
                f"{name}: column {columns.weight + 1} looks like Unix times but was read as weights; "
                f"pass {option('unweighted', True)} if it is none, "
                f"or {option('weight', str(columns.weight + 1))} if it is"
            )
    ids = sample.column(columns.src) + sample.column(columns.dst)
    fractions = (
        text for text in ids if re.fullmatch(r"\d*\.\d+(e[+-]?\d+)?", text, re.I) and as_integer(text) is None
    )
    if not choice.src and (fraction := next(fractions, None)):
        warnings.append(
            f"{name}: {fraction} was read as a vertex's name; if it is a weight, pass {column_options()}"
        )
    return warnings + unused_column_warnings(header, sample.numeric(), columns, choice, name)


def suspect_count_line(name: str, sample: Sample) -> Callable[[Census], list[str]] | None:
    """A first line "n m" passes for an edge, and only the number of rows gives it away."""
    ids = [field for row in sample.rows for field in row]
    if (
        sample.dialect.header
        or sample.dialect.width != 2
        or len(ids) < 8
        or not all(re.fullmatch(r"\d{1,18}", i) for i in ids)
    ):
        return None
    vertices, edges, *rest = map(int, ids)
    warning = (
        f"{name}: the first line, {vertices} {edges}, was read as an edge, "
        f"but may count the vertices and edges; if so pass {option('header', True)}, "
        f"or {option('format', 'metis')} if the other lines list neighbours"
    )
    return lambda census: [warning] if max(rest) <= vertices and census.all_rows - 1 == edges else []


def suspect_arrangement(head: Head, sample: Sample, columns: Columns, options: ReadOptions) -> list[str]:
    """Doubts about a file with no header, whose first two columns are taken for the ends."""
    if sample.dialect.header or options.choice.src or options.choice.dst or not sample.rows:
        return []
    name, width, warnings = str(head.file), sample.dialect.width, []
    if columns.weight is None and width > 2:
        _refuse_other_words(name, sample)
    if columns.weight is not None and not options.choice.weight:
        warnings += _suspect_triples(name, sample)
    warnings += _suspect_commented_header(head, sample, columns, options)
    numbering = [str(number) for number in range(width)]
    first_cells = re.split(r"[,;|\t]", head.lines[0].strip())
    if options.header is None and sample.rows[0] == numbering == first_cells and sample.rows[1:]:
        warnings.append(
            f"{name}: the first row, {head.lines[0].strip()}, was read as an edge, but may number the "
            f"columns, as pandas does; if so pass {option('header', True)}, and if not "
            f"{option('header', False)}"
        )
    if width > 2 and (columns.src, columns.dst) == (0, 1) and _counts_the_rows(sample):
        warnings.append(
            f"{name}: the first column counts the rows, but was read as each edge's first end; if it is a "
            f"row number, pass {option('src', '2')} and {option('dst', '3')}"
        )
    return warnings


def _suspect_triples(name: str, sample: Sample) -> list[str]:
    """A knowledge graph has a few words for relations between two columns of ids, which may be numbers."""
    first, second, third = (set(sample.column(position)) for position in range(3))
    are_whole = all(as_integer(text) is not None for text in first | third)
    if not are_whole or any(map(is_number, second)) or len(second) >= min(len(first), len(third)):
        return []
    doubt = (
        f"{name} seems to have a kind of edge between the two ends; if so pass {option('src', '1')}, "
        f"{option('dst', '3')} and {option('unweighted', True)}, and if column 3 is the weight, "
        f"{option('weight', '3')}"
    )
    if 4 * len(first & third) > len(third):
        raise InputError(doubt)
    return [doubt]


def _suspect_commented_header(
    head: Head, sample: Sample, columns: Columns, options: ReadOptions
) -> list[str]:
    """The last comment above the rows may be a header, in names that mean nothing to Spanhop."""
    comments = leading_comments(head.lines)
    dialect = sample.dialect
    if not comments or dialect.width < 3 or options.header is False:
        return []
    text = comments[-1].lstrip("".join(COMMENT_MARKS))
    delimiter = "\t" if dialect.delimiter == BLANKS and "\t" in text else dialect.delimiter
    names = split_all([text], delimiter)[0] or []
    if len(names) != dialect.width or any(map(is_number, names)):
        return []
    # The two ends have one name, but for a word such as A and B, or 1 and 2.
    stems = [re.sub(r"[\W_]*([ab12]|from|to)$", "", each.lower()) for each in names]
    twins = [i for i in range(len(names) - 1) if stems[i] == stems[i + 1] and names[i] != names[i + 1]]
    if twins and twins[0]:
        raise InputError(
            f"{head.file}: the comment {comments[-1][:120]!r} seems to name the columns, "
            f"and the first two are not the ends; choose with {option('src', str(twins[0] + 1))} and "
            f"{option('dst', str(twins[0] + 2))}, and {option('weight')} or {option('unweighted', True)}"
        )
    if columns.weight is None or options.choice.weight or (dialect.delimiter == BLANKS and "\t" not in text):
        return []
    return [
        f"{head.file}: by its last comment, the ends are {names[0]} and {names[1]}, "
        f"and {names[columns.weight]} was read as the weight; {column_options()} choose"
    ]


def _counts_the_rows(sample: Sample) -> bool:
    """Whether the first column numbers the rows. A chain, whose second column counts along, is exempt."""
    first, second = ([as_integer(row[position]) for row in sample.rows] for position in (0, 1))
    if len(first) < 3 or first[0] not in (0, 1) or first != list(range(first[0], first[0] + len(first))):
        return False
    return second[:-1] != first[1:]


def _refuse_other_words(name: str, sample: Sample) -> None:
    """Numbers after the ends may be ignored, but words may be the rest of a name, or the true second end."""
    words = [
        i for i, is_numeric in enumerate(sample.numeric()) if i >= 2 and not is_numeric and sample.column(i)
    ]
    first, second, third = (set(sample.column(position)) for position in range(3))
    ends_are_numbers = all(map(is_number, first | second))
    if not ends_are_numbers and words and sample.dialect.delimiter == BLANKS and sample.dialect.width > 3:
        doubt = f"has {sample.dialect.width} words in a row, so names may hold spaces, and need quotes"
    elif (
        first.isdisjoint(second)
        and not all(map(is_number, second))
        and (not first.isdisjoint(third) or (words and len(second) < len(third)))
    ):
        doubt = f"seems to have a kind of edge between the two ends, as in {option('format', 'sif')}"
    else:
        return
    raise InputError(
        f"{name} {doubt}. If the first two columns are the ends, pass {option('src', '1')} and "
        f"{option('dst', '2')}"
    )


def refuse_other_tables(name: str, samples: Sequence[tuple[Head, Sample]]) -> None:
    """A folder may hold a table of vertices beside its edges."""

    def kind(head: Head, sample: Sample) -> object:
        header = sample.dialect.header
        if header and known_ends(header):
            return "edges"
        if re.search(r"(?<![a-z])(nodes?|vertex|vertices)(?![a-z])", head.name.lower()):
            return "vertices"
        return frozenset(map(simplify, header)) if header else None

    kinds = {kind(head, sample): head.file for head, sample in samples}
    # Only the first piece of a file that was split has the header.
    if len(kinds.keys() - {None}) > 1 or ("vertices" in kinds and len(kinds) > 1):
        first, second = [file for kind, file in kinds.items() if kind or len(kinds) == 2][:2]
        raise InputError(
            f"{name}: {first} and {second} seem to be different tables, since their headers or names "
            "differ; name the edges alone, with a glob if need be, and a file of vertices with "
            f"{option('vertices')}"
        )
