"""The engine on Spark's public DataFrame API alone, which is all that Spark Connect offers.

It changes no setting of the session, since a platform may forbid that.
"""

from __future__ import annotations

import os
import shutil
import tempfile
import threading
import uuid
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

from pyspark.sql import DataFrame

from spanhop_spark.engine._interface import Scratch
from spanhop_spark.engine._sizing import cap_in_address_space, cap_in_memory
from spanhop_spark.engine.public._frame_keepers import ParquetKeeper, SessionKeeper
from spanhop_spark.engine.public._mounted_keeper import MountedKeeper
from spanhop_spark.engine.session import context_of, is_connect, suitable_python
from spanhop_spark.engine.spark import Keeper, SparkEngine
from spanhop_spark.errors import InputError, option
from spanhop_spark.store import may_change_elsewhere, safe_to_map

_LARGEST_CAP = 2**29  # Nothing is known here of the executors' heaps.
_PLACES = {
    MountedKeeper: "plain files",
    ParquetKeeper: "shuffle files and Parquet",
    SessionKeeper: "shuffle files and local checkpoints",
}
_lock = threading.Lock()


class PublicEngine(SparkEngine):
    @property
    def where(self) -> str:
        if "_keeper" not in vars(self):  # No round has needed a place.
            return "on Spark's public API"
        return f"on Spark's public API, in {_PLACES[type(self._keeper)]}"

    @cached_property
    def _keeper(self) -> Keeper:
        """The quickest keeper that the run's folder, or else the session, allows."""
        mounted = self._mounted_folder
        if mounted and is_connect(self.spark):
            return MountedKeeper(self.spark, self._workers, self.scratch, mounted)
        if self.scratch.uri is not None:
            return ParquetKeeper(self.spark, self._workers, self.scratch, self.files)
        try:
            self.spark.range(1).localCheckpoint()
        except Exception as error:  # Each platform refuses in its own way.
            raise InputError(
                "this session has no place in which to keep data between rounds; "
                f"name a folder that the executors share with {option('checkpoint_dir')}"
            ) from error
        return SessionKeeper(self.spark, self._workers)

    @cached_property
    def _mounted_folder(self) -> str | None:
        """The path of the run's folder, if this computer and all workers have mounted it.

        A run that was given no folder takes the session's, or else one on this computer.
        """
        if self.scratch.uri is None:
            self.scratch = Scratch.below(self.files, self._checkpoint_dir_of_session())
        if self.scratch.uri is None:
            return self._temporary_folder()
        path = self.files.local_path(self.scratch.uri)
        if path is not None and not self._workers_share(path):
            raise InputError(
                f"the executors do not see {os.path.dirname(path)}; set {option('checkpoint_dir')} to a "
                "folder that they share with this computer, or to a URI with its scheme"
            )
        return path

    def _checkpoint_dir_of_session(self) -> str | None:
        try:
            return self.spark.conf.get("spark.checkpoint.dir", None)
        except Exception:  # A serverless platform refuses to tell most settings.
            return None

    def _temporary_folder(self) -> str | None:
        """A folder on this computer, or None if the workers do not see it. No other user may read it."""
        temporary = Scratch.below(self.files, f"file:{tempfile.gettempdir()}")
        os.mkdir(path := str(temporary.uri).removeprefix("file:"), mode=0o700)
        if not self._workers_share(path):
            temporary.remove()
            return None
        self.scratch = temporary
        return path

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

    def share_file(self, name: str, write: Callable[[Path], None]) -> Callable[[], str]:
        """The file goes through the run's folder if it can: some platforms hide artifacts from workers."""
        with _lock:
            path = self._workers.files_in_folders.get(name)
            if path is not None and path.exists():
                return partial(_on_own_disk, path)
            if self.scratch.uri is not None and self._mounted_folder:
                write(path := Path(self._mounted_folder, name))
                self.scratch.keep_until_exit()
                self._workers.files_in_folders[name] = path
                return partial(_on_own_disk, path)
            if name not in self._workers.sent_files:
                self._send_file(name, write)
                self._workers.sent_files.add(name)
            return partial(_spark_file, name)

    def _send_file(self, name: str, write: Callable[[Path], None]) -> None:
        # A classic session serves the file from where it is, for as long as the session lasts.
        write(path := Path(self._workers.folder_for_files, name))
        if (context := context_of(self.spark)) is not None:
            context.addFile(path.as_uri())
        else:
            self.spark.addArtifact(str(path), file=True)
            path.unlink()


def _on_own_disk(path: Path) -> str:
    """A worker maps no file on a shared mount. Its executor keeps one copy, until the application ends."""
    if not may_change_elsewhere(path):
        return str(path)
    from pyspark import SparkFiles

    root = SparkFiles.getRootDirectory()
    if not os.access(root, os.W_OK):
        return str(safe_to_map(path, stamp=None))
    copy = Path(root, path.name)
    if not copy.exists():
        (draft := copy.with_name(f"spanhop-{uuid.uuid4().hex}")).touch(mode=0o600)
        shutil.copyfile(path, draft).rename(copy)
    return str(copy.absolute())


def _spark_file(name: str) -> str:
    from pyspark import SparkFiles  # Workers have it, though a Spark Connect client may not.

    return SparkFiles.get(name)
