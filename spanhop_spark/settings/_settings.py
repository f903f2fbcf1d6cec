"""A class of settings, and the kinds of setting. Each kind makes a field, with its check and its flag.

A ``rule`` is how the complaint about a bad value begins. In it, ``{option}`` stands for the setting.
"""

from __future__ import annotations

import argparse
import csv
import io
import numbers
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

from spanhop_spark.common import parse_size
from spanhop_spark.errors import InputError, naming_flags, option

# From a setting's name and the value given to the value to keep. It raises InputError for a bad one.
Check = Callable[[str, Any], Any]
SomeSettings = TypeVar("SomeSettings", bound="Settings")


def setting(
    default: Any, check: Check, flag: Mapping[str, Any], name: str | None = None, off: str | None = None
) -> Any:
    """A field of ``Settings``. If its default is None, then None passes with no check.

    Args:
        flag: The keywords for argparse's ``add_argument``.
        name: What the user calls the setting, if that is not the field's name.
        off: The help for a second flag, which sets it to False.
    """
    return field(default=default, metadata={"check": check, "flag": flag, "name": name, "off": off})


@dataclass(frozen=True)
class Settings:
    """Settings are checked when they are made, and so before any work is done."""

    def __post_init__(self) -> None:
        for name, each in self._declared().items():
            value = getattr(self, each.name)
            if value is not None or each.default is not None:
                object.__setattr__(self, each.name, each.metadata["check"](name, value))

    @classmethod
    def of(cls: type[SomeSettings], given: Mapping[str, Any]) -> SomeSettings:
        """The settings of this class among a function's arguments or a command's flags."""
        return cls(**{each.name: given[_name(each)] for each in fields(cls) if _name(each) in given})

    @classmethod
    def add_flags(cls, group: argparse._ActionsContainer, *names: str) -> None:
        """Add the flags of the named settings, or else of all."""
        declared = cls._declared()
        for name in names or declared:
            each = declared[name]
            flag = {"dest": name, "default": each.default, **each.metadata["flag"]}
            with naming_flags():
                on, off = option(name), option(name, False)
            group.add_argument(off if each.default is True else on, **flag)
            if each.metadata["off"]:
                flag.update(action="store_false", help=each.metadata["off"])
                group.add_argument(off, **flag)

    @classmethod
    def _declared(cls) -> dict[str, Field[Any]]:
        return {_name(each): each for each in fields(cls) if each.metadata}


def _name(each: Field[Any]) -> str:
    return each.metadata.get("name") or each.name


def whole(
    metavar: str,
    help: str,
    default: int | None = None,
    least: int | None = None,
    most: int | None = None,
    rule: str | None = None,
) -> Any:
    """Kept as a plain int, as JSON and hashes need."""
    bounds = "" if least is None else f" from {least} to {most}" if most else f" of at least {least}"

    def check(name: str, value: Any) -> int:
        is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
        if not is_whole or (least is not None and value < least) or (most is not None and value > most):
            raise _broken(rule or f"{name.replace('_', ' ')} must be a whole number{bounds}", name, value)
        return int(value)

    return setting(default, check, {"type": int, "metavar": metavar, "help": help})


def number(
    metavar: str, help: str, default: float | None = None, *, least: float, most: float, rule: str
) -> Any:
    """Kept as a finite float."""

    def check(name: str, value: Any) -> float:
        is_real = isinstance(value, numbers.Real) and not isinstance(value, bool)
        if not (is_real and least <= value <= most):
            raise _broken(rule, name, value)
        return float(min(value, sys.float_info.max))

    return setting(default, check, {"type": float, "metavar": metavar, "help": help})


def size(name: str, help: str) -> Any:
    """Kept in bytes."""
    return setting(None, lambda _, value: parse_size(value), {"metavar": "SIZE", "help": help}, name)


def switch(help: str, default: bool = False) -> Any:
    """Its flag gives the opposite of the default."""
    action = "store_false" if default else "store_true"
    return setting(default, lambda _, value: bool(value), {"action": action, "help": help})


def either_way(help: str, off: str | None = None) -> Any:
    """True, False, or None to leave it open. With ``off``, the flag for False has a help of its own."""

    def check(name: str, value: Any) -> bool:
        if value not in (True, False):
            raise InputError(f"{name} must be True, False or None, not {value!r:.80}")
        return bool(value)

    action = "store_true" if off else argparse.BooleanOptionalAction
    return setting(None, check, {"action": action, "help": help}, off=off)


def text(metavar: str, help: str) -> Any:
    return setting(None, require_string, {"metavar": metavar, "help": help})


def one_of(
    choices: Sequence[str], metavar: str, help: str, default: str | None = None, name: str | None = None
) -> Any:
    def check(name: str, value: Any) -> str:
        if require_string(name, value) not in choices:
            listing = " or ".join(f'"{choice}"' for choice in choices)
            raise InputError(f"{name} must be {listing}, not {value!r:.80}")
        return value

    return setting(default, check, {"choices": choices, "metavar": metavar, "help": help}, name)


def algorithm_among(known: Sequence[str], help: str, default: str | None = None) -> Any:
    def check(_: str, value: Any) -> str:
        if value not in known:
            raise InputError(f"there is no algorithm {value!r}; choose one of {', '.join(known)}")
        return value

    return setting(default, check, {"metavar": "NAME", "help": help})


def columns(help: str, or_all: bool = False) -> Any:
    """One name or several, kept as a list. With ``or_all``, True stands for all and False for none."""

    def check(name: str, value: Any) -> list[str] | bool:
        if or_all and isinstance(value, bool):
            return value
        return column_names(value, f"{name} must be True," if or_all else f"{name} must be")

    return setting((), check, {"type": comma_separated, "default": None, "metavar": "COLUMNS", "help": help})


def require_string(name: str, value: Any) -> Any:
    if not isinstance(value, str | None):
        raise InputError(f"{name} must be a string, not {value!r:.80}")
    return value


def comma_separated(text: str) -> list[str]:
    return [field.strip() for field in next(csv.reader([text], skipinitialspace=True), []) if field.strip()]


def two_columns(names: Any, setting: str) -> Any:
    """Coordinates are named by a pair of columns, which the command spells "lon,lat". Other values stay."""
    if not isinstance(names, tuple | list):
        return names
    if len(names) != 2 or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"{setting} must name a column of ids, or the two of longitude and latitude, not {names!r:.80}"
        )
    csv.writer(text := io.StringIO(), lineterminator="").writerow(names)
    return text.getvalue()


def as_list(value: Any) -> list[Any]:
    """One value or several, as a list. A string is one value."""
    is_one = isinstance(value, str) or type(value).__name__ == "Column"  # Spark's raises if it is iterated.
    return list(value) if isinstance(value, Iterable) and not is_one else [value]


def column_names(columns: Any, rule: str) -> list[str]:
    """No name, one or several."""
    names = [] if columns is None else as_list(columns)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{rule} a column's name or a list of names, not {columns!r:.80}")
    return names


def _broken(rule: str, name: str, value: Any) -> InputError:
    return InputError(f"{rule.format(option=option(name))}, not {value!r}")
