"""The commands and their flags."""

from __future__ import annotations

import argparse
import csv
from collections.abc import Callable, Sequence
from functools import partial

from spanhop_spark import __version__
from spanhop_spark.cli import _help
from spanhop_spark.cli._shared_flags import decimal_flag, input_flags, spark_flags, text_flags
from spanhop_spark.pipelines import HOPSETS, SPANNERS

AddFlags = Callable[[argparse.ArgumentParser], None]


def parse(argv: Sequence[str]) -> argparse.Namespace:
    parser, commands = parsers()
    if argv and argv[0] in commands and "--" not in argv:
        return commands[argv[0]].parse_intermixed_args(argv[1:])
    return parser.parse_args(argv)


def parsers() -> tuple[argparse.ArgumentParser, dict[str, argparse.ArgumentParser]]:
    """The program's parser, and each command's by its name."""
    parser = argparse.ArgumentParser(
        prog="spanhop",
        description=_help.PROGRAM.description,
        epilog=_help.PROGRAM.epilog,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"spanhop {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, groups in _COMMANDS.items():
        text = _help.COMMANDS[name]
        command = commands.add_parser(
            name,
            help=text.summary,
            description=text.description,
            epilog=text.epilog,
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,  # With no abbreviations, a new flag can never break a script.
        )
        command.set_defaults(command=name)
        for add_flags in groups:
            add_flags(command)
    return parser, commands.choices


def _index(parser: argparse.ArgumentParser, text: str = "the index folder to read") -> None:
    parser.add_argument("index", metavar="INDEX", help=text)


def _json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of plain text")


def _overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--overwrite", action="store_true", help="replace the output if it exists (default: stop)"
    )


def _build(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the spanner")
    group.add_argument(
        "--algorithm",
        metavar="NAME",
        help=f"the algorithm, one of {', '.join(SPANNERS)} (default: {SPANNERS[0]}, but keep all "
        "edges if the graph is directed or that would save less than a third of them)",
    )
    group.add_argument(
        "-k",
        type=int,
        help="a whole number; a larger K gives fewer edges and more stretch (default: log2 of the number "
        "of vertices; a quarter of that, but from 2 to 4, for emulator and near-additive)",
    )
    group.add_argument(
        "-t",
        type=int,
        help="for the contraction algorithm, about how many times clusters of vertices grow before each is "
        "merged into one vertex; a larger T gives a tighter bound on the stretch, and T = K the tightest "
        "(default: log2 K, which usually takes the fewest Spark stages)",
    )
    group.add_argument(
        "--epsilon",
        type=float,
        metavar="E",
        help="a number from 0.001 to 1 that sets the factor 1 + E in the proven stretch of near-additive, "
        "emulator and weighted elkin-neiman (default: 0.5)",
    )
    _seed(group)
    goal = group.add_mutually_exclusive_group()
    goal.add_argument(
        "--stretch",
        type=float,
        metavar="X",
        help="keep every distance within X times the true one; X is 1 or more, and 1 keeps distances exact "
        "(default: whatever stretch the algorithm gives)",
    )
    goal.add_argument(
        "--max-edges", type=int, metavar="N", help="keep at most N edges, with the least stretch found"
    )
    group.add_argument(
        "--no-certify",
        dest="certify",
        action="store_false",
        help="do not measure the spanner's true worst stretch, which saves time",
    )
    group.add_argument(
        "--landmarks",
        type=int,
        default=0,
        metavar="L",
        help="also store exact distances from the L vertices with the most edges, which makes answers "
        "closer (default: %(default)s)",
    )
    group.add_argument(
        "--carry",
        type=_listed,
        metavar="COLUMNS",
        help="also store these columns of numbers for each edge, separated by commas, so that --along can "
        "sum them over routes",
    )
    group.add_argument(
        "--labels",
        action=argparse.BooleanOptionalAction,
        help="insist on hub labels, which answer a query in about a microsecond, or skip them "
        "(default: make them where they pay). Without them, a road network gets a contraction hierarchy",
    )


def _skip_unknown(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--skip-unknown",
        dest="strict",
        action="store_false",
        help="skip and count the ids that are no vertex (default: stop with their count)",
    )


def _approximate(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--approximate",
        action="store_true",
        help="allow a radius or the nearest few on an approximate index, though vertices may be missed "
        "(default: stop)",
    )


def _column(group: argparse._ActionsContainer, flag: str, content: str, default: str = "detected") -> None:
    group.add_argument(flag, metavar="COLUMN", help=f"the column {content} (default: {default})")


def _seed(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--seed",
        type=int,
        default=0,
        metavar="S",
        help="a whole number that decides every random choice (default: %(default)s)",
    )


def _hopset(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("hopset", metavar="HOPSET", help="the hopset folder to write")
    group = parser.add_argument_group("the hopset")
    group.add_argument(
        "--algorithm",
        default=HOPSETS[0],
        metavar="NAME",
        help=f"the algorithm, {' or '.join(HOPSETS)} (default: %(default)s)",
    )
    group.add_argument(
        "--epsilon",
        type=float,
        default=0.1,
        metavar="E",
        help="a number from 0.001 to 1; paths of few edges should come within 1 + E times each distance. "
        "It changes the shortcuts of mpvx only (default: %(default)s)",
    )
    group.add_argument(
        "--refine",
        type=int,
        default=0,
        metavar="R",
        help="repeat the construction R more times, at most 5, each time for paths of fewer edges, "
        "which takes more shortcuts (default: %(default)s)",
    )
    _seed(group)


def _sssp(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the search")
    sources = group.add_mutually_exclusive_group(required=True)
    sources.add_argument(
        "--sources", type=_listed, metavar="U[,V...]", help="source vertex ids, separated by commas"
    )
    sources.add_argument(
        "--sources-file", metavar="FILE", help="a file of source vertex ids, at any Hadoop URI"
    )
    _column(group, "--source-column", "of --sources-file with the ids")
    _skip_unknown(group)
    group.add_argument(
        "--within",
        type=float,
        metavar="R",
        help="write no row for a vertex that is farther than R from the source",
    )
    group.add_argument(
        "--nearest",
        action="store_true",
        help="write one row for each vertex, with its nearest source; this is one search for all sources",
    )
    group.add_argument(
        "--hopset",
        metavar="HOPSET",
        help="a folder that 'spanhop hopset' wrote for this graph; it saves laying the graph out "
        "again, and its shortcuts bring a search with --max-rounds much closer",
    )
    group.add_argument(
        "--max-rounds",
        type=int,
        metavar="R",
        help="stop each batch of sources after R rounds (Spark stages), even if some distances are still "
        "too long (default: run until all are exact)",
    )
    group.add_argument(
        "--epsilon",
        type=float,
        metavar="E",
        help="a number from 0.001 to 1; stop as soon as every distance is proved to be at most 1 + E times "
        "the true one (default: run until all are exact)",
    )
    group.add_argument(
        "--paths", action="store_true", help="add the column parent: the previous vertex on a shortest path"
    )


def _resuming(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--resume", action="store_true", help="continue an interrupted run from its last checkpoint"
    )


def _page(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("page", metavar="PAGE.html", help="the HTML file to write")


def _verify(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sources",
        type=int,
        default=16,
        metavar="N",
        help="how many random vertices to measure the stretch from (default: %(default)s)",
    )
    _seed(parser)


def _query(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("u", metavar="U", nargs="?", help="for one pair, the id of the source vertex")
    parser.add_argument("v", metavar="V", nargs="?", help="for one pair, the id of the target vertex")
    parser.add_argument(
        "--path",
        action="store_true",
        help="with U V, also print each edge of the route; with --pairs, add the column path, a list of ids",
    )
    _along(parser)
    group = parser.add_argument_group("many pairs")
    group.add_argument(
        "--pairs",
        metavar="FILE",
        help="a file with two vertex ids in each row; '-' reads standard input",
    )
    group.add_argument(
        "--from", dest="source", metavar="U", help="a vertex id; print its distance to every vertex"
    )
    group.add_argument(
        "--nearest", type=int, metavar="K", help="with --from, print only the K nearest vertices"
    )
    group.add_argument(
        "--within", type=float, metavar="R", help="with --from, print only the vertices at most R away"
    )
    group.add_argument(
        "--sources", metavar="FILE", help="a file of vertex ids; print a matrix with a row for each"
    )
    group.add_argument(
        "--targets",
        metavar="FILE",
        help="with --from or --sources, a file of the vertex ids to measure to (default: all vertices)",
    )
    group.add_argument(
        "--output",
        metavar="FILE",
        help="the file to write: Parquet if its name ends in .parquet, and otherwise CSV, or JSON Lines "
        "with --json (default: standard output)",
    )
    group.add_argument(
        "--raw",
        action="store_true",
        help="write ids to CSV unchanged (default: put an apostrophe before an id that a spreadsheet would "
        "run as a formula)",
    )
    _allow_large(group)
    _approximate(group)
    _skip_unknown(group)
    group.add_argument(
        "--keep", action="store_true", help="with --pairs, also write the file's other columns"
    )
    for role, end in (("src", "source"), ("dst", "target")):
        _column(group, f"--{role}", f"of --pairs or --{end}s with the {end}s, by name or by position from 1")
    _column(group, "--dst-name", "of --targets that names each place, with --from", "none")
    text_flags(group)


def _allow_large(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--allow-large", action="store_true", help="allow an output of more than a billion distances"
    )


def _output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "output", metavar="OUTPUT", help="the folder to write; the Parquet files go in OUTPUT/distances"
    )


def _listed(text: str) -> list[str]:
    return [field.strip() for field in next(csv.reader([text], skipinitialspace=True), []) if field.strip()]


def _along(group: argparse._ActionsContainer) -> None:
    group.add_argument(
        "--along",
        type=_listed,
        metavar="COLUMNS",
        help="add the sum over each route of these columns, separated by commas; the build must have had "
        "them in --carry",
    )


def _apsp(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the pairs")
    for end in ("source", "target"):
        ids = group.add_mutually_exclusive_group()
        ids.add_argument(
            f"--{end}s",
            type=_listed,
            metavar="U[,V...]",
            help=f"{end} vertex ids, separated by commas (default: all vertices)",
        )
        ids.add_argument(f"--{end}s-file", metavar="FILE", help=f"a file of {end} vertex ids")
    group.add_argument(
        "--within", type=float, metavar="R", help="write only the pairs that are at most R apart"
    )
    group.add_argument(
        "--nearest", type=int, metavar="K", help="write only the K nearest targets of each source"
    )
    group.add_argument("--paths", action="store_true", help="add the column path: the ids along each route")
    _along(group)
    _allow_large(group)
    _approximate(group)
    _skip_unknown(group)
    for role, end in (("src", "source"), ("dst", "target")):
        _column(group, f"--{role}", f"of --{end}s-file with the ids, by name or by position from 1")
        _column(group, f"--{role}-name", f"of --{end}s-file that names each place; add {end}_name", "none")
    text_flags(group)


def _centrality(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "output", metavar="OUTPUT", help="the folder to write; the Parquet files go in OUTPUT/centrality"
    )
    group = parser.add_argument_group("the centrality")
    group.add_argument(
        "--within", type=float, metavar="R", help="count only the vertices that are at most R away"
    )
    group.add_argument(
        "--values",
        metavar="FILE",
        help="a file with a column of vertex ids and columns of numbers; add the sum of each over a "
        "vertex and those that it reaches",
    )
    _column(group, "--vertex-column", "of --values with the ids, by name or by position from 1")
    group.add_argument(
        "--value-columns",
        type=_listed,
        metavar="COLUMNS",
        help="the columns of --values to sum (default: all of numbers, but for labels and coordinates)",
    )
    group.add_argument(
        "--samples",
        type=int,
        metavar="N",
        help="estimate from the distances to N random vertices, such as 1000 (default: exact, from all)",
    )
    _seed(group)
    _approximate(group)
    _skip_unknown(group)
    decimal_flag(group)
    text_flags(group)


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "index", metavar="INDEX", nargs="?", help="a folder in which to keep the result (default: discard it)"
    )


_new_index = partial(_index, text="the index folder to write")
_any_folder = partial(_index, text="the folder to describe: an index, a hopset, distances or a centrality")
_demo_spark = partial(spark_flags, note="The demo's default memory cap is 4MB.")
_verify_spark = partial(spark_flags, note="This command ignores --machine-memory and --gamma.")
_bulk_spark = partial(
    spark_flags, note="This command ignores --machine-memory, --gamma and --coordinator-memory."
)
_search_spark = partial(spark_flags, note="This command ignores --coordinator-memory.")

# For each command, the functions that add its flags.
_COMMANDS: dict[str, tuple[AddFlags, ...]] = {
    "demo": (_demo, _overwrite, _demo_spark),
    "build": (input_flags, _new_index, _overwrite, _resuming, _build, spark_flags),
    "query": (_index, _query, _overwrite, _json),
    "verify": (input_flags, _index, _verify, _json, _verify_spark),
    "apsp": (_index, _output, _apsp, _overwrite, _bulk_spark),
    "centrality": (_index, _centrality, _overwrite, _bulk_spark),
    "hopset": (input_flags, _hopset, _overwrite, _resuming, _search_spark),
    "sssp": (input_flags, _output, _sssp, _overwrite, _resuming, _search_spark),
    "info": (_any_folder, _json),
    "report": (_any_folder, _page, _overwrite),
    "compile": (),
}
