"""``manifest.json``: what a stored folder is, and how it was made."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from spanhop_spark import __version__
from spanhop_spark.errors import InputError

FORMAT_VERSION = 1
NAME = "manifest.json"
MEASURED = "measured.json"  # What ``verify`` found.
Manifest = dict[str, Any]

# All that a folder of each kind may hold.
CONTENTS = {
    "index": {NAME, "edges", "vertices", "arrays.bin", MEASURED},
    "distances": {NAME, "distances"},
    "hopset": {NAME, "edges", "parents"},
}
_REQUIRED = {"vertices": int, "edges": int, "input_edges": int, "stretch": dict, "rounds": list}


class Damaged(InputError):
    def __init__(self, folder: object, detail: str) -> None:
        super().__init__(folder, detail)

    def __str__(self) -> str:
        return "{} is damaged: {}. Copy it again or rebuild it".format(*self.args)


def a(kind: str) -> str:
    return {"index": "an index", "distances": "a table of distances"}.get(kind, f"a {kind}")


def begin(kind: str, algorithm: str) -> Manifest:
    return {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "written_by": f"spanhop {__version__}",
        "algorithm": algorithm,
    }


def is_here(folder: str | os.PathLike[str]) -> bool:
    return Path(folder, NAME).is_file()


def dump(manifest: Manifest) -> bytes:
    return json.dumps(manifest, indent=1, allow_nan=False).encode() + b"\n"


def parse(content: bytes, folder: object, kind: str | None) -> Manifest:
    """A manifest of this ``kind``, or of any if it is None."""
    try:
        manifest = json.loads(content)
    except (ValueError, RecursionError):
        raise Damaged(folder, f"{NAME} is not valid JSON") from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{folder} was not written by Spanhop: its {NAME} has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, "
            f"newer than the {FORMAT_VERSION} that this Spanhop reads; "
            "upgrade Spanhop"
        )
    found = manifest.get("kind")
    if not isinstance(found, str) or found not in CONTENTS:
        raise Damaged(folder, f"{NAME} does not say what kind of folder it is")
    if kind and found != kind:
        raise InputError(f"{folder} is {a(found)}, not {a(kind)}")
    for key, expected in _REQUIRED.items():
        if not isinstance(manifest.get(key), expected):
            raise Damaged(folder, f"{NAME} has no proper '{key}'")
    return manifest


def read(folder: str | os.PathLike[str], kind: str | None) -> Manifest:
    """The manifest of a folder on this computer."""
    path = Path(folder)
    if "://" in os.fspath(folder):
        raise InputError(f"{folder} is not on this computer; copy it here first, as with 'hadoop fs -get'")
    if not path.exists():
        raise InputError(f"{folder}: no such folder")
    if not is_here(path):
        raise InputError(f"{folder} is not {a(kind or 'index')}: it has no {NAME}")
    return parse((path / NAME).read_bytes(), folder, kind)


@contextmanager
def trusting(folder: object) -> Iterator[None]:
    """For code that presents a manifest: an entry that is missing or of the wrong type is damage."""
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise Damaged(folder, f"{NAME} has a missing or wrong entry ({error})") from error
