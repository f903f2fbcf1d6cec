"""The rest of an algorithm as plain JSON: a function, and its arguments with their tables taken out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

from spanhop_spark.rounds._any_graph import AnyGraph
from spanhop_spark.rounds._contract import contract_under_any_cap
from spanhop_spark.rounds._footprint import room_for
from spanhop_spark.rounds._table import Table

Definition = TypeVar("Definition", bound=Callable[..., Any])

_SPARE_BYTES = 16  # Left free beside each record of a table that is read back.

# A checkpoint can name these definitions alone, so reading one runs no code of its choosing.
_DEFINITIONS: dict[str, Callable[..., Any]] = {}
_NAMES: dict[Any, str] = {}


def resumable(name: str, formerly: str | None = None) -> Callable[[Definition], Definition]:
    """Allow a function or a dataclass in checkpoints, under a ``name`` that stays when the code moves.

    The name and a dataclass's fields are part of the stored format. ``formerly`` is the name in checkpoints
    of release 0.1.0, which used the module's path.
    """

    def register(definition: Definition) -> Definition:
        _NAMES[definition] = name
        _DEFINITIONS.update(dict.fromkeys(filter(None, (name, formerly)), definition))
        return definition

    return register


def encode_state(value: Any, store: Callable[[Table], str]) -> Any:
    if isinstance(value, Table):
        return {"table": store(value)}
    if isinstance(value, AnyGraph):
        return {"graph": store(value.half_edges), "reserve": value.reserve}
    if isinstance(value, list | tuple):
        return [encode_state(item, store) for item in value]
    if isinstance(value, dict):
        return {"items": {key: encode_state(item, store) for key, item in value.items()}}
    if callable(value):
        return {"function": _NAMES[value]}
    if is_dataclass(value):
        parts = {field.name: encode_state(getattr(value, field.name), store) for field in fields(value)}
        return {"class": _NAMES[type(value)], "items": parts}
    return value


def decode_state(value: Any, load: Callable[[str, int], Table]) -> Any:
    """``load`` gets a table's name, and the bytes to leave free beside each of its records."""
    if isinstance(value, list):
        return [decode_state(item, load) for item in value]
    if not isinstance(value, dict):
        return value
    if "table" in value:
        return load(value["table"], _SPARE_BYTES).stored()
    if "graph" in value:
        half_edges = load(value["graph"], room_for(0, value["reserve"]))
        return contract_under_any_cap(half_edges, ("weight",), value["reserve"])
    if "function" in value:
        return _DEFINITIONS[value["function"]]
    items = {key: decode_state(item, load) for key, item in value["items"].items()}
    return _DEFINITIONS[value["class"]](**items) if "class" in value else items
