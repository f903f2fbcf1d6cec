"""Several writers and readers of one folder on a disk, and a disk that does not co-operate."""

import os
import resource
import shutil
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from spanhop_spark.store import Destination, PlainFiles
from tests.graphs import Edges, generate
from tests.processes import ROOT


@pytest.fixture
def results():
    """Two indexes whose files have the same sizes, so that a mixture of them would open."""
    return [sh.spanner(Edges.of([(1, 2, weight)]).table()) for weight in (1.0, 2.0)]


@pytest.fixture
def quick_beats(monkeypatch):
    monkeypatch.setattr(TUNING, "seconds_between_beats", 0.02)


@pytest.mark.parametrize("can_exchange", [True, False], ids=["in one step", "by two renames"])
def test_a_reader_gets_one_whole_index_while_two_writers_replace_it(
    results, tmp_path, monkeypatch, can_exchange
):
    if not can_exchange:
        monkeypatch.setattr("spanhop_spark.store._moves._exchange", lambda *_: False)
    folder, seen = tmp_path / "index", set()
    results[0].save(folder)

    def write(result):
        for _ in range(40):
            result.save(folder, overwrite=True)

    with ThreadPoolExecutor(2) as threads:
        writers = [threads.submit(write, result) for result in results]
        while not all(writer.done() for writer in writers):
            index = sh.open_index(folder)
            seen.add((index.distance(1, 2), index.manifest["stretch"]["witness"]["weight"]))
    assert [writer.exception() for writer in writers] == [None, None]
    assert seen == {(1, 1), (2, 2)}
    assert os.listdir(tmp_path) == ["index"]
    assert Edges.read(folder / "edges").weight == sh.open_index(folder).distance(1, 2)


def test_of_two_writers_with_no_leave_to_overwrite_one_wins_and_the_other_is_told(results, tmp_path):
    def write(result, folder):
        together.wait()
        result.save(folder)

    together = threading.Barrier(2)
    for race in range(20):
        with ThreadPoolExecutor(2) as threads:
            errors = [
                each.exception()
                for each in [threads.submit(write, result, tmp_path / str(race)) for result in results]
            ]
        winner = errors.index(None)
        assert "exists; pass overwrite=True" in str(errors[1 - winner])
        assert sh.open_index(tmp_path / str(race)).distance(1, 2) == winner + 1


def test_a_second_command_leaves_a_live_ones_draft_and_checkpoints_alone(
    command, results, tmp_path, quick_beats
):
    results[0].save(tmp_path / "finished")
    with Destination(PlainFiles(), tmp_path / "index", "index", overwrite=True).draft() as draft:
        shutil.copytree(tmp_path / "finished", draft.local, dirs_exist_ok=True)
        second = command("build", ROOT / "examples/towns.csv", tmp_path / "index", "--overwrite", "--resume")
    assert second.status == 1
    assert "another run is writing" in second.err
    assert sh.open_index(tmp_path / "index").distance(1, 2) == 1


def test_a_killed_writers_claim_and_draft_are_removed_at_once(results, tmp_path):
    program = f"""
import os
from spanhop_spark.store import Destination, PlainFiles
with Destination(PlainFiles(), {str(tmp_path / "index")!r}, "index", False).draft():
    os._exit(0)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    assert len(os.listdir(tmp_path)) == 2
    results[0].save(tmp_path / "index")
    assert os.listdir(tmp_path) == ["index"]


def test_a_silent_writer_elsewhere_is_taken_for_dead_and_stops_if_it_wakes(results, tmp_path, monkeypatch):
    monkeypatch.setattr(TUNING, "seconds_between_beats", 600)
    monkeypatch.setattr(TUNING, "seconds_until_dead", 0.1)
    with (
        pytest.raises(sh.SpanhopError, match="another run has taken over"),
        Destination(PlainFiles(), tmp_path / "index", "index", overwrite=True).draft() as draft,
    ):
        results[1].save(tmp_path / "index")
        shutil.copytree(tmp_path / "index", draft.local)
    assert sh.open_index(tmp_path / "index").distance(1, 2) == 2
    assert os.listdir(tmp_path) == ["index"]


def test_a_private_folder_stays_private_and_so_is_its_draft(results, tmp_path):
    results[0].save(folder := tmp_path / "index")
    folder.chmod(0o700)
    with Destination(PlainFiles(), folder, "index", overwrite=True).draft() as draft:
        assert stat.S_IMODE(draft.local.stat().st_mode) == 0o700
        shutil.copytree(folder / "edges", draft.local / "edges")
        draft.finish(results[1].manifest)
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700


@pytest.mark.parametrize("output", ["/proc", "memory://bucket/"])
def test_the_top_of_a_mount_is_refused_before_the_work(output):
    if output == "/proc" and not os.path.ismount(output):
        pytest.skip("this system has no /proc")
    with pytest.raises(sh.InputError, match=r"name a folder inside it, such as .*/index"):
        Destination(PlainFiles(), output, "index", overwrite=True)


def test_a_write_that_fails_names_the_cause_and_leaves_the_old_index(results, tmp_path):
    results[0].save(tmp_path / "index")
    larger = sh.spanner(generate("chain", 3000, "unit").table(), labels=False)
    larger.save(tmp_path / "whole")
    size = (tmp_path / "whole/arrays.bin").stat().st_size
    shutil.rmtree(tmp_path / "whole")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(
        resource.RLIMIT_FSIZE, (size // 2, limits[1])
    )  # As a full disk does, it cuts a write short.
    try:
        with pytest.raises(sh.SpanhopError, match=r"cannot write .*index: File too large"):
            larger.save(tmp_path / "index", overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert sh.open_index(tmp_path / "index").distance(1, 2) == 1
    assert [path.name for path in Path(tmp_path).iterdir()] == ["index"]


def test_a_writer_shows_that_it_lives_on_a_mount_that_refuses_to_rewrite_a_file(
    tmp_path, monkeypatch, quick_beats
):
    def write_once(files, uri, content):
        with open(files.local_path(uri), "xb") as file:
            file.write(content)

    monkeypatch.setattr(PlainFiles, "write", write_once)
    monkeypatch.setattr(TUNING, "seconds_until_dead", 5)
    with (
        Destination(PlainFiles(), tmp_path / "index", "index", overwrite=True).claimed(),
        pytest.raises(sh.SpanhopError, match="another run is writing"),
    ):
        Destination(PlainFiles(), tmp_path / "index", "index", overwrite=True)
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("kind", ["nfs4", "fuse.gcsfuse", "cifs", "one that is yet to come"])
def test_a_file_on_a_shared_mount_is_never_mapped_in_place(results, tmp_path, monkeypatch, kind):
    """On such a mount, an open file takes on the bytes that another computer writes."""
    for number, result in enumerate(results):
        result.save(tmp_path / f"mount/{number}")
    (tmp_path / "link").symlink_to(tmp_path / "mount/0")
    monkeypatch.setattr("spanhop_spark.store._mounts._mounts", lambda: {str(tmp_path / "mount"): kind})
    index = sh.open_index(tmp_path / "link")
    assert index.distance(1, 2) == 1
    assert str(tmp_path / "mount") not in Path("/proc/self/maps").read_text()
    for name in ("arrays.bin", "manifest.json"):
        shutil.copyfile(tmp_path / "mount/1" / name, tmp_path / "mount/0" / name)
    assert sh.open_index(tmp_path / "link").distance(1, 2) == 2
    assert index.distance(1, 2) == 1


def test_a_home_on_a_shared_mount_holds_no_copy(results, tmp_path, monkeypatch):
    results[0].save(tmp_path / "home/index")
    monkeypatch.setattr("spanhop_spark.store._mounts._mounts", lambda: {str(tmp_path / "home"): "nfs4"})
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home/.cache"))
    monkeypatch.setenv("SPANHOP_CACHE_DIR", str(tmp_path / "home/cache"))
    with pytest.raises(sh.InputError, match="name a folder on a local disk"):
        sh.open_index(tmp_path / "home/index")
    monkeypatch.delenv("SPANHOP_CACHE_DIR")
    assert sh.open_index(tmp_path / "home/index").distance(1, 2) == 1
    assert os.listdir(tmp_path / "home") == ["index"]
