"""A function of Arrow arrays as one of Spark SQL.

Spark tells the kind of a function by its annotations, so here they must be real types, and not text.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa
from pyspark.sql import functions
from pyspark.sql.types import DoubleType

# From batches of two arguments to batches of doubles.
OfTwoColumns = Callable[[Iterable[Sequence[pa.Array]]], Iterator[pa.Array]]
_WHOLE_DOUBLES = 2**53


def as_sql_function(function: OfTwoColumns) -> Any:
    """Before Spark 4.1, the columns must pass through pandas."""
    import pandas as pd

    def on_arrays(batches: Iterator[tuple[pa.Array, pa.Array]]) -> Iterator[pa.Array]:
        return function(batches)

    def as_array(series: pd.Series) -> pa.Array:
        if series.dtype.kind == "f" and (series.abs() >= _WHOLE_DOUBLES).any():
            raise ValueError("beside a null, this Spark rounds ids above 2^53; cast them to strings")
        return pa.array(series, from_pandas=True)

    def on_series(batches: Iterator[tuple[pd.Series, pd.Series]]) -> Iterator[pd.Series]:
        return (
            found.to_pandas() for found in function([as_array(each) for each in both] for both in batches)
        )

    library: Any = functions  # Its own annotations demand an argument that its manual advises against.
    if hasattr(library, "arrow_udf"):
        return library.arrow_udf(on_arrays, DoubleType())
    return library.pandas_udf(on_series, DoubleType())
