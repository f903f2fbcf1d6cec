"""``manifest.json``: what a stored folder is, and how it was made."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

from spanhop_spark import __version__
from spanhop_spark._secrets import without_secrets
from spanhop_spark.errors import InputError
from spanhop_spark.store._facts import Facts, RunFacts

FORMAT_VERSION = 4
WRITTEN_BY = f"spanhop {__version__}"
MANIFEST_FILE = "manifest.json"
MOST_MANIFEST_BYTES = 2**30  # For ``Files.read``, which needs a limit.
MEASURED_FILE = "measured.json"  # What ``verify`` found.
Manifest = Mapping[str, Any]  # As it is read from the file. It is never changed.

# All that a folder of each kind may hold.
CONTENTS = {
    "index": {MANIFEST_FILE, "edges", "vertices", "arrays.bin", MEASURED_FILE},
    "distances": {MANIFEST_FILE, "distances"},
    "centrality": {MANIFEST_FILE, "centrality"},
    "betweenness": {MANIFEST_FILE, "betweenness"},
    "hopset": {MANIFEST_FILE, "edges", "parents", "layout"},
}
_REQUIRED = {"vertices": int, "edges": int, "input_edges": int, "stretch": dict, "rounds": list}
_MAY_NAME_PATHS = ("input", "tables", "parameters", "warnings")
_ABSENT_IF_NONE = (
    "landmarks",
    "why_these_edges",
    "why_no_hierarchy",
    "layout",
    "queries",
    "sizes",
    "strong_parts",
    "typical",
    "ran",
    "carried",
    "roads",
    "summed",
    "targets",
    "method",
)


class DamagedFolder(InputError):
    def __init__(self, folder: object, detail: str) -> None:
        super().__init__(folder, detail)

    def __str__(self) -> str:
        return "{} is damaged: {}. Copy it again or rebuild it".format(*self.args)


def with_article(kind: str) -> str:
    return {"index": "an index", "hopset": "a hopset"}.get(kind, f"a table of {kind}")


def compose_manifest(facts: Facts, run: RunFacts) -> dict[str, Any]:
    """The one place where the typed parts become a manifest's entries. The result is a copy."""

    def as_entries(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        return {
            name: list(value) if isinstance(value, tuple) else value
            for name, value in fields
            if value is not None or name not in _ABSENT_IF_NONE
        }

    header = {"format_version": FORMAT_VERSION, "kind": facts.kind, "written_by": WRITTEN_BY}
    entries = header | asdict(facts, dict_factory=as_entries) | asdict(run, dict_factory=as_entries)
    return _with_secrets_masked(entries)


def _with_secrets_masked(manifest: dict[str, Any]) -> dict[str, Any]:
    """Only the entries that may name a path are searched. Others hold ids, which may be URLs."""

    def masked(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: masked(each) for name, each in value.items()}
        if isinstance(value, list):
            return list(map(masked, value))
        return without_secrets(value) if isinstance(value, str) else value

    return manifest | {name: masked(manifest[name]) for name in _MAY_NAME_PATHS if name in manifest}


def is_directed(manifest: Manifest) -> bool:
    parameters = manifest.get("parameters")
    return isinstance(parameters, dict) and bool(parameters.get("directed"))


def has_manifest(folder: str | os.PathLike[str]) -> bool:
    return Path(folder, MANIFEST_FILE).is_file()


def dump_manifest(manifest: Manifest) -> bytes:
    return json.dumps(manifest, indent=1, allow_nan=False).encode() + b"\n"


def parse_manifest(content: bytes, folder: object, kind: str | None) -> dict[str, Any]:
    """A manifest of this ``kind``, or of any if it is None."""
    try:
        manifest = json.loads(content)
    except (ValueError, RecursionError):
        raise DamagedFolder(folder, f"{MANIFEST_FILE} is not valid JSON") from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int) or version < 1:
        raise InputError(f"{folder} was not written by Spanhop: its {MANIFEST_FILE} has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, "
            f"newer than the {FORMAT_VERSION} that this Spanhop reads; "
            "upgrade Spanhop"
        )
    found = manifest.get("kind")
    if not isinstance(found, str) or found not in CONTENTS:
        raise DamagedFolder(folder, f"{MANIFEST_FILE} does not say what kind of folder it is")
    if kind and found != kind:
        raise InputError(f"{folder} is {with_article(found)}, not {with_article(kind)}")
    for key, expected in _REQUIRED.items():
        if not isinstance(manifest.get(key), expected):
            raise DamagedFolder(folder, f"{MANIFEST_FILE} has no proper '{key}'")
    return _with_secrets_masked(manifest)  # Earlier releases stored a URI as it was typed.


def read_manifest(folder: str | os.PathLike[str], kind: str | None) -> dict[str, Any]:
    """The manifest of a folder on this computer."""
    path = Path(folder)
    if not path.exists():
        raise InputError(f"{folder}: no such folder")
    if not has_manifest(path):
        raise InputError(f"{folder} is not {with_article(kind or 'index')}: it has no {MANIFEST_FILE}")
    return parse_manifest((path / MANIFEST_FILE).read_bytes(), folder, kind)


@contextmanager
def trusting_manifest(folder: object) -> Iterator[None]:
    """For code that presents a manifest: an entry that is missing or of the wrong type is damage."""
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise DamagedFolder(folder, f"{MANIFEST_FILE} has a missing or wrong entry ({error})") from error
