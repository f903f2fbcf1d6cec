"""Folders on a real FTP server, through fsspec."""

import socket
import sys
from contextlib import suppress
from unittest import mock

import pytest

import spanhop_spark as sh
from tests.processes import free_port
from tests.servers import running
from tests.store.folders import chain, content, publish

PASSWORD = "made/up-password"


@pytest.fixture
def uri(tmp_path):
    def listens():
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    (tmp_path / "served").mkdir()
    port = free_port()
    server = [sys.executable, "-m", "pyftpdlib", "-i", "127.0.0.1", "-p", port, "-d", tmp_path / "served"]
    with running([*server, "-w", "-u", "me", "-P", PASSWORD], tmp_path / "log", listens):
        yield f"ftp://me:{PASSWORD}@127.0.0.1:{port}/team/index"


@pytest.mark.parametrize("can_move", [True, False])
def test_an_index_is_replaced_and_its_reader_follows(uri, tmp_path, monkeypatch, can_move):
    if not can_move:
        refusal = mock.Mock(side_effect=NotImplementedError)
        monkeypatch.setattr("fsspec.implementations.ftp.FTPFileSystem.mv", refusal)
    for edges, weight in enumerate((1.5, 2.5, 3.5), start=1):
        publish(folder := chain(tmp_path, weight, 100 * edges), uri)
        assert sh.open_index(uri).distance(0, 1) == weight
        assert content(tmp_path / "served/team") == {f"index/{k}": v for k, v in content(folder).items()}


def test_a_reader_follows_an_index_that_another_program_replaces(uri, tmp_path):
    for edges, weight in enumerate((1.5, 2.5), start=1):
        publish(chain(tmp_path, weight, 100 * edges), tmp_path / "served/team/index")
        assert sh.open_index(uri).distance(0, 1) == weight


def test_refusals_are_clear_and_show_no_password(uri, tmp_path, command):
    publish(chain(tmp_path, 1.5), uri)
    runs = [
        command("query", each, 0, 1) for each in (uri, f"{uri}-absent", f"{uri}?a=b", "nowhere://b/index")
    ]
    assert [run.status for run in runs] == [0, 2, 2, 2]
    assert "copying ftp://***@127.0.0.1" in runs[0].err
    assert "no such folder" in runs[1].err
    assert "takes no settings" in runs[2].err
    assert "cannot reach nowhere://" in runs[3].err
    assert "up-password" not in str(runs)
    (tmp_path / "served/file").touch()
    with pytest.raises(sh.SpanhopError, match=r"cannot write ftp://\*\*\*@"):
        publish(chain(tmp_path, 1.5), uri.replace("team", "file"))
