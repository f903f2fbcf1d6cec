"""Folders on MinIO, through Arrow and with no Spark."""

import itertools
import signal
import stat
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from unittest import mock

import pytest

import spanhop_spark as sh
from spanhop_spark.common import TUNING
from spanhop_spark.store import Destination, PlainFiles, on_this_computer
from tests.graphs import Edges, generate
from tests.processes import ROOT, free_port
from tests.servers import KEY, SECRET
from tests.store.folders import Killed, Mortal, chain, content, publish

pytestmark = pytest.mark.server


@pytest.fixture
def uri(bucket):
    return f"s3://{bucket}/team/index"


def fetched(uri):
    with on_this_computer(PlainFiles(), uri) as copy:
        return content(copy)


def copies(cache):
    return list(cache.glob("*/[!.]*"))


def test_wherever_a_writer_is_killed_readers_get_a_whole_folder_and_the_next_writer_goes_on(
    minio, bucket, tmp_path
):
    old, new, files, outcomes = chain(tmp_path, 1.5), chain(tmp_path, 2.5), PlainFiles(), set()
    (old / "edges/part-0.parquet").rename(old / "edges/part-of-the-old-one.parquet")
    for steps in itertools.count():
        files.upload(str(old), uri := f"s3://{bucket}/{steps}/index")
        with suppress(Killed):
            publish(new, uri, Mortal(steps))
            break
        is_there, seen = files.exists(f"{uri}/manifest.json"), fetched(uri)
        assert seen in (content(old), content(new))
        assert sh.open_index(uri).distance(0, 1) == (2.5 if seen == content(new) else 1.5)
        Destination(files, uri, "index", overwrite=True)
        assert files.exists(f"{uri}/manifest.json")
        assert fetched(uri) == seen
        outcomes.add((is_there, seen == content(new)))
        publish(new, uri)
    assert outcomes == {(True, False), (False, True), (True, True)}
    assert set(minio.keys(bucket)) == {
        f"{run}/index/{key}" for run in range(steps + 1) for key in content(new)
    }


def test_a_move_that_release_2_left_half_done_is_finished(minio, bucket, uri, tmp_path):
    whole, files = chain(tmp_path, 1.5), PlainFiles()
    for name, data in content(whole).items():
        files.write(f"{uri if name.startswith('edges') else uri + '.draft-0123abcd'}/{name}", data)
    for folder in (uri, uri + ".draft-0123abcd"):
        files.write(f"{folder}/old-folder-removed", b"")
    Destination(files, uri, "index", overwrite=True)
    assert fetched(uri) == content(whole)
    assert set(minio.keys(bucket)) == {f"team/index/{name}" for name in content(whole)}


def test_a_half_moved_draft_is_not_finished_once_its_moved_files_are_removed(uri, tmp_path):
    rename = PlainFiles.rename

    def all_but_the_manifest(files, source, target):
        if target.endswith("manifest.json"):
            raise OSError("over quota")
        rename(files, source, target)

    with (
        mock.patch.object(PlainFiles, "rename", all_but_the_manifest),
        pytest.raises(sh.SpanhopError, match=r"cannot write .*over quota"),
    ):
        publish(chain(tmp_path, 1.5), uri)
    assert sh.open_index(uri).distance(0, 1) == 1.5
    PlainFiles().delete(uri)
    with pytest.raises(sh.InputError, match="no such folder"):
        sh.open_index(uri)
    publish(new := chain(tmp_path, 2.5), uri, overwrite=False)
    assert fetched(uri) == content(new)


def test_a_reader_gets_one_whole_index_while_another_thread_replaces_it(uri, tmp_path):
    folders, seen = [chain(tmp_path, weight) for weight in (1.5, 2.5)], set()
    publish(folders[0], uri)
    with ThreadPoolExecutor(1) as thread:
        writer = thread.submit(lambda: [publish(folder, uri) for folder in folders * 8])
        while not writer.done():
            index = sh.open_index(uri)
            seen.add((index.distance(0, 1), index.manifest["stretch"]["proven"]))
    writer.result()
    assert seen == {(1.5, 1.5), (2.5, 2.5)}


def test_of_two_writers_with_no_leave_to_overwrite_one_wins(bucket, tmp_path):
    def write(folder, uri):
        together.wait()
        publish(folder, uri, overwrite=False)

    together, folders = threading.Barrier(2), [chain(tmp_path, weight) for weight in (1.5, 2.5)]
    for race in range(5):
        with ThreadPoolExecutor(2) as threads:
            writers = [threads.submit(write, folder, f"s3://{bucket}/{race}") for folder in folders]
        winner = [each.exception() for each in writers].index(None)
        assert "exists; pass overwrite=True" in str(writers[1 - winner].exception())
        assert fetched(f"s3://{bucket}/{race}") == content(folders[winner])


def test_a_live_writer_keeps_a_second_one_out_and_leaves_no_file_behind(minio, bucket, uri, monkeypatch):
    monkeypatch.setattr(TUNING, "seconds_between_beats", 0.05)
    with (
        Destination(PlainFiles(), uri, "index", overwrite=True).claimed(),
        pytest.raises(sh.SpanhopError, match="another run is writing"),
    ):
        Destination(PlainFiles(), uri, "index", overwrite=True)
    assert minio.keys(bucket) == []


def test_keys_that_are_limited_to_a_prefix_save_and_open(minio, bucket, command):
    writer = minio.login_for(bucket, "team", ["s3:GetObject", "s3:PutObject", "s3:DeleteObject"])
    reader = minio.login_for(bucket, "team/index", ["s3:GetObject"])
    for weight in (1.5, 2.5):
        result = sh.spanner(Edges.of([(1, 2, weight)]).table())
        result.save(f"s3://{writer}@{bucket}/team/index", overwrite=True)
        for login in (writer, reader):
            assert sh.open_index(f"s3://{login}@{bucket}/team/index").distance(1, 2) == weight
    assert all(key.startswith("team/index/") for key in minio.keys(bucket))
    assert "no such folder" in command("info", f"s3://{writer}@{bucket}/team/other").err
    refused = command("info", f"s3://{reader}@{bucket}/team/other")
    assert (refused.status, "cannot read" in refused.err) == (2, True)
    with pytest.raises(sh.SpanhopError, match=r"cannot write .*DENIED"):
        result.save(f"s3://{reader}@{bucket}/team/index", overwrite=True)


def test_each_command_downloads_only_what_it_reads(minio, uri, command, tmp_path, cache):
    def downloaded(*arguments):
        before = minio.bytes_sent()
        assert command(*arguments).status == 0
        return minio.bytes_sent() - before

    sh.spanner(generate("random", 20_000).table(), stretch=1, labels=False, directed=False).save(uri)
    arrays = PlainFiles().matches(f"{uri}/arrays.bin")[0].size
    assert downloaded("info", uri) < arrays / 20
    assert downloaded("report", uri, tmp_path / "page.html") < arrays / 20
    assert not cache.exists()
    assert arrays <= downloaded("query", uri, 1, 2) < arrays * 1.1
    assert content(*copies(cache)).keys() == {"manifest.json", "arrays.bin"}
    PlainFiles().write(f"{uri}/measured.json", b"{}")
    assert downloaded("query", uri, 1, 2) < arrays / 20


def test_an_index_with_no_arrays_and_a_hopset_are_read_from_their_tables(uri):
    graph = generate("chain", 300, "unit")
    sh.spanner(graph.table(), coordinator_memory="1KB", certify=False).save(uri)
    assert not PlainFiles().exists(f"{uri}/arrays.bin")
    assert sh.open_index(uri).distance(0, 299) == 299
    (hopset := sh.hopset(graph.table())).save(f"{uri}-hopset")
    edge = hopset.to_arrow().to_pylist()[0]
    assert len(sh.hopset_path(f"{uri}-hopset", edge["src"], edge["dst"])) - 1 == edge["weight"]


def test_a_killed_download_is_removed_by_the_next_one(uri, tmp_path, cache):
    for name in (uri, f"{uri}-other"):
        publish(chain(tmp_path, 1.5), name)
    program = f"""
import os, shutil, spanhop_spark
shutil.copyfileobj = lambda *_: os.kill(os.getpid(), 9)
spanhop_spark.open_index({uri!r})
"""
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == -signal.SIGKILL
    assert len(list(cache.glob("*/draft-*"))) == 1
    assert sh.open_index(f"{uri}-other").distance(0, 1) == 1.5
    assert not list(cache.glob("*/draft-*"))


def test_a_copy_of_an_unfinished_upload_is_not_used_again(tmp_path, uri, cache):
    folder, files = chain(tmp_path, 1.5), PlainFiles()
    files.upload(str(folder / "manifest.json"), f"{uri}/manifest.json")
    with pytest.raises(
        sh.InputError, match=r"s3://.* arrays\.bin is missing, or its upload has not finished"
    ):
        sh.open_index(uri)
    assert not copies(cache)
    files.upload(str(folder / "arrays.bin"), f"{uri}/arrays.bin")
    assert sh.open_index(uri).distance(0, 1) == 1.5
    (copy,) = copies(cache)
    assert {stat.S_IMODE(each.stat().st_mode) for each in (copy, copy.parent, cache)} == {0o700}


def test_a_copy_that_fails_its_checksum_is_made_again(tmp_path, uri, cache):
    publish(chain(tmp_path, 1.5), uri)
    sh.open_index(uri)
    (arrays,) = cache.glob("*/*/arrays.bin")
    arrays.write_bytes(arrays.read_bytes()[:-64] + bytes(64))
    with pytest.raises(sh.InputError, match="checksum"):
        sh.open_index(uri).distance(0, 1)
    assert sh.open_index(uri).distance(0, 1) == 1.5


def test_an_index_is_queried_from_a_copy_that_follows_it(command, tmp_path, uri, cache):
    for weight in (1.5, 2.5):
        publish(chain(tmp_path, weight), uri)
        first = command("query", uri, 0, 1)
        assert (first.out, "copying" in first.err) == (f"{weight}\n", True)
        assert command("query", uri, 0, 1).err == ""
    assert len(copies(cache)) == 1
    PlainFiles().delete(f"{uri}/manifest.json")
    assert "has no manifest.json" in command("query", uri, 0, 1).err


def test_empty_and_dotted_parts_of_a_path_mean_what_they_do_in_hadoop(minio, bucket, command, tmp_path):
    publish(chain(tmp_path, 1.5), f"s3://{bucket}/a//c/")
    assert "a/c/manifest.json" in minio.keys(bucket)
    for path in ("a/c", "a//c", "/a/./b/../c//"):
        assert command("query", f"s3://{bucket}/{path}", 0, 1).out == "1.5\n"


def test_a_uri_may_hold_keys_and_settings_which_are_never_shown(
    minio, bucket, command, tmp_path, monkeypatch
):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        monkeypatch.delenv(name)
    # The environment names a closed port, so only the URI's endpoint can answer.
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    uri = f"s3://{KEY}:{SECRET}@{bucket}/index?endpoint_override={minio.address}&scheme=http"
    sh.spanner(Edges.of([(1, 2, 1.5)]).table()).save(uri)
    assert "index/manifest.json" in minio.keys(bucket)
    sh.apsp(uri, [1]).save(tmp_path / "distances")
    runs = [
        command("query", uri, 1, 2),
        command("info", uri),
        command("report", uri, tmp_path / "page.html"),
        command("query", uri.replace("/index", "/absent"), 1, 2),
        command("query", uri.replace("secret", "secreT"), 1, 2),
        command("query", f"{uri}&X-Amz-Signature=made-up-signature", 1, 2),
    ]
    assert [run.status for run in runs] == [0, 0, 0, 2, 2, 2]
    assert runs[0].out == "1.5\n"
    shown = f"{runs} {content(tmp_path)} {sh.open_index(uri)!r}"
    assert f"s3://***@{bucket}/index" in shown
    assert [word for word in (KEY, "up+secre", "up%2Bsecre", "made-up-signature") if word in shown] == []
