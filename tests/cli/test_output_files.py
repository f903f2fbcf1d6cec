"""``query --output`` and ``report`` treat a file that exists as the other commands treat a folder."""

import os
import shutil
import stat
import struct
import subprocess
import sys
from unittest import mock

import pytest

from tests.processes import ROOT

WRITERS = {"query": ("query", "index", "--from", "Ashby", "--output"), "report": ("report", "index")}
# In the kernel's layout: the owner reads and writes, user 1234 reads, and nobody else does anything.
ENTRIES = ((1, 6, -1), (2, 4, 1234), (4, 0, -1), (16, 4, -1), (32, 0, -1))
ACCESS_LIST = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in ENTRIES)


@pytest.fixture(autouse=True)
def index(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples/towns.csv", tmp_path)
    assert command("build", "towns.csv", "index", "--weight", "km").status == 0


@pytest.fixture(params=WRITERS)
def write(request, command):
    return lambda *words: command(*WRITERS[request.param], *words)


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "out.html").write_text("old")
    return path


def test_a_file_is_replaced_only_if_asked_and_keeps_its_mode_and_group(write, old):
    group = 4321 if os.geteuid() == 0 else os.getgid()
    os.chown(old, -1, group)
    old.chmod(0o640)
    refused = write(old)
    assert (refused.status, "pass --overwrite" in refused.err, old.read_text()) == (2, True, "old")
    assert write(old, "--overwrite").status == 0
    assert "Ashby" in old.read_text() or "towns.csv" in old.read_text()
    assert (stat.S_IMODE(old.stat().st_mode), old.stat().st_gid) == (0o640, group)
    assert sorted(os.listdir()) == ["index", "out.html", "towns.csv"]


def test_an_access_list_is_kept_and_none_is_gained_from_the_folder(write, old, tmp_path):
    try:
        os.setxattr(tmp_path, "system.posix_acl_default", ACCESS_LIST)
    except (OSError, AttributeError):
        pytest.skip("this file system has no access control lists")
    assert write(old, "--overwrite").status == 0
    assert "system.posix_acl_access" not in os.listxattr(old)
    os.removexattr(tmp_path, "system.posix_acl_default")
    os.setxattr(old, "system.posix_acl_access", ACCESS_LIST)
    assert write(old, "--overwrite").status == 0
    assert os.getxattr(old, "system.posix_acl_access") == ACCESS_LIST


def test_the_rights_of_a_group_that_cannot_be_kept_pass_to_no_other(write, old):
    if os.geteuid():
        pytest.skip("only root can make a file of a foreign group")
    os.chown(old, -1, 4321)
    old.chmod(0o660)
    with mock.patch("os.chown", side_effect=PermissionError):
        assert write(old, "--overwrite").status == 0
    assert stat.S_IMODE(old.stat().st_mode) == 0o600


@pytest.mark.parametrize("name", ["towns.csv", "index/manifest.json", "index/arrays.bin", "link"])
def test_neither_the_graph_nor_a_part_of_the_index_is_ever_replaced(write, tmp_path, name):
    os.symlink("towns.csv", "link")
    before = (tmp_path / name).read_bytes()
    assert write(name, "--overwrite").status == 2
    assert (tmp_path / name).read_bytes() == before


@pytest.mark.parametrize("pairs", ["pairs/a.csv", "pairs", "pairs/*.csv"])
def test_the_pairs_are_never_replaced_however_they_are_named(command, tmp_path, pairs):
    os.mkdir("pairs")
    (tmp_path / "pairs/a.csv").write_text("src,dst\nAshby,Dent\n")
    refused = command("query", "index", "--pairs", pairs, "--output", "pairs/a.csv", "--overwrite")
    assert (refused.status, "would destroy an input" in refused.err) == (2, True)


@pytest.mark.parametrize("name", [".", "absent/out", "nowhere://bucket/out"])
def test_a_place_that_takes_no_file_is_refused(write, name):
    refused = write(name, "--overwrite")
    assert (refused.status, "cannot write" in refused.err) == (2, True)


def test_standard_output_needs_no_leave_even_if_it_is_a_file(old):
    with open(old, "ab") as file:
        command = [sys.executable, "-m", "spanhop_spark", *WRITERS["query"], "/dev/stdout"]
        subprocess.run(command, stdout=file, check=True)
    assert old.read_text().startswith("oldsource,target,distance\n")
