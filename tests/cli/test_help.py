"""``--help`` explains every command and flag. No test here starts a JVM."""

import re
import shlex

import pytest

from spanhop_spark.cli._arguments import parse, parsers

_, COMMANDS = parsers()
every_command = pytest.mark.parametrize("name", COMMANDS)


def examples_in(help_text):
    _, examples = re.split(r"^examples?:\n", help_text, flags=re.M)
    return [shlex.split(line) for line in examples.splitlines()]


@every_command
def test_a_commands_help_ends_with_examples_that_parse(name, command):
    shown = command(name, "--help")
    examples = examples_in(shown.out)
    assert shown.status == 0 and examples
    for program, *arguments in examples:
        assert (program, parse(arguments).command) == ("spanhop", name)


def test_the_programs_help_lists_every_command_and_has_examples_that_parse(command):
    shown = command("--help").out
    for name in COMMANDS:
        assert re.search(rf"^ +{name}\s+\w", shown, re.M)
    examples = examples_in(shown)
    assert examples and all(parse(arguments).command for _, *arguments in examples)


@every_command
def test_a_command_is_described_in_two_or_three_sentences(name):
    assert len(re.findall(r"\.(?:\s|$)", COMMANDS[name].description)) in (2, 3)


@every_command
def test_every_flag_has_help_text(name):
    assert [action.dest for action in COMMANDS[name]._actions if not action.help] == []


@every_command
def test_a_flag_with_a_default_value_shows_it(name, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "1000")  # So that no line is wrapped.
    shown = command(name, "--help").out
    for action in COMMANDS[name]._actions:
        if action.nargs != 0 and action.default not in (None, []):
            assert "(default: " in action.help and f"(default: {action.default})" in shown, action.dest
