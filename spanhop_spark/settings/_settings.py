"""A class of settings, and how its fields become checks and flags."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Mapping
from dataclasses import Field, dataclass, field, fields
from typing import Any, TypeVar

from spanhop_spark.errors import naming_flags, option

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
