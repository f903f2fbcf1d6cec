"""The rules of the layout that import-linter cannot state. It checks the layers, in ``make lint``."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

PACKAGE = Path(__file__).resolve().parents[1] / "spanhop_spark"
FILES = sorted(PACKAGE.rglob("*.py"))
FOLDERS = sorted({path.parent for path in FILES})
SPARKS_INTERNALS = {
    "_jvm",
    "_jsc",
    "_jdf",
    "_jsparkSession",
    "sparkContext",
    "SparkContext",
    "accumulator",
    "Broadcast",
}


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)


def imports(path):
    """The full name of everything that the file imports."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_file_reaches_into_another_folders_own_files():
    intrusions = [
        (module_name(path), name)
        for path in FILES
        for name in imports(path)
        if name.startswith("spanhop_spark.")
        and "._" in name
        and not module_name(path).startswith(name.partition("._")[0] + ".")
    ]
    assert not intrusions


@pytest.mark.parametrize("folder", FOLDERS, ids=module_name)
def test_a_folder_says_what_it_is_for_and_has_all_that_it_offers(folder):
    module = import_module(module_name(folder))
    assert module.__doc__
    assert [name for name in getattr(module, "__all__", ()) if not hasattr(module, name)] == []


def test_only_the_engine_touches_sparks_internals():
    for path in FILES:
        nodes = ast.walk(ast.parse(path.read_text()))
        names = {getattr(node, "attr", None) or getattr(node, "id", None) for node in nodes}
        assert PACKAGE / "engine" in path.parents or not names & SPARKS_INTERNALS, path


def test_the_folders_on_top_take_only_dataframes_and_their_types_from_pyspark():
    for path in (path for path in FILES if path.parent.name in ("api", "mpc", "run", "build", "workspace")):
        for name in imports(path):
            assert not name.startswith("pyspark") or name == "pyspark.sql.DataFrame" or ".types." in name, (
                path
            )


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (
            ["query", "tests/stored/1/index", "Ashby", "Dent"],
            ["pyspark", "pyarrow", "pandas", "scipy.sparse"],
        ),
        (["info", "tests/stored/1/index"], ["pyspark", "numpy"]),
    ],
)
def test_a_command_with_no_spark_loads_only_what_it_needs(arguments, unwanted):
    program = f"import sys; from spanhop_spark.cli import main; main({arguments}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=PACKAGE.parent, text=True).split()
    assert "spanhop_spark.store" in loaded
    assert not set(unwanted) & set(loaded)
