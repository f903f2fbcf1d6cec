"""The machines on which one call runs, and the record of their rounds."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from pyspark.sql import DataFrame

from spanhop_spark.engine import EngineMachines, engine_for, explained, require_dataframe
from spanhop_spark.mpc._encoded_frame import EncodedFrame
from spanhop_spark.rounds import CapTooSmall, cap_for_gamma, in_terms_of_gamma
from spanhop_spark.settings import Memory
from spanhop_spark.store import Round

_RECORDS: ContextVar[tuple[list[Round], ...]] = ContextVar("records_of_rounds", default=())


@contextmanager
def rounds() -> Iterator[list[Round]]:
    """A list that gains each round of the calls that this thread makes inside the block."""
    token = _RECORDS.set((*_RECORDS.get(), record := list[Round]()))
    try:
        yield record
    finally:
        _RECORDS.reset(token)


@contextmanager
def on_machines(
    name: str, given: Mapping[str, Any], *frames: DataFrame, n_is_of: int | None = None
) -> Iterator[Sequence[EncodedFrame]]:
    """The frames, read once. ``given`` has the call's arguments.

    For gamma, n is the number of rows of the largest frame, or of that at the position ``n_is_of``.
    """
    memory = Memory.of(given)
    for frame in frames:
        require_dataframe(frame, "each table")
    with explained(f"{name} failed"):
        engine = engine_for(frames[0].sparkSession, given["checkpoint_dir"])
        machines = EngineMachines(engine, memory.machine or engine.default_cap())
        encoded = [
            EncodedFrame(machines, frame, label)
            for frame, label in zip(frames, ("column", "value"), strict=False)
        ]
        sizes = [sum(each.snapshot.rows) for each in encoded]
        n = max(sizes) if n_is_of is None else sizes[n_is_of]
        if memory.gamma:
            machines.cap = cap_for_gamma(n, memory.gamma)
        try:
            with machines.step(name):
                yield encoded
        except CapTooSmall as refusal:
            raise in_terms_of_gamma(refusal, n, "rows") if memory.gamma else refusal from None
        finally:
            for record in _RECORDS.get():
                record.extend(machines.rounds)
