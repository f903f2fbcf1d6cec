"""The manual's examples. Lines under a command must each be in its output; ``...`` stands for any text."""

import doctest
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def run_console(block, spanhop):
    for command, *expected in (example.splitlines() for example in re.split(r"^\$ ", block, flags=re.M)[1:]):
        if not command.startswith("spanhop "):
            subprocess.run(command, shell=True, check=True)
            continue
        done = spanhop(*shlex.split(command)[1:])
        said = (done.out + done.err).replace(f"{Path.cwd()}/", "")
        assert bool(done.status) == any(line.startswith("spanhop:") for line in expected), said
        for line in expected:
            assert re.search("^" + ".*".join(map(re.escape, line.split("..."))) + "$", said, re.M), (
                line,
                said,
            )


@every_page
def test_the_examples_do_what_they_show(page, spark, spanhop, tmp_path, monkeypatch):
    shutil.copy(ROOT / "examples/towns.csv", tmp_path)
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    # The session's JVM was started in another folder.
    here = spark.sparkContext._jvm.org.apache.hadoop.fs
    system = here.FileSystem.getLocal(spark.sparkContext._jsc.hadoopConfiguration())
    before, names = system.getWorkingDirectory(), {"spark": spark}
    system.setWorkingDirectory(here.Path(tmp_path.as_uri()))
    try:
        for kind, block in re.findall(r"^```(console|pycon)\n(.*?)^```", page.read_text(), re.M | re.S):
            if kind == "console":
                run_console(block, spanhop)
            else:
                example = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
                assert not doctest.DocTestRunner(verbose=False).run(example, clear_globs=False).failed
                names = example.globs
    finally:
        system.setWorkingDirectory(before)


@every_page
def test_links_and_named_modules_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", text):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
    for module in re.findall(r"`(\w+/_\w+\.py)`", text):
        assert (ROOT / "spanhop_spark" / module).is_file()
