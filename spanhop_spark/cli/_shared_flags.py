"""The flags that several commands share: how to read a graph, and how to run Spark."""

from __future__ import annotations

import argparse

from spanhop_spark.common import FORMATS, format_named

_COLUMNS = {"src": "an edge's first vertex", "dst": "an edge's second vertex", "weight": "an edge's weight"}


def input_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="INPUT", help="the graph to read: a file, a folder, a glob or a Hadoop URI"
    )
    group = parser.add_argument_group("reading the graph")
    group.add_argument(
        "--format",
        type=format_named,
        choices=FORMATS,
        metavar="NAME",
        help=f"the file format, one of {', '.join(FORMATS)} (default: detected)",
    )
    for role, content in _COLUMNS.items():
        group.add_argument(
            f"--{role}",
            metavar="COLUMN",
            help=f"the column with {content}, by name or by position from 1 (default: detected)",
        )
    group.add_argument(
        "--vertices", metavar="FILE", help="a file of vertex ids to keep even if they have no edge"
    )
    group.add_argument(
        "--vertex-column", metavar="COLUMN", help="the column of --vertices with the ids (default: detected)"
    )
    group.add_argument("--unweighted", action="store_true", help="give every edge the weight 1")
    group.add_argument(
        "--skip-bad-rows",
        action="store_true",
        help="skip and count bad rows, such as one with a missing id (default: stop with an error)",
    )
    group.add_argument(
        "--ids",
        choices=("integers", "names"),
        metavar="KIND",
        help="take the ids as 'names', just as they are written, or as 'integers', so that any other makes "
        "a bad row (default: detected)",
    )
    decimal_flag(group)
    text_flags(group)
    _direction_flags(parser.add_argument_group("directions"))


def _direction_flags(group: argparse._ArgumentGroup) -> None:
    either = group.add_mutually_exclusive_group()
    either.add_argument(
        "--directed",
        action="store_true",
        default=None,
        help="follow each edge only from its first end to its second, unless the input says that it leads "
        "both ways (default: follow the directions that the input declares, and ask in doubt)",
    )
    either.add_argument(
        "--undirected",
        dest="directed",
        action="store_false",
        default=None,
        help="let every edge lead both ways",
    )
    group.add_argument(
        "--direction",
        metavar="COLUMN",
        help="the column that says which ways a row leads, or 'none' to ignore such columns; its values may "
        "be explained, as in oneway:T=forward,F=both (default: detected)",
    )
    group.add_argument(
        "--reverse-weight",
        metavar="COLUMN",
        help="the column with the weight of the way back (default: detected)",
    )
    group.add_argument(
        "--through-zones",
        action="store_true",
        help="let routes pass through the zones of a TNTP file, though it forbids that (default: stop)",
    )


def decimal_flag(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="the decimal mark in a text file's numbers, '.' or ',' (default: detected)",
    )


def text_flags(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether a text file's first row holds column names (default: detected)",
    )
    group.add_argument(
        "--encoding",
        metavar="NAME",
        help="a text file's encoding, such as cp1252 (default: as its byte order mark says, or UTF-8)",
    )


def spark_flags(parser: argparse.ArgumentParser, note: str | None = None) -> None:
    """``note`` says where this command treats the memory flags in its own way."""
    group = parser.add_argument_group("Spark and memory", note)
    cap = group.add_mutually_exclusive_group()
    cap.add_argument(
        "--machine-memory",
        metavar="SIZE",
        help="the memory cap, such as 32MB: the most data that one machine (a Spark partition) may hold, "
        "send or receive in a stage (default: worked out from the executors' memory)",
    )
    cap.add_argument(
        "--gamma",
        type=float,
        metavar="G",
        help="set the memory cap to n^G records of 64 bytes instead, where n is the number of vertices",
    )
    group.add_argument(
        "--coordinator-memory",
        metavar="SIZE",
        help="the memory, such as 4GB, that the driver may use; an index needs 32 bytes for each vertex, "
        "and the greedy choice of edges and hub labels need more (default: six times the default cap, "
        "and at most a quarter of this computer's memory)",
    )
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--master",
        metavar="URL",
        help="the Spark master's URL (default: run locally, and with no Spark if the graph is small)",
    )
    where.add_argument("--remote", metavar="URL", help="a Spark Connect server, such as sc://localhost:15002")
    group.add_argument(
        "--checkpoint-dir",
        metavar="URI",
        help="a folder that all executors share, for checkpoints and for the data between stages "
        "(default: for build, hopset and sssp, the output's name with .partial added)",
    )
    group.add_argument(
        "--conf",
        type=_setting,
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a Spark setting, such as spark.executor.memory=8g; repeat the flag for more",
    )
    group.add_argument("--spark-log", action="store_true", help="show Spark's own log (default: hidden)")


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    return key, value
