"""The commands and their flags."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Sequence
from typing import Any

from spanhop_spark import __version__
from spanhop_spark.pipelines import HOPSETS, SPANNERS

FORMATS = (
    "parquet",
    "orc",
    "jsonl",
    "csv",
    "tsv",
    "edgelist",
    "konect",
    "cedge",
    "ldbc",
    "dimacs",
    "mtx",
    "metis",
    "graphml",
    "pajek",
    "tsplib",
)
_OTHER_NAMES = {"snap": "edgelist", "json": "jsonl", "gr": "dimacs", "matrix-market": "mtx", "tsp": "tsplib"}


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="spanhop", description="Distances in weighted graphs that are too large for one machine."
    )
    parser.add_argument("--version", action="version", version=f"spanhop {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (summary, *groups) in _COMMANDS.items():
        # With no abbreviations, a new flag can never break a script.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(command=name)
        for add_flags in groups:
            add_flags(command)
    if argv and argv[0] in _COMMANDS and "--" not in argv:
        return commands.choices[argv[0]].parse_intermixed_args(argv[1:])
    return parser.parse_args(argv)


def _input(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help="the graph: a file, a folder, a glob or a Hadoop URI")
    group = parser.add_argument_group("reading the graph")
    group.add_argument(
        "--format",
        type=lambda name: _OTHER_NAMES.get(name.lower(), name.lower()),
        choices=FORMATS,
        metavar="NAME",
        help=f"one of {', '.join(FORMATS)}",
    )
    for role in ("src", "dst", "weight"):
        group.add_argument(f"--{role}", metavar="COLUMN", help="the column's name, or its position from 1")
    group.add_argument("--vertices", metavar="FILE", help="more vertices, to keep those that have no edge")
    group.add_argument("--unweighted", action="store_true", help="give every edge the weight 1")
    group.add_argument("--skip-bad-rows", action="store_true", help="go on without bad rows, and count them")
    group.add_argument(
        "--decimal", choices=(".", ","), metavar="MARK", help="the weights' decimal mark: . or ,"
    )
    _spelling(group)


def _spelling(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--header", action=argparse.BooleanOptionalAction, help="whether the first row is a header"
    )
    group.add_argument("--encoding", metavar="NAME", help="the text's encoding, if it is not UTF-8 or marked")


def _spark(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("machines")
    cap = group.add_mutually_exclusive_group()
    cap.add_argument(
        "--machine-memory", metavar="SIZE", help="the cap, like 32MB (default: from the executors)"
    )
    cap.add_argument("--gamma", type=float, metavar="G", help="set the cap to n^G records")
    group.add_argument(
        "--coordinator-memory", metavar="SIZE", help="what one machine may use to hold the spanner"
    )
    group.add_argument("--master", metavar="URL", help="Spark's master (default: all local cores)")
    group.add_argument(
        "--conf", type=_setting, action="append", default=[], metavar="KEY=VALUE", help="a setting for Spark"
    )
    group.add_argument("--spark-log", action="store_true", help="show Spark's own log")


def _setting(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"expected KEY=VALUE, not {text!r}")
    return key, value


def _index(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("index", metavar="INDEX", help="the index's folder")


def _json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def _overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--overwrite", action="store_true", help="replace the output if it exists")


def _build(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the spanner")
    group.add_argument(
        "--algorithm", default=SPANNERS[0], metavar="NAME", help=f"one of {', '.join(SPANNERS)}"
    )
    group.add_argument("-k", type=int, help="fewer edges and more stretch as k grows (default: log2 n)")
    group.add_argument("-t", type=int, help="iterations between contractions (default: log2 k)")
    group.add_argument("--epsilon", type=float, metavar="E", help="the slack of a stretch that has one (0.5)")
    _seed(group)
    goal = group.add_mutually_exclusive_group()
    goal.add_argument(
        "--stretch", type=float, metavar="X", help="keep every distance within X times; 1 is exact"
    )
    goal.add_argument("--max-edges", type=int, metavar="N", help="the least stretch found within N edges")
    group.add_argument(
        "--no-certify", dest="certify", action="store_false", help="skip the true worst stretch"
    )
    group.add_argument(
        "--landmarks", type=int, default=0, metavar="L", help="also store exact distances from L vertices"
    )


def _seed(group: argparse._ActionsContainer) -> None:
    group.add_argument("--seed", type=int, default=0, metavar="S", help="the same seed gives the same result")


def _hopset(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("hopset", metavar="HOPSET", help="the folder to write")
    group = parser.add_argument_group("the hopset")
    group.add_argument("--algorithm", default=HOPSETS[0], metavar="NAME", help=" or ".join(HOPSETS))
    group.add_argument(
        "--epsilon", type=float, default=0.1, metavar="E", help="aim at distances within 1 + E (0.1)"
    )
    group.add_argument(
        "--refine", type=int, default=0, metavar="R", help="repeat R times, for fewer hops and more edges"
    )
    _seed(group)


def _sssp(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the search")
    group.add_argument("--sources", type=_ids, required=True, metavar="U[,V...]", help="where to start")
    group.add_argument("--hopset", metavar="HOPSET", help="a hopset of this graph, to take fewer rounds")
    group.add_argument(
        "--max-rounds", type=int, metavar="R", help="stop each batch after R rounds, with upper bounds"
    )
    group.add_argument("--paths", action="store_true", help="add each vertex's parent on its route")


def _resuming(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--resume", action="store_true", help="go on from the last finished epoch")
    parser.add_argument(
        "--checkpoint-dir", metavar="URI", help="a folder that the executors share (default: beside INDEX)"
    )


def _page(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("page", metavar="PAGE.html", help="the file to write")


def _verify(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sources", type=int, default=16, metavar="N", help="measure the stretch from N random sources (16)"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="decides which sources")


def _query(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("u", metavar="U", nargs="?", help="one pair's source")
    parser.add_argument("v", metavar="V", nargs="?", help="and its target")
    parser.add_argument("--path", action="store_true", help="print the route's edges too")
    group = parser.add_argument_group("many pairs")
    group.add_argument("--pairs", metavar="FILE", help="pairs in CSV or Parquet; - reads standard input")
    group.add_argument("--from", dest="source", metavar="U", help="from U to every vertex")
    group.add_argument("--nearest", type=int, metavar="K", help="with --from: only the K nearest")
    group.add_argument("--sources", metavar="FILE", help="a matrix, with a row for each vertex in this file")
    group.add_argument("--targets", metavar="FILE", help="and a column for each in this one (default: all)")
    group.add_argument("--output", metavar="FILE", help="CSV, or Parquet if it ends in .parquet")
    group.add_argument(
        "--raw", action="store_true", help="in CSV, put no ' before ids that look like formulas"
    )
    _allow_large(group)
    for role in ("src", "dst"):
        group.add_argument(
            f"--{role}", metavar="COLUMN", help="its name in the pairs, or its position from 1"
        )
    _spelling(group)


def _allow_large(group: argparse._ActionsContainer) -> None:
    group.add_argument("--allow-large", action="store_true", help="write more than a billion distances")


def _output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", metavar="OUTPUT", help="the folder to write")


def _ids(text: str) -> list[str]:
    return [field.strip() for field in next(csv.reader([text], skipinitialspace=True), []) if field.strip()]


def _apsp(parser: argparse.ArgumentParser) -> None:
    sources = parser.add_mutually_exclusive_group()
    sources.add_argument(
        "--sources", type=_ids, metavar="U[,V...]", help="only from these (default: from all)"
    )
    sources.add_argument("--sources-file", metavar="FILE", help="only from the vertices in this file")
    _allow_large(parser)
    _spelling(parser)


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("index", metavar="INDEX", nargs="?", help="keep the index in this folder")


# For each command: what it does, then the functions that add its flags.
_COMMANDS: dict[str, tuple[Any, ...]] = {
    "demo": ("Build a spanner of a generated graph, and compare its distances.", _demo, _overwrite, _spark),
    "build": (
        "Build a spanner and store it as an index.",
        _input,
        _index,
        _overwrite,
        _resuming,
        _build,
        _spark,
    ),
    "query": ("Answer distance queries from an index, with no Spark.", _index, _query, _json),
    "verify": ("Check an index against a graph, from scratch.", _input, _index, _verify, _json, _spark),
    "apsp": ("Write all pairs of an index to Parquet, on Spark.", _index, _output, _apsp, _overwrite, _spark),
    "hopset": ("Build a hopset: edges that let few hops reach far.", _input, _hopset, _overwrite, _spark),
    "sssp": ("Write the distances from some sources, on Spark.", _input, _output, _sssp, _overwrite, _spark),
    "info": ("Describe a stored folder.", _index, _json),
    "report": ("Write one self-contained HTML page on a stored folder.", _index, _page),
}
