"""``with_distances`` on tables that are not Spark's."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import spanhop_spark as sh

PAIRS = {"note": ["x", "y", "z", "w"], "src": ["a", "a", "a", None], "dst": ["c", "lone", "q", "a"]}
KINDS = {
    "pandas": pd.DataFrame,
    "categorical pandas": lambda columns: pd.DataFrame(columns, dtype="category", index=[7, 7, 3, 1]),
    "polars": pl.DataFrame,
    "categorical polars": lambda columns: pl.DataFrame(columns).cast(pl.Categorical),
    "lazy polars": pl.LazyFrame,
    "arrow": lambda columns: pa.concat_tables([pa.table(columns)[:1], pa.table(columns)[1:]]),
    "a batch": pa.record_batch,
}


@pytest.fixture
def index(tmp_path):
    edges = pa.table({"src": ["a", "b"], "dst": ["b", "c"], "weight": [1.5, 2], "metres": [10, 20]})
    sh.spanner(edges, vertices=["lone"], carry="metres").save(tmp_path / "index")
    return tmp_path / "index"


def columns_of(table):
    if isinstance(table, pd.DataFrame):
        return pa.Table.from_pandas(table, preserve_index=False).to_pydict()
    return (table.lazy().collect().to_arrow() if hasattr(table, "lazy") else table).to_pydict()


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_comes_back_as_the_same_kind(index, kind):
    pairs = KINDS[kind](PAIRS)
    once = sh.with_distances(pairs, index, strict=False, paths=True, along="metres")
    twice = sh.with_distances(once, index, "dst", "src", output="back", strict=False, paths=True)
    assert type(twice) is type(pairs)
    assert columns_of(pairs) == PAIRS
    assert columns_of(twice) == PAIRS | {
        "distance": [3.5, np.inf, None, None],
        "path": [["a", "b", "c"], [], None, None],
        "metres": [30, None, None, None],
        "back": [3.5, np.inf, None, None],
        "back_path": [["c", "b", "a"], [], None, None],
    }
    if isinstance(pairs, pd.DataFrame):
        pd.testing.assert_frame_equal(twice[list(PAIRS)], pairs)
    with pytest.raises(
        sh.UnknownVertex, match=r"'q' in the graph, but row 2 has it in the column dst; 2 rows.*strict=False"
    ):
        sh.with_distances(pairs, index)


@pytest.mark.parametrize("kind", ["pandas", "polars", "arrow"])
def test_a_table_with_no_rows(index, kind):
    assert columns_of(sh.with_distances(KINDS[kind](PAIRS)[:0], index, paths=True))["path"] == []


def test_large_integer_ids_beside_a_missing_one_are_kept_exactly():
    index = sh.spanner(pa.table({"src": [2**62, 2**62 + 1], "dst": [1, 1], "weight": [1, 2]}))
    pairs = pd.DataFrame({"src": pd.array([2**62 + 1, None], "Int64"), "dst": [1.0, 1.0]})
    np.testing.assert_array_equal(sh.with_distances(pairs, index, strict=False)["distance"], [2, np.nan])


@pytest.mark.parametrize(
    ("pairs", "arguments", "message"),
    [
        (pd.DataFrame(PAIRS), {"output": "Note"}, "has a column Note already"),
        (pd.DataFrame(PAIRS), {"output": ""}, "name of a column"),
        (pd.DataFrame(PAIRS), {"src": "from"}, "there is no column from"),
        (pd.DataFrame({"src": [1.5], "dst": ["a"]}), {}, "src has the type double, but the ids are names"),
        ([("a", "c")], {}, "must be a Spark, pandas"),
        ("pairs.csv", {}, "not 'pairs.csv'"),
    ],
)
def test_a_bad_call_is_refused(index, pairs, arguments, message):
    with pytest.raises(sh.InputError, match=message):
        sh.with_distances(pairs, index, **arguments)


def test_it_needs_no_pyspark(index):
    program = (
        "import sys; sys.modules['pyspark'] = None; import pyarrow as pa, spanhop_spark as sh; "
        f"print(sh.with_distances(pa.table({{'src': ['a'], 'dst': ['c']}}), {str(index)!r})['distance'][0])"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "3.5"


def test_the_command_joins_two_indexes_to_one_file(command, index, tmp_path):
    (tmp_path / "pairs.csv").write_text("src,dst,note\na,c,x\n")
    command(
        "query", index, "--pairs", tmp_path / "pairs.csv", "--keep", "--output", tmp_path / "first.parquet"
    )
    done = command("query", index, "--pairs", tmp_path / "first.parquet", "--keep", "--output-column", "walk")
    assert done.out == "source,target,walk,distance,note\na,c,3.5,3.5,x\n"
