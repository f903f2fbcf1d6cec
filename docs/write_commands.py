"""``python docs/write_commands.py`` writes ``docs/commands.md`` from the command's own parser."""

from __future__ import annotations

import argparse
import re
from collections import Counter
from pathlib import Path

from spanhop_spark.cli import _help
from spanhop_spark.cli._arguments import parsers

PAGE = Path(__file__).with_name("commands.md")
_OPENING = """# Command reference

`spanhop COMMAND --help` prints the same text as this page.
Results go to standard output, and progress and errors to standard error. The exit status is 0, or 1 for a
failed run or check, or 2 for bad input. [The glossary](glossary.md) explains the terms."""


def page() -> str:
    commands = parsers()[1]
    uses = Counter(group.title for command in commands.values() for group in _own_groups(command))
    shared = {g.title: g for each in commands.values() for g in _own_groups(each) if uses[g.title] > 1}
    contents = (f"| [`{name}`](#spanhop-{name}) | {_help.COMMANDS[name].summary} |" for name in commands)
    parts = [_OPENING, "\n".join(["| command | what it is for |", "|---|---|", *contents])]
    for name, command in commands.items():
        text, groups = _help.COMMANDS[name], [g for g in _own_groups(command) if g.title in shared]
        in_shared_groups = [action for group in groups for action in group._group_actions]
        actions = [action for action in command._actions[1:] if action not in in_shared_groups]
        parts += [f"## `spanhop {name}`", _marked(text.text), "\n".join(["```sh", *text.examples, "```"])]
        parts += [_table(actions)] if actions else []
        if groups:
            links = " and for ".join(f"[{each.title}](#{_anchor(each.title)})" for each in groups)
            notes = (_marked(each.description) for each in groups if each.description)
            parts.append(" ".join([f"It also takes the flags for {links}.", *notes]))
    for title, group in shared.items():
        parts += [f"## Flags for {title}", _table(group._group_actions)]
    return "\n\n".join(parts) + "\n"


def _own_groups(command: argparse.ArgumentParser) -> list[argparse._ArgumentGroup]:
    """Without the two that argparse always makes."""
    return command._action_groups[2:]


def _anchor(title: str) -> str:
    return f"flags for {title}".lower().replace(" ", "-")


def _table(actions: list[argparse.Action]) -> str:
    rows = ["| argument | meaning |", "|---|---|"]
    for action in sorted(actions, key=lambda action: bool(action.option_strings)):
        spellings = [f"{flag} {action.metavar or action.dest.upper()}" for flag in action.option_strings]
        spellings = action.option_strings if action.nargs == 0 else spellings or [action.metavar]
        # Python 3.10 adds the default to the help of a flag that has a negative form.
        meaning = action.help.replace(") (default: %(default)s)", ")") % vars(action)
        rows.append(f"| {', '.join(f'`{each}`' for each in spellings)} | {_marked(meaning)} |")
    return "\n".join(rows)


def _marked(text: str) -> str:
    """With flags and quoted commands as code."""
    return re.sub(r"'(spanhop [^']*)'|(?<![\w-])(--[a-z][a-z-]*(?: 1\b)?)", r"`\1\2`", text)


if __name__ == "__main__":
    PAGE.write_text(page())
