"""One file that a command writes. It is whole or absent, and replaces another only if asked."""

from __future__ import annotations

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from spanhop_spark.errors import InputError, option
from spanhop_spark.store import PlainFiles, as_path, copy_access, has_scheme, read_manifest


def check_output(output: str, stored: str, *inputs: str | None, overwrite: bool) -> None:
    """Refuse before the work. The command reads the folder ``stored`` and the other ``inputs``."""
    if has_scheme(as_path(output, "the output")):
        raise InputError(f"cannot write {output}: name a file on this computer, and not a URI")
    target = Path(os.path.realpath(output))
    if os.path.isdir(output):
        raise InputError(f"cannot write {output}: it is a folder")
    if _is_a_stream(output):
        return
    if not target.parent.is_dir():
        raise InputError(f"cannot write {output}: there is no folder {target.parent}")
    if not target.exists():
        return
    if any(_holds(path, target) for path in (stored, _graph_of(stored), *inputs) if path):
        raise InputError(f"writing {output} would destroy an input; choose another name")
    if not overwrite:
        raise _exists(output)


def is_parquet(output: str | None) -> bool:
    return str(output).lower().endswith((".parquet", ".pq"))


def is_geojson(output: str | None) -> bool:
    return str(output).lower().endswith(".geojson")


def _graph_of(stored: str) -> str | None:
    """The path from which the folder was built, as it was typed then."""
    with suppress(InputError, OSError, KeyError, TypeError):
        if folder := PlainFiles().local_path(stored):
            return str(read_manifest(folder, None)["input"]["name"])
    return None


def _holds(path: str, target: Path) -> bool:
    """Whether the input, which may be a file, a folder, a glob or standard input, has this file."""
    files = PlainFiles()
    with suppress(InputError, OSError):  # What cannot be found is not destroyed.
        if path == "-":
            return os.path.samestat(os.fstat(0), target.stat())
        if files.local_path(path):
            return any(target.samefile(str(file)) for file in files.find(path))
    return False


@contextmanager
def whole_file(output: str) -> Iterator[IO[bytes]]:
    """A file that appears only if the block ends well. It has the access rights of one that it replaces."""
    if _is_a_stream(output):
        with open(output, "ab") as file:
            yield file
        return
    target = Path(os.path.realpath(output))
    draft, replaces = target.with_name(f".spanhop-{uuid.uuid4().hex[:16]}"), target.exists()
    try:
        descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if replaces else 0o666)
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from error
    try:
        with open(descriptor, "wb") as file:
            if replaces:
                copy_access(target, draft)
            yield file
        if target.exists() and not replaces:  # Another program has written it meanwhile.
            raise _exists(output)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def _is_a_stream(output: str) -> bool:
    """A pipe, a device, or what the shell has opened for this process."""
    is_ours = re.fullmatch(r"/dev/(stdout|stderr|fd/\d+)|/proc/self/fd/\d+", output) is not None
    return is_ours or (os.path.exists(output) and not os.path.isfile(output))


def _exists(output: str) -> InputError:
    return InputError(f"{output} exists; pass {option('overwrite', True)} to replace it")
