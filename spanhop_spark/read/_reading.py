"""Reading the parts of a plan into snapshots, by some rules."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from spanhop_spark.engine import Batches, Engine, Frame, Prepare, Snapshot, explained
from spanhop_spark.errors import InputError
from spanhop_spark.read._census import Census
from spanhop_spark.read._checks import Rules, check_edges
from spanhop_spark.read._plan import Part
from spanhop_spark.text import UNCLOSED


@dataclass(frozen=True)
class Reading:
    """Some parts as they were read. Each list has an entry for each part."""

    engine: Engine
    rules: Rules
    parts: Sequence[Part]
    snapshots: list[Snapshot]
    censuses: list[Census]

    @classmethod
    def of(cls, engine: Engine, parts: Sequence[Part], rules: Rules) -> Reading:
        read = [_read(engine, part, rules) for part in parts]
        return cls(engine, rules, *map(list, zip(*read, strict=True)))

    def again(self, **changes: Any) -> Reading:
        """The same parts by other rules."""
        return Reading.of(self.engine, self.parts, replace(self.rules, **changes))

    @property
    def everything(self) -> Census:
        return _total(self.censuses)

    @property
    def edges(self) -> Census:
        """Of the parts that list vertices, this has only the faults."""
        pairs = zip(self.parts, self.censuses, strict=True)
        return _total(
            Census(faults=census.faults, causes=census.causes) if part.only_vertices else census
            for part, census in pairs
        )


def frozen(engine: Engine, part: Part) -> Part:
    """A part that may be read several times, though a caller's DataFrame is computed only once."""
    if not isinstance(source := part.reader.source, Frame):
        return part
    with explained(f"cannot read {part.name}", InputError):
        snapshot = engine.snapshot(source, lambda batches, _: batches, part.reader.batch_rows)
    return replace(part, reader=replace(part.reader, source=snapshot))


def _total(censuses: Iterable[Census]) -> Census:
    total = Census()
    for census in censuses:
        total.add(census)
    return total


def _read(engine: Engine, part: Part, rules: Rules) -> tuple[Part, Snapshot, Census]:
    """The part comes back with the reader that has served."""
    with explained(f"cannot read {part.name}", InputError):
        if part.reader.after_counting:
            part = replace(part, reader=part.reader.after_counting(engine))
        snapshot = engine.snapshot(part.reader.source, _checker(part, rules), part.reader.batch_rows)
    census = _total(notes["census"] for notes in snapshot.notes if notes)
    if UNCLOSED in census.faults and part.reader.in_order:  # A quoted field may hold line breaks.
        return _read(engine, replace(part, reader=part.reader.in_order), rules)
    return part, snapshot, census


def _checker(part: Part, rules: Rules) -> Prepare:
    cut, parse, ids_are_text = part.reader.cut, part.parse, part.ids_are_text
    rules = Rules(whole_numbers=rules.whole_numbers) if part.only_vertices else rules

    def prepare(batches: Batches, notes: dict[str, Any]) -> Iterator[pa.RecordBatch]:
        total = notes["census"] = Census()
        for cells in cut(batches):
            batch, census = check_edges(parse(cells), ids_are_text, rules)
            total.add(census)
            if len(batch):
                yield batch

    return prepare
