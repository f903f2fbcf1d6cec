"""Checkpoints of a build, which outlive its driver. They are JSON and Parquet, at any Hadoop URI.

A checkpoint exists once its state file does. The one before is removed only then.
"""

from __future__ import annotations

import json
import logging
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from typing import Any

import numpy as np
from py4j.protocol import Py4JError

from spanhop_spark import __version__
from spanhop_spark._failures import explained
from spanhop_spark._storage import Storage
from spanhop_spark.errors import InputError, SpanhopError
from spanhop_spark.mpc._cluster import Round
from spanhop_spark.mpc._executors import all_see
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._resumable import decode, encode
from spanhop_spark.mpc._spark import SparkCluster
from spanhop_spark.mpc._table import Table

log = logging.getLogger("spanhop")

_STATE = re.compile(r"state-\d{6}\.json")
_OURS = re.compile(r"state-\d{6}\.json(\.draft)?|(table|probe)-[0-9a-f]{32}")
_AFRESH = "build without --resume to start again"


class Checkpoints:
    def __init__(self, storage: Storage, folder: str, resume: bool) -> None:
        self._storage, self._folder, self._resume = storage, folder, resume
        self._shown = folder.removeprefix("file:")
        self._identity: dict[str, Any] = {}
        self._stored: dict[int, tuple[str, dict[str, Any]]] = {}  # By table number: its name and its shape.
        self._number = 0  # Of the last state.
        self._usable: bool | None = None
        self.resumed_after: str | None = None

    @contextmanager
    def kept_on_failure(self) -> Iterator[None]:
        """Leave nothing behind, except after a failure the last complete checkpoint."""
        try:
            yield
        except BaseException:
            with suppress(SpanhopError, Py4JError, OSError):  # Spark may be gone.
                if state := self._latest():
                    self._remove_all_but(state["file"], *state["tables"])
                    log.info("%s holds the work up to %s, for --resume", self._shown, state["label"])
                else:
                    self._remove_all_but()
            raise
        self._remove_all_but()

    def begin(self, identity: dict[str, Any]) -> None:
        """``identity`` is all that the result depends on. The cap is no part of it."""
        self._identity = identity | {"Spanhop's version": __version__}
        if not self._resume:
            return self._remove_all_but()
        if (state := self._latest()) is None:
            return log.info("there is no checkpoint in %s, so the build starts at the beginning", self._shown)
        for name, value in self._identity.items():
            if (before := state["identity"].get(name)) != value:
                change = "has changed" if name == "the input" else f"was {before}, and is now {value}"
                raise InputError(f"cannot resume: {name} {change}; {_AFRESH}".replace("None", "not set"))

    def restore(self, cluster: SparkCluster) -> Any:
        """What was last saved, or None."""
        if not self._resume or (state := self._latest()) is None:
            return None

        def load(name: str, spare: int) -> Table:
            shape = state["tables"][name]
            schema = Records(**{column: np.empty(0, kind) for column, kind in shape["columns"].items()})
            with explained(self._damage(f"{name} cannot be read"), InputError):
                table = cluster.read_blocks(f"{self._folder}/{name}", schema, schema.width + spare)
            if table.rows != shape["rows"]:
                found = f"{name} has {table.rows:,} of its {shape['rows']:,} rows"
                raise InputError(self._damage(f"a part is missing: {found}"))
            return table

        log.info("resuming after %s", state["label"])
        self.resumed_after = state["label"]
        if state["cap"] <= cluster.cap:  # The manifest's rounds all keep to its cap.
            cluster.rounds[:] = [Round(**done) for done in state["rounds"]]
        self._number = int(state["file"].removeprefix("state-").removesuffix(".json"))
        with cluster.step("resume"):
            return decode(state["value"], load)

    def save(self, cluster: SparkCluster, label: str, value: Any) -> None:
        if not self._is_usable(cluster):
            return
        tables = {}

        def store(table: Table) -> str:
            if table.number not in self._stored:
                name, whole = f"table-{uuid.uuid4().hex}", table.stored()
                cluster.write_blocks(whole, f"{self._folder}/{name}")
                columns = {column: values.dtype.str for column, values in vars(table.schema).items()}
                self._stored[table.number] = name, {"rows": whole.rows, "columns": columns}
            name, tables[name] = self._stored[table.number]
            return name

        with cluster.step("checkpoint"):
            state = {"label": label, "identity": self._identity, "value": encode(value, store)}
        state |= {"tables": tables, "cap": cluster.cap, "rounds": [asdict(done) for done in cluster.rounds]}
        self._number += 1
        file = f"state-{self._number:06}.json"
        self._storage.write(f"{self._folder}/{file}.draft", json.dumps(state).encode())
        self._storage.rename(f"{self._folder}/{file}.draft", f"{self._folder}/{file}")
        self._remove_all_but(file, *tables)
        log.info("checkpoint after %s", label)

    def _is_usable(self, cluster: SparkCluster) -> bool:
        if self._usable is None:
            probe = f"{self._folder}/probe-{uuid.uuid4().hex}"
            self._storage.write(probe, b"")
            self._usable = all_see(cluster.stages.context, self._storage.local_path(probe))
            if not self._usable:
                log.warning(
                    "warning: the executors do not see %s, so this build cannot be resumed; "
                    "name a shared place with --checkpoint-dir",
                    self._shown,
                )
        return self._usable

    def _names(self) -> list[str]:
        return self._storage.names(self._folder) if self._storage.exists(self._folder) else []

    def _latest(self) -> dict[str, Any] | None:
        if (file := max(filter(_STATE.fullmatch, self._names()), default=None)) is None:
            return None
        with explained(self._damage(f"{file} cannot be read"), InputError):
            content = self._storage.read(f"{self._folder}/{file}", 2**30)
        try:
            return json.loads(content) | {"file": file}
        except (ValueError, TypeError):
            raise InputError(self._damage(f"{file} is not valid JSON")) from None

    def _remove_all_but(self, *needed: str) -> None:
        """States go first, so that none is left without its tables. What is not ours stays."""
        for name in sorted(set(filter(_OURS.fullmatch, self._names())) - set(needed)):
            self._storage.delete(f"{self._folder}/{name}")
        if self._storage.exists(self._folder) and self._storage.is_folder(self._folder) and not self._names():
            self._storage.delete(self._folder)

    def _damage(self, detail: str) -> str:
        return f"the checkpoint in {self._shown} is damaged, so {_AFRESH}; {detail}"
