"""The rest of an algorithm as plain JSON: a function, and its arguments with their tables taken out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

from spanhop_spark.rounds._graph import AnyGraph, room_for
from spanhop_spark.rounds._packed_graph import contract_under_any_cap
from spanhop_spark.rounds._table import Table

Definition = TypeVar("Definition", bound=Callable[..., Any])

_SPARE_BYTES = 16  # Left free beside each record of a table that is read back.

# A checkpoint can name these definitions alone, so reading one runs no code of its choosing.
_DEFINITIONS: dict[str, Callable[..., Any]] = {}


def resumable(definition: Definition) -> Definition:
    """Allow a function or a dataclass in checkpoints."""
    _DEFINITIONS[f"{definition.__module__}.{definition.__qualname__}"] = definition
    return definition


def _name_of(definition: Any) -> str:
    return next(name for name, each in _DEFINITIONS.items() if each is definition)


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
        return {"function": _name_of(value)}
    if is_dataclass(value):
        parts = {field.name: encode_state(getattr(value, field.name), store) for field in fields(value)}
        return {"class": _name_of(type(value)), "items": parts}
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
