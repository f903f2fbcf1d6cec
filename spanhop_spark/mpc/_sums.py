"""Sums and counts by key, over the same trees as find-min."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

from pyspark.sql import DataFrame
from pyspark.sql.types import BooleanType, DoubleType, FloatType, IntegralType

from spanhop_spark.engine import require_dataframe
from spanhop_spark.engine.files import quoted
from spanhop_spark.errors import InputError
from spanhop_spark.mpc._encoded_frame import Names, name_list, require_column
from spanhop_spark.mpc._machines import on_machines
from spanhop_spark.rounds import sums_by
from spanhop_spark.settings import Size
from spanhop_spark.store import PathLike

_LARGEST_SUM = 9.2e18  # A little below 2^63, by more than a sum of doubles can be off.
_OVERFLOW = "raise_error('a sum exceeds 64 bits; cast its column to double')"


def sum_by(
    frame: DataFrame,
    key: Names,
    columns: Names,
    *,
    machine_memory: Size | None = None,
    gamma: float | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DataFrame:
    """For each value of the columns ``key``, the sum of each of the ``columns``, without nulls."""
    require_dataframe(frame, "each table")
    terms, results = list[str](), list[str]()
    for name in name_list(columns):
        require_column(frame.columns, name)
        kind, column = frame.schema[name].dataType, quoted(name)
        if name in name_list(key):
            raise InputError(f"{name} cannot be both a key and a column to sum")
        if not isinstance(kind, IntegralType | BooleanType | FloatType | DoubleType):
            raise InputError(f"column {name} is {kind.simpleString()}; cast it to bigint or double to sum it")
        count, rough, whole = (f"term{len(terms) + i}" for i in range(3))
        terms += [f"bigint({column} IS NOT NULL)", f"coalesce(double({column}), 0D)"]
        total = rough
        if not isinstance(kind, FloatType | DoubleType):  # Integers wrap round, which the rough sum shows.
            terms.append(f"coalesce(bigint({column}), 0L)")
            total = f"if(abs({rough}) < {_LARGEST_SUM}D, {whole}, {_OVERFLOW})"
        results.append(f"if({count} > 0, {total}, NULL) AS {column}")
    return _added_up("sum_by", locals(), terms, results)


def count_by(
    frame: DataFrame,
    key: Names,
    *,
    machine_memory: Size | None = None,
    gamma: float | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DataFrame:
    """For each value of the columns ``key``, the ``count`` of its rows."""
    require_dataframe(frame, "each table")
    if "count" in name_list(key):
        raise InputError("the result has a column count of its own; rename the key")
    return _added_up("count_by", locals(), ["1L"], ["term0 AS count"])


def _added_up(name: str, given: Mapping[str, Any], terms: Sequence[str], results: Sequence[str]) -> DataFrame:
    """The ``terms`` are SQL on a row, and the ``results`` SQL on their sums: term0, term1 and so on."""
    frame, keys = given["frame"], list(dict.fromkeys(name_list(given["key"])))
    for key in keys:
        require_column(frame.columns, key)
    # A key's name starts otherwise than any term's, and stays legible in an error.
    key_names, term_names = [f"{key} (a key)" for key in keys], [f"term{i}" for i in range(len(terms))]
    rows = frame.selectExpr(*map(quoted, keys), *terms).toDF(*key_names, *term_names)
    with on_machines(name, given, rows) as (encoded,):
        sums = encoded.frame(sums_by(encoded.load(encoded.width + 4), encoded.fields(key_names)).table())
    named_keys = (f"{quoted(own)} AS {quoted(key)}" for own, key in zip(key_names, keys, strict=True))
    return sums.selectExpr(*named_keys, *results)
