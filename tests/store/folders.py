"""Small stored folders, and a writer that is killed."""

import math
import shutil
import tempfile
from pathlib import Path

import numpy as np

from spanhop_spark.store import Destination, PlainFiles
from tests.graphs import Edges, store


def chain(parent, weight, edges=1):
    """The index of a path from 0 to ``edges``. Two weights that are not whole give files of one size."""
    ends = np.arange(edges + 1)
    graph = Edges(ends[:-1], ends[1:], np.full(edges, weight) + ends[:-1] % 2)
    return store(graph, Path(tempfile.mkdtemp(dir=parent)), proven=weight)


def content(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def publish(source, target, files=None, overwrite=True):
    with Destination(files or PlainFiles(), target, "index", overwrite).draft() as draft:
        shutil.copytree(source, draft.local, dirs_exist_ok=True)


class Killed(BaseException):
    pass


class Mortal(PlainFiles):
    """It reaches the real store, but changes nothing there after some steps. A move takes two, as in S3."""

    def __init__(self, steps_left=math.inf):
        self.steps_left = steps_left

    def _step(self):
        self.steps_left -= 1
        if self.steps_left < 0:
            raise Killed

    def upload(self, local, uri):
        self._step()
        super().upload(local, uri)

    def write(self, uri, content):
        self._step()
        super().write(uri, content)

    def rename(self, source, target):
        self.write(target, self.read(source, 2**30))
        self.delete(source)

    def delete(self, uri):
        if self.exists(uri):
            self._step()
            super().delete(uri)
