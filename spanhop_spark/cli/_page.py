"""A page of tables with bars, with no script and nothing to fetch. All text is escaped here."""

from __future__ import annotations

import html
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from spanhop_spark.common import printable

_STYLE = """
:root { color-scheme: light dark; --bar: #3b7dd8; --faint: #8883; }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.4rem; overflow-wrap: anywhere; }
h2 { font-size: 1.1rem; margin: 2rem 0 0; }
p, dt, th, .figures span { color: GrayText; font-weight: normal; }
p { margin: .2rem 0 .6rem; }
.figures { display: flex; flex-wrap: wrap; gap: .8rem; }
.figures div { flex: 1 1 9rem; border: 1px solid var(--faint); border-radius: 6px; padding: .6rem .9rem; }
.figures b { display: block; font-size: 1.6rem; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2rem 1rem; }
dd { margin: 0; overflow-wrap: anywhere; }
.columns { display: flex; flex-wrap: wrap; gap: 0 2rem; }
.columns section { flex: 1 1 22rem; }
section { overflow-x: auto; }
svg { display: block; max-height: 90vh; margin: auto; background: white; }
.legend { display: flex; flex-wrap: wrap; gap: 0 1rem; }
.legend i { display: inline-block; width: 1rem; height: .6rem; margin-right: .3rem; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: .2rem .5rem; border-bottom: 1px solid var(--faint); text-align: right; }
th:first-child, td:first-child { text-align: left; padding-left: 0; }
.bar { display: flex; align-items: center; justify-content: end; gap: .5rem; white-space: nowrap; }
.bar i { flex: 0 0 clamp(2rem, 11vw, 8rem); height: .6rem; background: var(--faint); }
.bar b { display: block; height: 100%; background: var(--bar); print-color-adjust: exact; }
"""


class Bar(NamedTuple):
    text: str
    value: float
    full: float


def document(title: str, parts: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; """
        """style-src 'unsafe-inline'">\n"""
        f"{_tag('title', title)}\n<style>{_STYLE}</style>\n{_tag('h1', title)}\n" + "\n".join(parts) + "\n"
    )


def figures(pairs: Iterable[tuple[str, str]]) -> str:
    boxes = "".join(f"<div>{_tag('b', figure)}{_tag('span', label)}</div>" for figure, label in pairs)
    return f'<div class="figures">{boxes}</div>'


def listing(pairs: Iterable[tuple[str, str]]) -> str:
    return "<dl>" + "".join(_tag("dt", label) + _tag("dd", text) for label, text in pairs) + "</dl>"


def section(
    title: str, note: str, header: Sequence[str] = (), rows: Iterable[Sequence[str | Bar]] = ()
) -> str:
    lines = ["".join(_tag("th", name) for name in header), *("".join(map(_cell, row)) for row in rows)]
    table = "<table>" + "\n".join(f"<tr>{line}</tr>" for line in lines) + "</table>" if header else ""
    return f"<section>{_tag('h2', title)}{_tag('p', note)}{table}</section>"


def picture(title: str, svg: str, legend: Iterable[tuple[str, str]]) -> str:
    keys = "".join(
        f'<span><i style="background: {colour}"></i>{_tag("span", text)}</span>' for colour, text in legend
    )
    return f'<section>{_tag("h2", title)}<p class="legend">{keys}</p>{svg}</section>'


def side_by_side(*sections: str) -> str:
    return f'<div class="columns">{"".join(sections)}</div>'


def _cell(content: str | Bar) -> str:
    if isinstance(content, str):
        return _tag("td", content)
    share = min(max(content.value / content.full, 0), 1) if content.full > 0 else 0
    bar = f'<i><b style="width: {share:.1%}"></b></i>'
    return f'<td><div class="bar">{_tag("span", content.text)}{bar}</div></td>'


def _tag(name: str, text: str) -> str:
    return f"<{name}>{html.escape(printable(text))}</{name}>"
