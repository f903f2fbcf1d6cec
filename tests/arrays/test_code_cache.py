import os
import shutil
import subprocess
import sys

import numba

from spanhop_spark.arrays import compiled

KERNEL = """
from helper import OFFSET, helper
from spanhop_spark.arrays import compiled

@compiled
def kernel(x):
    return helper(x) + OFFSET

print(kernel(1), sum(kernel.stats.cache_hits.values()))
"""
HELPER = """
from spanhop_spark.arrays import compiled
OFFSET = {}

@compiled
def helper(x):
    return x * {}
"""


def run(folder, path=None, **environment):
    environment = (
        os.environ | {"PYTHONPATH": str(path or folder), "PYTHONDONTWRITEBYTECODE": "1"} | environment
    )
    return subprocess.check_output(
        [sys.executable, "-c", "import kernel"], env=environment, text=True
    ).split()


def test_a_kernel_is_compiled_again_when_what_it_uses_from_another_file_changes(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    for offset, factor, is_cached in ((100, 2, 0), (100, 2, 1), (100, 3, 0), (200, 3, 0)):
        (tmp_path / "helper.py").write_text(HELPER.format(offset, factor))
        assert run(tmp_path) == [str(offset + factor), str(is_cached)]
    assert len(list(tmp_path.glob("__pycache__/kernel.*"))) == 1


def test_kernels_in_a_zip_run_where_no_folder_is_writable(tmp_path):
    (tmp_path / "code").mkdir()
    (tmp_path / "code/kernel.py").write_text(KERNEL)
    (tmp_path / "code/helper.py").write_text(HELPER.format(5, 2))
    archive = shutil.make_archive(tmp_path / "code", "zip", tmp_path / "code")
    assert run(tmp_path, archive, HOME=f"{os.devnull}/home", XDG_CACHE_HOME=f"{os.devnull}/cache") == [
        "7",
        "0",
    ]


def test_what_was_compiled_into_the_package_serves_a_user_who_writes_elsewhere(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "helper.py").write_text(HELPER.format(5, 2))
    assert [run(tmp_path), run(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "own"))] == [["7", "0"], ["7", "1"]]


def test_it_says_once_that_it_compiles_and_later_runs_do_not(tmp_path):
    logging = "import logging, sys; logging.basicConfig(stream=sys.stdout, level='INFO')"
    (tmp_path / "kernel.py").write_text(logging + KERNEL)
    (tmp_path / "helper.py").write_text(HELPER.format(5, 2))
    assert [run(tmp_path).count("INFO:spanhop:compiling") for _ in range(2)] == [1, 0]


def test_a_constant_argument_makes_no_copy_of_a_function():
    assert numba.njit(_add_twice.py_func)(1) == 6  # With no cache, which would spare it the look at ``_add``.
    assert len(_add.inner.signatures) == 1


@compiled
def _add(a, b):
    return a + b


@compiled
def _add_twice(x):
    return _add(_add(x, 2), 3)


def test_a_damaged_file_is_compiled_again(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)
    (tmp_path / "helper.py").write_text(HELPER.format(5, 2))
    run(tmp_path)
    (file,) = tmp_path.glob("__pycache__/kernel.*.nbc")
    content = file.read_bytes()
    file.write_bytes(content[:1024] + bytes(512) + content[1536:])  # The pickle around the code stays whole.
    assert [run(tmp_path) for _ in range(2)] == [["7", "0"], ["7", "1"]]


def test_a_kernel_is_compiled_again_when_the_class_of_its_argument_moves_or_changes(tmp_path):
    kernel = (
        "from helper import Pair\nfrom spanhop_spark.arrays import compiled\n"
        "@compiled\ndef kernel(pair):\n    return pair.a\nprint(kernel(Pair(1, 2)))"
    )
    (tmp_path / "kernel.py").write_text(kernel)
    for module, fields, expected in (("old", "a b", "1"), ("new", "a b", "1"), ("new", "b a", "2")):
        (tmp_path / "old.py").unlink(missing_ok=True)
        (tmp_path / f"{module}.py").write_text(
            f"import collections\nPair = collections.namedtuple('Pair', '{fields}')"
        )
        (tmp_path / "helper.py").write_text(f"from {module} import Pair")
        assert run(tmp_path) == [expected]
