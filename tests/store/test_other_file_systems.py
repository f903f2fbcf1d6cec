"""Folders on a file system that renames as object stores do, and queries on a folder that is elsewhere."""

import itertools
import math
import os
import shutil
from contextlib import suppress
from pathlib import Path

import fsspec

import spanhop_spark as sh
from spanhop_spark.store import Destination, PlainFiles
from tests.graphs import Edges, store


class Killed(BaseException):
    pass


class ObjectStore(PlainFiles):
    """It copies and deletes one file after another, the manifest first. Its process dies after some steps."""

    def __init__(self, steps_left=math.inf):
        self.steps_left = steps_left

    def local_path(self, uri):
        return None

    def _locate(self, uri):
        return PlainFiles()._locate(uri)

    def _step(self):
        self.steps_left -= 1
        if self.steps_left < 0:
            raise Killed

    def _files_of(self, uri):
        path = Path(uri.removeprefix("file:"))
        files = [each for each in [path, *path.rglob("*")] if each.is_file()]
        return path, sorted(files, key=lambda file: file.name != "manifest.json")

    def upload(self, local, uri):
        self._step()
        super().upload(local, uri)

    def write(self, uri, content):
        self._step()
        super().write(uri, content)

    def rename(self, source, target):
        root, files = self._files_of(source)
        for file in files:
            self.write(f"{target}/{file.relative_to(root)}".removesuffix("/."), file.read_bytes())
        self.delete(source)

    def delete(self, uri):
        for file in reversed(self._files_of(uri)[1]):
            self._step()
            file.unlink()
        if not self.steps_left < 0:
            super().delete(uri)


def content(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def publish(files, source, target):
    with Destination(files, target, "index", overwrite=True).draft() as draft:
        shutil.copytree(source, draft.local, dirs_exist_ok=True)


def test_wherever_a_writer_is_killed_the_folder_is_complete_or_absent_and_is_recovered(tmp_path):
    old, new = (store(Edges.of([(1, 2, weight)]), tmp_path / str(weight)) for weight in (1.0, 2.0))
    (old / "edges/part-0.parquet").rename(old / "edges/part-of-the-old-one.parquet")
    outcomes = set()
    for steps in itertools.count():
        target = shutil.copytree(old, tmp_path / f"run{steps}/index")
        with suppress(Killed):
            publish(ObjectStore(steps), new, target)
            break
        is_there = (target / "manifest.json").exists()
        assert not is_there or content(target) in (content(old), content(new))
        Destination(ObjectStore(), target, "index", overwrite=True)
        assert content(target) in (content(old), content(new))
        outcomes.add((is_there, content(target) == content(new)))
        publish(ObjectStore(), new, target)
        assert os.listdir(target.parent) == ["index"]
    assert outcomes == {(True, False), (False, True), (True, True)}
    assert content(target) == content(new)


def test_an_index_at_a_uri_is_queried_from_a_copy_that_follows_it(command, tmp_path, monkeypatch):
    monkeypatch.setenv("SPANHOP_CACHE_DIR", str(tmp_path / "cache"))
    uri = f"memory://bucket/{tmp_path.name}/index"
    for proven, weight in enumerate((1.5, 2.5), start=1):
        publish(PlainFiles(), store(Edges.of([(1, 2, weight)]), tmp_path / str(weight), proven), uri)
        first = command("query", uri, 1, 2)
        assert (first.out, "copying" in first.err) == (f"{weight}\n", True)
        assert command("query", uri, 1, 2).err == ""
        assert sh.open_index(uri).distance(1, 2) == weight
    assert len(list(tmp_path.glob("cache/*/*"))) == 1
    assert "2 vertices" in command("info", uri).out
    assert sh.open_index((tmp_path / "1.5/index").as_uri()).distance(1, 2) == 1.5
    fsspec.filesystem("memory").rm(f"{uri}/manifest.json")
    assert "has no manifest.json" in command("query", uri, 1, 2).err
    assert "cannot reach nowhere://" in command("query", "nowhere://bucket/index", 1, 2).err
