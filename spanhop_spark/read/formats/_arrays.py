"""Graphs as arrays: SciPy's sparse matrices, NumPy's files, and an *edge index*, with a row for each end."""

from __future__ import annotations

import io
import re
import zipfile
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array
from spanhop_spark.errors import InputError, option
from spanhop_spark.read._lines import Head
from spanhop_spark.read._table import GraphTables
from spanhop_spark.read.formats._documents import SIZE_LIMIT, Document, read_document, read_text, too_large
from spanhop_spark.read.formats._matrix import MOST_COLUMNS_OF_EDGES
from spanhop_spark.settings import ReadOptions
from spanhop_spark.store import File, Files
from spanhop_spark.text import COMMENT_MARKS, is_number, split_lines

_WEIGHT_ARRAYS = ("edge_weight", "edge_weights", "weight", "weights", "edge_attr")


def from_sparse_matrix(matrix: Any, name: str, format: str) -> GraphTables:
    """As in SciPy's own graph routines, a stored zero is an edge of no length."""
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1] or matrix.dtype.kind == "c":
        raise InputError(f"{name} must be square and real, not {matrix.dtype} of the shape {matrix.shape}")
    entries = matrix.tocsr(copy=True)
    entries.sum_duplicates()
    if matrix.format in ("bsr", "dia") or matrix.dtype == bool:  # These store zeros as filler.
        entries.eliminate_zeros()
    entries = entries.tocoo()
    ends = entries.row.astype(np.int64), entries.col.astype(np.int64)
    document = Document(*ends, np.arange(matrix.shape[0]), ends=("row", "column"))
    return document.with_columns(name, format, {"entry": entries.data.astype(np.float64)}, weight=2)


def read_numpy(files: Files, file: File, options: ReadOptions) -> GraphTables:
    """An ``.npy`` or ``.npz`` file. One that holds Python's objects is refused, and never unpickled."""
    name, content = str(file), read_document(files, file)
    try:
        arrays = _arrays_in(content, file)
        matrix = _sparse_matrix_in(content) if {"format", "shape", "data"} <= arrays.keys() else None
    except InputError:
        raise
    except Exception as error:  # NumPy, SciPy and the readers of zip files each have errors of their own.
        cause = (
            "it holds Python's objects, which only a pickle could load" if "pickle" in str(error) else error
        )
        raise InputError(f"{name} is no NumPy file that can be read: {cause}") from error
    if matrix is not None:
        return from_sparse_matrix(matrix, name, "numpy")
    if "edge_index" in arrays:
        return _from_named_arrays(arrays, name, options)
    if len(arrays) != 1:
        raise InputError(
            f"{name} has the arrays {', '.join(arrays):.200}; one alone, or one named edge_index, is needed"
        )
    (array,) = arrays.values()
    return _from_array(array, name, options)


def _arrays_in(content: bytes, file: File) -> dict[str, Array]:
    if not content.startswith(b"PK"):
        return {"": np.load(io.BytesIO(content), allow_pickle=False)}
    if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist()) > SIZE_LIMIT:
        raise too_large(file)
    with np.load(io.BytesIO(content), allow_pickle=False) as archive:
        return {key: np.asarray(archive[key]) for key in archive.files}


def _sparse_matrix_in(content: bytes) -> Any:
    from scipy.sparse import load_npz

    matrix = load_npz(io.BytesIO(content))  # It allows no pickle.
    if max(matrix.shape) > SIZE_LIMIT:
        raise ValueError(f"its shape {matrix.shape} is far larger than its size makes believable")
    if hasattr(matrix, "check_format"):  # SciPy's compiled loops trust the offsets.
        matrix.check_format()
    return matrix


def _from_named_arrays(arrays: dict[str, Array], name: str, options: ReadOptions) -> GraphTables:
    """A graph from arrays that are named as in PyTorch Geometric."""
    ends, choice = arrays["edge_index"], options.choice
    if ends.ndim != 2 or len(ends) != 2:
        raise InputError(f"{name}: edge_index must have two rows, not the shape {ends.shape}")
    weight = choice.weight or next((key for key in _WEIGHT_ARRAYS if key in arrays), None)
    others = {
        key: each.ravel()
        for key, each in arrays.items()
        if each.shape in ((ends.shape[1],), (ends.shape[1], 1))
    }
    if weight and weight not in others and not choice.unweighted:
        raise InputError(
            f"{name} has no array {weight} with one number for each edge; "
            f"choose another with {option('weight')}, or pass {option('unweighted', True)}"
        )
    others.pop("edge_index", None)
    return _tables({"edge_index[0]": ends[0], "edge_index[1]": ends[1]} | others, name, weight)


def _from_array(array: Array, name: str, options: ReadOptions) -> GraphTables:
    """The array's shape tells an edge index, a list of edges and a square matrix apart, unless it is tiny."""
    rows, columns = array.shape if array.ndim == 2 else (-1, -2)
    fits = {"edge-index": rows == 2, "edgelist": columns in (2, 3), "matrix": rows == columns}
    kinds = [kind for kind in fits if fits[kind] and options.format in (None, "numpy", kind)]
    if len(kinds) > 1:
        choices = " or ".join(option("format", kind) for kind in kinds)
        raise InputError(
            f"{name} has the shape {array.shape}, which can mean several things; say which with {choices}"
        )
    if not kinds or array.dtype.kind not in "biufU" or (kinds == ["matrix"] and array.dtype.kind == "U"):
        raise InputError(
            f"{name} is {array.dtype} of the shape {array.shape}; a graph has two rows of ends, "
            "two or three columns of ends and weights, or a square of weights"
        )
    if kinds == ["matrix"]:  # As in a matrix of text, zero and what is not finite mean that there is no edge.
        from scipy.sparse import coo_array

        weights = np.nan_to_num(array.astype(np.float64), posinf=0, neginf=-np.inf)
        return from_sparse_matrix(coo_array(weights), name, "numpy")
    word, parts = ("row", [*array]) if kinds == ["edge-index"] else ("column", [*array.T])
    columns = {f"{word} {i + 1}": part for i, part in enumerate(parts)}
    return _tables(columns, name, weight="column 3")


def _tables(arrays: dict[str, Array], name: str, weight: str | None) -> GraphTables:
    """The first two ``arrays`` are the ends, and the one named ``weight``, if any is, has the weights."""
    if any(each.dtype.kind not in "biufU" for each in arrays.values()):
        raise InputError(f"{name} must hold numbers or text")
    first, second, *others = arrays
    src, dst = _as_ids(arrays[first], name), _as_ids(arrays[second], name)
    columns = {
        key: arrays[key].tolist() if arrays[key].dtype.kind == "U" else arrays[key].astype(np.float64)
        for key in others
    }
    position = list(arrays).index(weight) if weight in others else None
    return Document(src, dst, src[:0], ends=(first, second)).with_columns(
        name, "numpy", columns, weight=position
    )


def _as_ids(ids: Array, name: str) -> Any:
    if ids.dtype.kind == "U" or ids.dtype == np.uint64:
        return [str(each) for each in ids.tolist()]
    if (
        ids.dtype.kind == "f"
        and not ((ids % 1 == 0) & (np.abs(ids) < 2.0 ** (np.finfo(ids.dtype).nmant + 1))).all()
    ):
        raise InputError(
            f"{name} has a vertex id that is a fraction, or too large for a float to hold exactly"
        )
    return ids.astype(np.int64)


def is_edge_index(head: Head, options: ReadOptions) -> bool:
    """Whether a text file is two rows of whole numbers, too long to be two edges."""
    if options.choice.src or options.choice.dst or options.choice.weight or options.header or head.is_partial:
        return False
    rows = _rows_of_text(head.lines, most=3)
    if len(rows) != 2 or not len(rows[0]) == len(rows[1]) > MOST_COLUMNS_OF_EDGES:
        return False
    return all(
        is_number(field) and "," not in field and float(field) % 1 == 0 for row in rows for field in row[:100]
    )


def read_edge_index(files: Files, head: Head, _: ReadOptions) -> GraphTables:
    name, rows = str(head.file), _rows_of_text(split_lines(read_text(files, head)), most=3)
    if len(rows) != 2 or len(rows[0]) != len(rows[1]):
        raise InputError(f"{name} is no edge index: that has two rows of one length, one for each end")
    document = Document(rows[0], rows[1], vertices=[], ends=("row 1", "row 2"))
    return document.with_columns(name, "edge-index", {})


def _rows_of_text(lines: list[str], most: int) -> list[list[str]]:
    """The fields of the first ``most`` lines that are neither blank nor comments."""
    kept = [line for line in map(str.strip, lines) if line.strip(",;") and not line.startswith(COMMENT_MARKS)]
    return [re.split(r"\s*[,;]\s*|\s+", line.replace('"', "").strip(",;")) for line in kept[:most]]
