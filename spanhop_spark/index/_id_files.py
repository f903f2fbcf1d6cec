"""The ids in a file on this computer, as an index's vertex numbers."""

from __future__ import annotations

import logging
from collections.abc import Iterator

from spanhop_spark.common import Array
from spanhop_spark.errors import InputError, UnknownVertex
from spanhop_spark.index._ids import UNKNOWN
from spanhop_spark.index._numbered import NumberedIndex
from spanhop_spark.text import IdBatch, IdFile


def numbers_in_file(index: NumberedIndex, file: IdFile) -> Iterator[tuple[list[Array], IdBatch]]:
    """Batch by batch, with an array for each column of ids."""

    def is_vertex(text: str) -> bool:
        return index.ids.find(text) != UNKNOWN

    for batch in file.batches(is_vertex, logging.getLogger("spanhop").warning):
        columns, errors = [], []
        for column in batch.columns:
            try:
                columns.append(index.numbers(column))
            except UnknownVertex as error:
                errors.append((error.row or 0, error.vertex))
        for row, vertex in sorted(errors, key=lambda error: error[0])[:1]:
            raise InputError(
                f"{file.path}: {batch.place(row)} names {vertex!r}, which is no vertex of the index"
            )
        yield columns, batch
