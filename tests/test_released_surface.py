"""A program written against a release keeps working: its names, arguments and flags all stay.

``released/VERSION.json`` is what ``python -m tests.test_released_surface`` printed for that release.
"""

import argparse
import inspect
import json
from importlib import import_module
from pathlib import Path
from unittest import mock

import pytest

import spanhop_spark as sh
from spanhop_spark.cli import main

RELEASES = sorted(Path(__file__).with_name("released").glob("*.json"))
MODULES = {
    "spanhop_spark": sh.__all__,
    "spanhop_spark.cli": ["main"],
    "spanhop_spark.errors": ["InputError", "SpanhopError", "UnknownVertex"],
    "spanhop_spark.mpc": ["broadcast", "contract", "find_min", "sort"],
}


# Defaults that a later release has changed, with the upgrade step in CHANGELOG.md.
NEW_DEFAULTS = {"directed", "algorithm"}


def parameters(function):
    return [
        [each.name, each.kind.name, "required" if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def members(kind):
    """With those that it inherits from the package's own classes."""
    bases = [base for base in reversed(kind.__mro__) if base.__module__.startswith("spanhop_spark")]
    return {name: value for base in bases for name, value in vars(base).items()}


def python_surface():
    """For each public name, its parameters; or a class's bases; or None for a property."""
    surface = {}
    for module, names in MODULES.items():
        for name in names:
            value = getattr(import_module(module), name)
            is_class = inspect.isclass(value)
            surface[f"{module}.{name}"] = (
                [base.__name__ for base in value.__mro__] if is_class else parameters(value)
            )
            is_ours = is_class and module == "spanhop_spark"
            for member, method in members(value).items() if is_ours else ():
                if not member.startswith("_"):
                    surface[f"{module}.{name}.{member}"] = parameters(method) if callable(method) else None
    return surface


def command_parsers():
    with mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    ) as parse:
        with pytest.raises(SystemExit):
            main([])
        return parse.call_args.args[0]._subparsers._group_actions[0].choices


def command_surface():
    """For each flag, and each positional argument by its place: how it is given, and what it may be."""
    surface = {}
    for command, parser in command_parsers().items():
        positionals = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for flag in action.option_strings or [f"#{positionals.index(action) + 1}"]:
                surface[f"{command} {flag}"] = {
                    "takes": "no value" if action.nargs == 0 else "a value",
                    "required": action.required,
                    "default": repr(action.default),
                    "choices": list(action.choices or ()),
                }
    return surface


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_name_takes_its_released_arguments(release):
    now = python_surface()
    for name, then in json.loads(release.read_text())["python"].items():
        if name.startswith("spanhop_spark.index."):  # No manual showed this path.
            continue
        assert name in now
        if not then or isinstance(then[0], str):
            assert set(then or ()) <= set(now[name] or ()), name
            continue
        by_position = [each for each in then if each[1] != "KEYWORD_ONLY"]
        assert [each[:2] for each in now[name][: len(by_position)]] == [each[:2] for each in by_position], (
            name
        )
        assert all(
            each in now[name] or each[2] == "required" for each in then if each[0] not in NEW_DEFAULTS
        ), name
        assert {each[0] for each in then} <= {each[0] for each in now[name]}, name
        assert all(each in then or each[2] != "required" for each in now[name]), name


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_every_released_flag_is_taken_as_it_was_and_no_new_one_is_required(release):
    now, released = command_surface(), json.loads(release.read_text())["commands"]
    for flag, then in released.items():
        assert now[flag]["takes"] == then["takes"], flag
        assert now[flag]["default"] == then["default"] or flag.rpartition("-")[2] in NEW_DEFAULTS, flag
        assert now[flag]["required"] <= then["required"], flag
        assert not now[flag]["choices"] or set(then["choices"]) <= set(now[flag]["choices"]), flag
    commands = {flag.split()[0] for flag in released}
    assert not [
        flag for flag in now.keys() - released.keys() if now[flag]["required"] and flag.split()[0] in commands
    ]


if __name__ == "__main__":
    parts = {"python": python_surface(), "commands": command_surface()}
    lines = {
        part: ",\n".join(f"  {json.dumps(name)}: {json.dumps(value)}" for name, value in surface.items())
        for part, surface in parts.items()
    }
    print("{\n" + ",\n".join(f' "{part}": {{\n{text}\n }}' for part, text in lines.items()) + "\n}")
