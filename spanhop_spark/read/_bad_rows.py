"""What to say about bad rows. Skipping a few is safe; where most are bad, the file was misunderstood."""

from __future__ import annotations

from spanhop_spark.common import count, printable
from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError, option
from spanhop_spark.read._census import Census
from spanhop_spark.read._plan import Part


def judge_bad_rows(engine: Engine, part: Part, census: Census, skip_bad_rows: bool) -> list[str]:
    """Raise, or return a warning if rows were skipped."""
    if not census.faults:
        return []
    faults, are_few = _describe(engine, part, census), census.bad_rows < census.rows
    if not skip_bad_rows:
        advice = (
            f"Pass {option('skip_bad_rows', True)} to go on without such rows." if are_few else _cause(census)
        )
        raise InputError(f"{faults}\n{advice}")
    return [f"bad rows were skipped. {faults}" + ("" if are_few else f"\n{_cause(census)}")]


def every_row_is_bad(name: str, census: Census) -> InputError:
    fault, (_, example) = _commonest(census)
    return InputError(
        f"{name}: every row is bad, so skipping them would leave no graph; a row {fault}: {_shown(example)}\n"
        f"{_cause(census)}"
    )


def _describe(engine: Engine, part: Part, census: Census) -> str:
    lines = []
    for fault, (rows, example) in census.faults.items():
        where = (part.reader.locate and part.reader.locate(engine, example)) or part.name
        lines.append(f"{where}: a row {fault} ({count(rows, 'such row')}): {_shown(example)}")
    return "\n".join(lines)


def _shown(row: str) -> str:
    return printable(row[:200]).replace("\n", "\\n")


def _commonest(census: Census) -> tuple[str, tuple[int, str]]:
    return max(census.faults.items(), key=lambda item: item[1][0])


def _cause(census: Census) -> str:
    """The likely cause, where bad rows should not be skipped, as when they are half of all or more."""
    cause = census.causes[_commonest(census)[0]]
    return f"{census.bad_rows:,} of {count(census.all_rows, 'row')} cannot be used: {cause}."
