"""An Excel sheet, on openpyxl. It is turned into lines of CSV, and then read as those are."""

from __future__ import annotations

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Mapping
from typing import Any

from spanhop_spark.errors import InputError
from spanhop_spark.read._lines import Head
from spanhop_spark.read.formats import _documents
from spanhop_spark.read.formats._documents import as_text, read_document, too_large
from spanhop_spark.store import File, Files
from spanhop_spark.text import known_ends, simplify


def read_sheet(files: Files, file: File) -> Head:
    try:
        import openpyxl
    except ImportError:
        raise InputError(
            f"to read {file}, install openpyxl, which Spanhop's extra 'excel' has; or save it as CSV"
        ) from None
    content = io.BytesIO(read_document(files, file))
    try:
        if sum(member.file_size for member in zipfile.ZipFile(content).infolist()) > _documents.SIZE_LIMIT:
            raise too_large(file)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            book = openpyxl.load_workbook(content, read_only=True, data_only=True)
            sheets = {sheet.title: _as_lines(sheet) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl lets errors of every kind through.
        raise InputError(f"{file} is not a workbook that can be read: {error}") from error
    filled = {title: lines for title, lines in sheets.items() if lines}
    title = _sheet_of_edges(filled, file)
    others = [f"{file}: of its sheets, only {title!r} was read"] if len(filled) > 1 else []
    return Head(
        file, "utf-8", filled.get(title, [""]), others, is_partial=False, name=file.name, in_memory=True
    )


def _as_lines(sheet: Any) -> list[str]:
    sheet.reset_dimensions()  # Some writers state a wrong size, and rows would be lost.
    rows = [row for values in sheet.iter_rows(values_only=True) if any(row := list(map(_as_cell, values)))]
    width = max((i + 1 for row in rows for i, cell in enumerate(row) if cell), default=0)
    margin = min((next(i for i, cell in enumerate(row) if cell) for row in rows), default=0)
    text = io.StringIO()
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(
        (row + [""] * width)[margin:width] for row in rows
    )
    return text.getvalue().split("\n")[:-1]


def _as_cell(value: object) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    return re.sub(r"[\t\r\n]", " ", as_text(value))


def _sheet_of_edges(sheets: Mapping[str, list[str]], file: File) -> str:
    by_title = [title for title in sheets if simplify(title) in ("edges", "links", "edgelist")]
    by_header = [
        title for title, lines in sheets.items() if any(known_ends(line.split("\t")) for line in lines[:20])
    ]
    for titles in (list(sheets) or [""], by_title, by_header):
        if len(titles) == 1:
            return titles[0]
    raise InputError(f"{file} has the sheets {', '.join(sheets)}; name the one with the edges 'edges'")
