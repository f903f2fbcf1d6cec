"""The rest of an algorithm as plain JSON: a function, and its arguments with their tables taken out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

from spanhop_spark.mpc._graph import Graph, contract, room_for
from spanhop_spark.mpc._table import Table

Known = TypeVar("Known", bound=Callable[..., Any])

# A checkpoint can name these alone, so reading one runs no code of its choosing.
_KNOWN: dict[str, Callable[..., Any]] = {}


def resumable(known: Known) -> Known:
    """Allow a function or a dataclass in checkpoints."""
    _KNOWN[_name(known)] = known
    return known


def _name(known: Any) -> str:
    return f"{known.__module__}.{known.__qualname__}"


def encode(value: Any, store: Callable[[Table], str]) -> Any:
    if isinstance(value, Table):
        return {"table": store(value)}
    if isinstance(value, Graph):
        return {"graph": store(value.half_edges), "reserve": value.reserve}
    if isinstance(value, list | tuple):
        return [encode(item, store) for item in value]
    if isinstance(value, dict):
        return {"items": {key: encode(item, store) for key, item in value.items()}}
    if callable(value):
        return {"function": _name(value)}
    if is_dataclass(value):
        parts = {field.name: encode(getattr(value, field.name), store) for field in fields(value)}
        return {"class": _name(type(value)), "items": parts}
    return value


def decode(value: Any, load: Callable[[str, int], Table]) -> Any:
    """``load`` gets a table's name, and the bytes to leave free beside each of its records."""
    if isinstance(value, list):
        return [decode(item, load) for item in value]
    if not isinstance(value, dict):
        return value
    if "table" in value:
        return load(value["table"], 16).stored()
    if "graph" in value:
        return contract(load(value["graph"], room_for(0, value["reserve"])), ("weight",), value["reserve"])
    if "function" in value:
        return _KNOWN[value["function"]]
    items = {key: decode(item, load) for key, item in value["items"].items()}
    return _KNOWN[value["class"]](**items) if "class" in value else items
