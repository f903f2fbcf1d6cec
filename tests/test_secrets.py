"""Passwords and keys in URIs reach no output. Nothing here connects to anything but loopback."""

import json
import logging
import shutil
import socket
import traceback

import pyarrow as pa
import pytest

import spanhop_spark as sh
from spanhop_spark.engine.session import spark_session
from spanhop_spark.store import PlainFiles, has_scheme
from spanhop_spark.store._manifest import parse_manifest
from tests.processes import ROOT

SECRET = "hunter2"
URIS = [
    "nowhere://me:hunter2@host/index",
    "nowhere://me:ab/hunter2+c@host:21/index",
    "nowhere://me:hunter2/ab@host/index",
    "nowhere://me:a@b/hunter2@host/index",
    "nowhere://me:a hunter2@host/index",
    "nowhere://me:a\\hunter2#?@host/index",
    "nowhere://me@mail.example:hunter2@host/index",
    "nowhere://container@account/index?sv=1&sig=ab%2Fhunter2",
    "nowhere://host/index?a=b/hunter2",
    "nowhere://me:a@host/index?a=b@hunter2",
]
TOWNS = ROOT / "examples/towns.csv"


def all_that_it_shows(error):
    texts = traceback.format_exception(type(error), error, None)
    while error:
        texts += [repr(error), str(error), repr(vars(error))]
        error = error.__cause__ or error.__context__
    return "".join(texts)


@pytest.mark.parametrize("uri", URIS)
def test_no_command_shows_a_secret(command, tmp_path, uri):
    index = ROOT / "tests/stored/1/index"
    for words in (
        ["info", uri],
        ["query", uri, 1, 2],
        ["report", uri, tmp_path / "page.html"],
        ["report", index, uri],
        ["query", index, "--pairs", uri],
        ["query", index, "--from", "Ashby", "--output", uri],
        ["info", index, uri],
        ["build", TOWNS, tmp_path / "index", "-k", uri],
        ["info", index, f"--unknown={uri}"],
        [uri],
    ):
        run = command(*words)
        assert (run.status, "***" in run.err or "cannot reach" in run.err) == (2, True), words
        assert SECRET not in run.out + run.err, words


@pytest.mark.parametrize("uri", URIS)
def test_no_error_or_its_causes_show_a_secret(uri):
    result = sh.spanner(TOWNS, weight="km")
    for call in (sh.open_index, result.save, lambda uri: sh.hopset_path(uri, 1, 2)):
        with pytest.raises(sh.InputError) as raised:
            call(uri)
        assert SECRET not in all_that_it_shows(raised.value)


@pytest.mark.parametrize(
    "uri", ["s3a://key:123/hunter2@bucket/x", "abfs://box@account/x?sig=hunter2", URIS[1]]
)
def test_spark_is_never_given_a_secret(spark, spanhop, tmp_path, uri):
    for words in (
        ["build", uri, tmp_path / "index"],
        ["build", TOWNS, uri],
        ["build", TOWNS, tmp_path / "index", "--checkpoint-dir", uri],
        ["sssp", TOWNS, tmp_path / "found", "--weight", "km", "--sources", "Ashby", "--hopset", uri],
        ["verify", TOWNS, uri],
    ):
        run = spanhop(*words)
        assert (run.status, "take them out of the URI" in run.err) == (2, True), (words, run.err)
        assert SECRET not in run.out + run.err


@pytest.mark.parametrize("settings", ["/;token=hunter2", ";token=hunter2", "/;use_ssl=true;hunter2"])
def test_the_token_of_a_spark_connect_address_is_not_shown(settings):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"sc://127.0.0.1:{listener.getsockname()[1]}/path{settings}"
        for remote in (address, address.replace("/path", "").replace(";token", ";broken;token")):
            with pytest.raises(sh.SpanhopError) as raised, spark_session(None, {}, remote=remote):
                pass
            assert SECRET not in all_that_it_shows(raised.value)


def test_a_log_record_holds_no_secret(caplog):
    logging.getLogger("spanhop").warning("copying %s to %s", "s3://key:a/b+unseen@bucket/x", "here")
    assert (caplog.records[0].msg, caplog.records[0].args) == ("copying s3://***@bucket/x to here", ())


def test_the_uri_of_a_table_of_places_is_stored_without_its_secret(tmp_path):
    manifest = sh.sssp(TOWNS, "Ashby", weight="km").manifest
    manifest["tables"] = [{"role": "sources", "name": "s3://key:hunter2@bucket/places.csv"}]
    stored = parse_manifest(json.dumps(manifest).encode(), tmp_path, "distances")
    assert stored["tables"][0]["name"] == "s3://***@bucket/places.csv"


def test_a_secret_that_an_earlier_release_stored_is_neither_shown_nor_copied(command, tmp_path):
    index = shutil.copytree(ROOT / "tests/stored/1/index", tmp_path / "index")
    manifest = json.loads((index / "manifest.json").read_text())
    manifest["input"]["name"] = "s3a://key:old/secret@bucket/graph?sig=old-signature"
    (index / "manifest.json").write_text(json.dumps(manifest))
    command("report", index, tmp_path / "page.html")
    sh.apsp(index, ["Ashby"]).save(tmp_path / "found")
    for shown in (
        command("info", index).out,
        command("info", index, "--json").out,
        (tmp_path / "page.html").read_text(),
        (tmp_path / "found/manifest.json").read_text(),
    ):
        assert "s3a://***@bucket/graph?sig=***" in shown


@pytest.mark.parametrize(
    "path",
    [
        "abfs://container@account.dfs.core.windows.net/graph",
        "s3://bucket/part-?.csv",
        "s3://bucket/day=1?/hour=2/a:b@c",
        "hdfs://name-node:8020/user/me@mail.example/graph",
        "hdfs://me@[::1]:8020/a@b",
        "file:/data/a:b@c",
    ],
)
def test_a_uri_with_no_secret_stays_as_it_is(path):
    assert has_scheme(path)
    assert PlainFiles().qualified(path) == path
    assert str(sh.InputError(f"cannot read {path}")) == f"cannot read {path}"


def test_vertices_that_are_named_by_urls_keep_their_names(command, tmp_path):
    ends = "https://me:you@a.example/?key=1", "https://b.example/?token=2"
    sh.spanner(pa.table({"src": ends[:1], "dst": ends[1:]})).save(tmp_path / "index")
    assert command("query", tmp_path / "index", *ends, "--path").out == "1\n{}\t{}\t1\n".format(*ends)
    assert ends[0] in (tmp_path / "index/manifest.json").read_text()
