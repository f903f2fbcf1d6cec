"""The engine on Spark's public DataFrame API alone, which is all that Spark Connect offers.

It changes no setting of the session, since a platform may forbid that.
"""

from __future__ import annotations

import functools
import os
import pickle
import tempfile
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Generic

from pyspark.sql import DataFrame

from spanhop_spark.engine._context import context_of, is_connect, suitable_python
from spanhop_spark.engine._frame_keepers import ParquetKeeper, SessionKeeper
from spanhop_spark.engine._interface import Carried, Shared, Value
from spanhop_spark.engine._keeper import Keeper
from spanhop_spark.engine._mounted_keeper import MountedKeeper
from spanhop_spark.engine._scratch import Scratch
from spanhop_spark.engine._sizing import cap_in_address_space, cap_in_memory
from spanhop_spark.engine._spark_engine import SparkEngine
from spanhop_spark.errors import InputError, option

_LARGEST_CAP = 2**29  # Nothing is known here of the executors' heaps.
_LARGEST_CARRIED = 2**20  # Bytes of a shared value that go along with each task.


class PublicEngine(SparkEngine):
    where = "on Spark's public API"

    @cached_property
    def _keeper(self) -> Keeper:
        """The quickest that the run's folder, or else the session, allows."""
        if self.scratch.uri is None:
            self.scratch = Scratch.below(self.files, self.spark.conf.get("spark.checkpoint.dir", None))
        if (folder := self.scratch.uri) is None:
            return self._keeper_with_no_folder()
        if (path := self.files.local_path(folder)) is None:
            return ParquetKeeper(self.spark, self._workers, self.scratch, self.files)
        if not self._workers_share(path):
            raise InputError(
                f"the executors do not see {os.path.dirname(path)}; set {option('checkpoint_dir')} to a "
                "folder that they share with this computer, or to a URI with its scheme"
            )
        return MountedKeeper(self.spark, self._workers, self.scratch, path)

    def _keeper_with_no_folder(self) -> Keeper:
        temporary = Scratch.below(self.files, f"file:{tempfile.gettempdir()}")
        if self._workers_share(
            path := str(temporary.uri).removeprefix("file:")
        ):  # They run on this computer.
            self.scratch = temporary
            return MountedKeeper(self.spark, self._workers, temporary, path)
        temporary.remove()
        try:
            self.spark.range(1).localCheckpoint()
        except Exception as error:  # Each platform refuses in its own way.
            raise InputError(
                "this session has no place in which to keep data between rounds; "
                f"name a folder that the executors share with {option('checkpoint_dir')}"
            ) from error
        return SessionKeeper(self.spark, self._workers)

    def _workers_share(self, path: str) -> bool:
        os.makedirs(path, exist_ok=True)
        return self._workers.all_see(path, to_write=True)

    @property
    def cores(self) -> int:
        return len(self._workers.all)

    def default_cap(self) -> int:
        # Unless its memory is limited, a worker leaves half of its share to the JVM.
        caps = (
            cap_in_address_space(worker.memory) if worker.is_limited else cap_in_memory(worker.memory // 2)
            for worker in self._workers.all
        )
        return min(_LARGEST_CAP, *caps)

    def _upload(self, blocks: list[bytes]) -> DataFrame:
        with suitable_python(self.spark):
            return self.spark.createDataFrame([(block,) for block in blocks], "block binary")

    def share(self, value: Value) -> Shared[Value]:
        content, name = pickle.dumps(value, protocol=5), f"spanhop-value-{uuid.uuid4().hex}"
        if len(content) <= _LARGEST_CARRIED:
            return Carried(value)
        if isinstance(self._keeper, MountedKeeper):
            (path := Path(self._keeper.folder, name)).write_bytes(content)
            return _InFile(partial(str, path), path)
        if not is_connect(self.spark):  # A classic session broadcasts a large function by itself.
            return Carried(value)
        return _InFile(self.share_file(name, lambda path: _write(path, content)), None)

    def share_file(self, name: str, write: Callable[[Path], None]) -> Callable[[], str]:
        if name not in self._workers.sent_files:
            # A classic session serves the file from where it is, for as long as the session lasts.
            write(path := Path(self._workers.folder_for_files, name))
            if (context := context_of(self.spark)) is not None:
                context.addFile(path.as_uri())
            else:
                self.spark.addArtifact(str(path), file=True)
                path.unlink()
            self._workers.sent_files.add(name)
        return partial(_spark_file, name)


def _write(path: Path, content: bytes) -> None:
    path.write_bytes(content)


def _spark_file(name: str) -> str:
    from pyspark import SparkFiles  # Workers have it, though a Spark Connect client may not.

    return SparkFiles.get(name)


@dataclass(frozen=True)
class _InFile(Generic[Value]):
    """A shared value that a worker reads when it first needs it."""

    find: Callable[[], str]
    own_file: Path | None

    @property
    def value(self) -> Value:
        return _load(self.find())

    def unpersist(self) -> None:
        """A worker keeps its last few values alone."""

    def destroy(self) -> None:
        if self.own_file:
            self.own_file.unlink(missing_ok=True)


@functools.lru_cache(maxsize=2)
def _load(path: str) -> Any:
    with open(path, "rb") as file:
        return pickle.load(file)
