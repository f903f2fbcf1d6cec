"""The manual's examples. Lines under a command must each be in its output; ``...`` stands for any text."""

import ast
import doctest
import inspect
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import spanhop_spark as sh
from spanhop_spark import mpc

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
PUBLIC = {name: getattr(sh, name) for name in sh.__all__}
PUBLIC |= {f"mpc.{name}": getattr(mpc, name) for name in mpc.__all__}


def run_console(block, spanhop):
    for command, *expected in (example.splitlines() for example in re.split(r"^\$ ", block, flags=re.M)[1:]):
        if command.startswith("spanhop "):
            done = spanhop(*shlex.split(command)[1:])
            said = (done.out + done.err).replace(f"{Path.cwd()}/", "")
            assert bool(done.status) == any(line.startswith("spanhop:") for line in expected), said
        else:
            said = subprocess.check_output(command, shell=True, text=True)
        for line in expected:
            assert re.search("^" + ".*".join(map(re.escape, line.split("..."))) + "$", said, re.M), (
                line,
                said,
            )


@every_page
def test_the_examples_do_what_they_show(page, spark, command, tmp_path, monkeypatch):
    """The commands do not see the session, so they choose their engine as they do for a reader."""
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    shutil.copytree(ROOT / "examples", tmp_path, dirs_exist_ok=True)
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
                run_console(block, command)
            else:
                example = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
                # The blank line that ends the output of ``show`` need not be on the page.
                runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
                assert not runner.run(example, clear_globs=False).failed
                names = example.globs
    finally:
        system.setWorkingDirectory(before)


@every_page
def test_links_and_named_modules_exist(page):
    text = page.read_text()
    for target, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
    for module in re.findall(r"`([\w/]+/_\w+\.py)`", text):
        assert (ROOT / "spanhop_spark" / module).is_file()


def test_the_command_reference_is_what_the_parser_gives():
    written = runpy.run_path(ROOT / "docs/write_commands.py")["page"]()
    assert (ROOT / "docs/commands.md").read_text() == written, "run python docs/write_commands.py"


def api_sections():
    """The text under each third-level heading of the API reference, by the heading."""
    page = (ROOT / "docs/api.md").read_text()
    return dict(re.findall(r"^### ([^\n]*)\n(.*?)(?=^##|\Z)", page, re.M | re.S))


def real_signature(function):
    """Without ``self`` and the annotations, which the API reference leaves out."""
    parameters = inspect.signature(function).parameters.values()
    bare = [each.replace(annotation=each.empty) for each in parameters if each.name != "self"]
    return inspect.Signature(bare)


def same_signature(written, signature):
    first, second = (ast.dump(ast.parse(f"def f{each}: pass")) for each in (written, signature))
    return first == second


def test_the_api_reference_has_a_section_for_each_public_name_and_no_other():
    assert {heading.strip("`") for heading in api_sections() if heading.startswith("`")} == set(PUBLIC)


@pytest.mark.parametrize("name", [name for name, value in PUBLIC.items() if inspect.isfunction(value)])
def test_the_api_reference_gives_a_functions_signature_and_explains_its_arguments(name):
    sections, signature = api_sections(), real_signature(PUBLIC[name])
    written, prose = re.search(r"```python\n[\w.]+(.*?)\n```(.*)", sections[f"`{name}`"], re.S).groups()
    assert same_signature(written, signature)
    prose += sections["Shared arguments"]
    assert [argument for argument in signature.parameters if f"`{argument}`" not in prose] == []


@pytest.mark.parametrize(
    "name",
    ["Index", "SpannerResult", "HopsetResult", "DistancesResult", "CentralityResult", "BetweennessResult"],
)
def test_the_api_reference_lists_exactly_the_public_members_of_a_class(name):
    listed = dict(re.findall(r"^\| `(\w+)(\(.*?\))?` \|", api_sections()[f"`{name}`"], re.M))
    members = {member: value for member, value in inspect.getmembers(PUBLIC[name]) if member[0] != "_"}
    assert set(listed) == {*members, "manifest"}  # An Index sets its manifest when it is opened.
    for member, value in members.items():
        if inspect.isfunction(value):
            assert same_signature(listed[member], real_signature(value)), member
