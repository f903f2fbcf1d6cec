"""Checkpoints of a run, which outlive its driver. They are JSON, Parquet and arrays, at any Hadoop URI.

A checkpoint exists once its state file does. The one before is removed only then.
"""

from __future__ import annotations

import hashlib
import json
import logging
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from spanhop_spark.arrays import Array, Records
from spanhop_spark.engine import EngineMachines, ResumableEngine, explained
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.errors import InputError, option
from spanhop_spark.read import GraphInput
from spanhop_spark.rounds import Table, decode_state, encode_state
from spanhop_spark.store import WRITTEN_BY, Destination, Files, Round

log = logging.getLogger("spanhop")

_STATE = re.compile(r"state-\d{6}\.json")
_OURS = re.compile(r"state-\d{6}\.json(\.draft)?|(table|arrays|probe)-[0-9a-f]{32}|scratch")
_SCRATCH = "scratch"  # The folder of the engine's own files, while the run lasts.


class Checkpoints:
    def __init__(self, files: Files, folder: str, resume: bool) -> None:
        self._files, self._folder, self._resume = files, folder, resume
        self._display_name = folder.removeprefix("file:")
        self._identity: dict[str, Any] = {}
        # For each table's number, its name and its shape.
        self._written_tables: dict[int, tuple[str, dict[str, Any]]] = {}
        self._number = 0  # The number of the last state file.
        self._usable: bool | None = None
        self.resumed_after: str | None = None

    @classmethod
    def of(cls, files: Files, destination: Destination, parent: str | None, resume: bool) -> Checkpoints:
        """The checkpoints for ``destination``: beside it, or below ``parent``, which several runs may share.

        They hold the graph, so they are as private as a folder that the run replaces.
        """
        folder = f"{destination.uri}.partial"
        if parent is not None:
            name = hashlib.blake2b(destination.uri.encode(errors="replace"), digest_size=8).hexdigest()
            folder = f"{files.qualified(parent)}/spanhop-{name}"
        files.make_folder_like(folder, model=destination.uri)
        return cls(files, folder, resume)

    @contextmanager
    def kept_on_failure(self) -> Iterator[None]:
        """Leave nothing behind, except after a failure the last complete checkpoint."""
        try:
            yield
        except BaseException:
            with suppress(Exception):  # Spark may be gone.
                if state := self._latest():
                    self._remove_all_but(state["file"], *state["tables"], *state.get("arrays", ()))
                    log.info(
                        "%s holds the work up to %s, for %s",
                        self._display_name,
                        state["label"],
                        option("resume"),
                    )
                else:
                    self._remove_all_but()
            raise
        self._remove_all_but()

    def scratch_for(self, engine: ResumableEngine) -> str | None:
        """A folder beside the checkpoints for the engine's own files, if the executors see it."""
        return f"{self._folder}/{_SCRATCH}/{uuid.uuid4().hex[:8]}" if self._is_usable(engine) else None

    def begin(self, graph_input: GraphInput, settings: Mapping[str, Any]) -> None:
        """The input and ``settings`` are all that the result depends on. The cap is no part of it.

        A setting whose name starts with "the" is a fingerprint, which a message does not show.
        """
        self._identity = {"the input": [graph_input.digest, graph_input.rows, graph_input.keys.named]}
        self._identity |= {name.replace("_", " "): value for name, value in settings.items()}
        if not self._resume:
            return self._remove_all_but(_SCRATCH)
        if (state := self._latest()) is None:
            return log.info(
                "there is no checkpoint in %s, so the run starts at the beginning", self._display_name
            )
        if state.get("written_by") != WRITTEN_BY:
            log.info("another release left the checkpoint in %s, so the run starts again", self._display_name)
            return self._remove_all_but(_SCRATCH)
        for name, value in self._identity.items():
            if (before := state["identity"].get(name)) != value:
                change = "has changed" if name.startswith("the ") else f"was {before}, and is now {value}"
                raise InputError(f"cannot resume: {name} {change}; {_afresh()}".replace("None", "not set"))

    def restore_arrays(self, folder: WorkFolder) -> dict[str, Array] | None:
        """The arrays that were saved with the last checkpoint, if it has any."""
        state = self._latest() if self._resume else None
        for name, entries in (state or {}).get("arrays", {}).items():
            try:
                with explained(self._damage(f"{name} cannot be read"), InputError):
                    return folder.load(f"{self._folder}/{name}", entries)
            except (OSError, ValueError, TypeError) as error:
                raise InputError(self._damage(f"{name} is not as it was written: {error}")) from None
        return None

    def restore(self, machines: EngineMachines) -> Any:
        """What was last saved, or None."""
        if not self._resume or (state := self._latest()) is None:
            return None

        def load(name: str, spare: int) -> Table:
            shape = state["tables"][name]
            schema = Records(**{column: np.empty(0, kind) for column, kind in shape["columns"].items()})
            with explained(self._damage(f"{name} cannot be read"), InputError):
                table = machines.read(f"{self._folder}/{name}", schema, schema.width + spare)
            if table.rows != shape["rows"]:
                found = f"{name} has {table.rows:,} of its {shape['rows']:,} rows"
                raise InputError(self._damage(f"a part is missing: {found}"))
            return table

        log.info("resuming after %s", state["label"])
        self.resumed_after = state["label"]
        if state["cap"] <= machines.cap:  # The manifest's rounds all keep to its cap.
            machines.rounds[:] = [Round(**entry) for entry in state["rounds"]]
        self._number = int(state["file"].removeprefix("state-").removesuffix(".json"))
        with machines.step("resume"):
            return decode_state(state["value"], load)

    def save(
        self, machines: EngineMachines, label: str, value: Any, arrays: Mapping[str, Array] | None = None
    ) -> None:
        engine = machines.engine
        if not isinstance(engine, ResumableEngine) or not self._is_usable(engine):
            return
        tables = {}

        def store(table: Table) -> str:
            if table.number not in self._written_tables:
                name, whole = f"table-{uuid.uuid4().hex}", table.stored()
                engine.write_table(whole, f"{self._folder}/{name}")
                columns = {column: values.dtype.str for column, values in vars(table.schema).items()}
                self._written_tables[table.number] = name, {"rows": whole.rows, "columns": columns}
            name, tables[name] = self._written_tables[table.number]
            return name

        with machines.step("checkpoint"):
            state = {
                "written_by": WRITTEN_BY,
                "label": label,
                "identity": self._identity,
                "value": encode_state(value, store),
            }
        state |= {
            "tables": tables,
            "cap": machines.cap,
            "rounds": [asdict(entry) for entry in machines.rounds],
        }
        if arrays:
            name = f"arrays-{uuid.uuid4().hex}"
            state["arrays"] = {name: WorkFolder(engine).save(arrays, f"{self._folder}/{name}")}
        self._number += 1
        file = f"state-{self._number:06}.json"
        self._files.write(f"{self._folder}/{file}.draft", json.dumps(state).encode())
        self._files.rename(f"{self._folder}/{file}.draft", f"{self._folder}/{file}")
        self._remove_all_but(file, _SCRATCH, *tables, *state.get("arrays", ()))
        log.info("checkpoint after %s", label)

    def _is_usable(self, engine: ResumableEngine) -> bool:
        if self._usable is None:
            if can_write := self._files.spark_can_write(self._folder):
                self._files.write(probe := f"{self._folder}/probe-{uuid.uuid4().hex}", b"")
            self._usable = can_write and engine.executors_see(probe)
            if not self._usable:
                log.warning(
                    "warning: the executors %s %s, so this run cannot be resumed; "
                    "name a shared place with %s",
                    "do not see" if can_write else "cannot write to the mount of",
                    self._display_name,
                    option("checkpoint_dir"),
                )
        return self._usable

    def _names(self) -> list[str]:
        return self._files.names(self._folder) if self._files.exists(self._folder) else []

    def _latest(self) -> dict[str, Any] | None:
        if (file := max(filter(_STATE.fullmatch, self._names()), default=None)) is None:
            return None
        with explained(self._damage(f"{file} cannot be read"), InputError):
            content = self._files.read(f"{self._folder}/{file}", 2**30)
        try:
            return json.loads(content) | {"file": file}
        except (ValueError, TypeError):
            raise InputError(self._damage(f"{file} is not valid JSON")) from None

    def _remove_all_but(self, *needed: str) -> None:
        """States go first, so that none is left without its tables. What is not ours stays."""
        for name in sorted(set(filter(_OURS.fullmatch, self._names())) - set(needed)):
            self._files.delete(f"{self._folder}/{name}")
        if not needed and self._files.is_folder(self._folder) and not self._names():
            self._files.delete(self._folder)

    def _damage(self, detail: str) -> str:
        return f"the checkpoint in {self._display_name} is damaged, so {_afresh()}; {detail}"


def _afresh() -> str:
    return f"run without {option('resume', True)} to start again"
