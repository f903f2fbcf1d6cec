"""The commands and their flags. A flag that would be ignored is an error."""

from __future__ import annotations

import argparse
import re
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from spanhop_spark import __version__
from spanhop_spark.cli import _help
from spanhop_spark.errors import InputError, option
from spanhop_spark.settings import (
    BetweennessSettings,
    CentralitySettings,
    Choice,
    HopsetSettings,
    MapSettings,
    Memory,
    PairSettings,
    ReadOptions,
    SearchSettings,
    SnapSettings,
    SpannerSettings,
    VerifySettings,
    comma_separated,
)

# The settings whose flags are given where they are false; any other is given where it is true or has a value.
_TRUE_BY_DEFAULT = ("strict",)
AddFlags = Callable[[argparse.ArgumentParser], None]


def input_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input",
        metavar="INPUT",
        help="the graph to read: a file, a folder, a glob, a Hadoop URI or a table in Spark's catalog",
    )
    group = parser.add_argument_group("reading the graph")
    ReadOptions.add_flags(group, "format")
    Choice.add_flags(group, "src", "dst", "weight")
    group.add_argument(
        "--vertices", metavar="FILE", help="a file of vertex ids to keep even if they have no edge"
    )
    group.add_argument(
        "--vertex-column", metavar="COLUMN", help="the column of --vertices with the ids (default: detected)"
    )
    Choice.add_flags(group, "unweighted")
    group.add_argument(
        "--skip-bad-rows",
        action="store_true",
        help="skip and count bad rows, such as one with a missing id (default: stop with an error)",
    )
    ReadOptions.add_flags(group, "ids", "decimal", "header", "encoding")
    group = parser.add_argument_group("directions")
    Choice.add_flags(group.add_mutually_exclusive_group(), "directed")
    Choice.add_flags(group, "direction", "reverse_weight")
    ReadOptions.add_flags(group, "through_zones")


def spark_flags(parser: argparse.ArgumentParser, note: str | None = None) -> None:
    """``note`` says where this command treats the memory flags in its own way."""
    group = parser.add_argument_group("Spark and memory", note)
    Memory.add_flags(group.add_mutually_exclusive_group(), "machine_memory", "gamma")
    Memory.add_flags(group, "coordinator_memory")
    group.add_argument(
        "--checkpoint-dir",
        metavar="URI",
        help="a folder that all executors share, for checkpoints and for the data between stages "
        "(default: for build, hopset and sssp, the output's name with .partial added)",
    )
    _session(group)


def _catalog(parser: argparse.ArgumentParser) -> None:
    _session(parser.add_argument_group("Spark, only to read a table from its catalog in place of a FILE"))


def _session(group: argparse._ArgumentGroup) -> None:
    where = group.add_mutually_exclusive_group()
    where.add_argument(
        "--master",
        metavar="URL",
        help="the Spark master's URL (default: run locally, and with no Spark if the graph is small)",
    )
    where.add_argument("--remote", metavar="URL", help="a Spark Connect server, such as sc://localhost:15002")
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


def as_point(manifest: Mapping[str, Any], text: str) -> tuple[float, float] | None:
    """The longitude and latitude, if the text is "LON,LAT" and the index is of a map."""
    with suppress(ValueError):
        lon, lat = map(float, text.split(","))
        return (lon, lat) if manifest.get("queries", {}).get("roads") else None
    return None


def refuse_without(arguments: Namespace, needed: str, *settings: str) -> None:
    """Refuse any of the ``settings`` that was given, since the caller has found ``needed`` to be missing."""
    for setting in settings:
        value = getattr(arguments, setting)
        is_given = (
            not value
            if setting in _TRUE_BY_DEFAULT
            else value not in (None, []) and (value is not False or setting == "header")
        )
        if is_given:
            raise InputError(
                f"{option(setting, value if isinstance(value, bool) else None)} goes with {needed}"
            )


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
        command._negative_number_matcher = re.compile(r"-\.?\d")  # A western longitude is no flag.
        for add_flags in groups:
            add_flags(command)
    return parser, commands.choices


def _index(parser: argparse.ArgumentParser, text: str = "the index folder to read") -> None:
    parser.add_argument("index", metavar="INDEX", help=text)


def _any_folder(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="INDEX", help="the folder to describe: an index, a hopset, or the result of a query"
    )


def _json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of plain text")


def _overwrite(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--overwrite", action="store_true", help="replace the output if it exists (default: stop)"
    )


def _build(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the spanner")
    SpannerSettings.add_flags(group, "algorithm", "k", "t", "epsilon", "seed")
    SpannerSettings.add_flags(group.add_mutually_exclusive_group(), "stretch", "max_edges")
    SpannerSettings.add_flags(group, "certify", "landmarks")
    Choice.add_flags(group, "carry")
    SpannerSettings.add_flags(group, "labels", "hierarchy")


def _map(parser: argparse.ArgumentParser) -> None:
    MapSettings.add_flags(parser.add_argument_group("reading a map"))


def _roads(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "map", metavar="MAP", help="OpenStreetMap's PBF or XML, Overture's segments, or a layer of lines"
    )
    parser.add_argument(
        "file",
        metavar="FILE",
        help="the .parquet or .geojson file to write; on Spark, a folder for Overture's roads",
    )
    MapSettings.add_flags(parser)
    Choice.add_flags(parser, "direction")


def _export(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "result", metavar="RESULT", help="a folder that apsp, sssp, centrality or betweenness wrote"
    )
    parser.add_argument("file", metavar="FILE", help="the .parquet or .geojson file to write")


def _index_of_a_map(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--index",
        metavar="INDEX",
        help="the index of the result's map (default: the one that it was made from)",
    )


def _snapping(*settings: str) -> AddFlags:
    note = "For an index of a map, two columns such as lon,lat may stand for a column of ids."
    return lambda parser: SnapSettings.add_flags(parser.add_argument_group("coordinates", note), *settings)


def _column(group: argparse._ActionsContainer, flag: str, content: str, default: str = "detected") -> None:
    group.add_argument(flag, metavar="COLUMN", help=f"the column {content} (default: {default})")


def _hopset(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("hopset", metavar="HOPSET", help="the hopset folder to write")
    HopsetSettings.add_flags(parser.add_argument_group("the hopset"))


def _sssp(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the search")
    sources = group.add_mutually_exclusive_group(required=True)
    sources.add_argument(
        "--sources", type=comma_separated, metavar="U[,V...]", help="source vertex ids, separated by commas"
    )
    sources.add_argument(
        "--sources-file", metavar="FILE", help="a file of source vertex ids, at any Hadoop URI"
    )
    _column(group, "--source-column", "of --sources-file with the ids")
    SearchSettings.add_flags(group)


def _resuming(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--resume", action="store_true", help="continue an interrupted run from its last checkpoint"
    )


def _page(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("page", metavar="PAGE.html", help="the HTML file to write")


def _query(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "u", metavar="U", nargs="?", help="for one pair, the id of the source vertex, or LON,LAT on a map"
    )
    parser.add_argument(
        "v", metavar="V", nargs="?", help="for one pair, the id of the target vertex, or LON,LAT"
    )
    parser.add_argument(
        "--path",
        action="store_true",
        help="with U V, also print each edge of the route; with --pairs, add the column path, a list of ids",
    )
    PairSettings.add_flags(parser, "along")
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
    group.add_argument("--inward", action="store_true", help="with --from, measure from each vertex to U")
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
        help="the file to write: Parquet or GeoJSON if its name ends in .parquet or .geojson, "
        "and otherwise CSV, or JSON Lines with --json (default: standard output)",
    )
    group.add_argument(
        "--raw",
        action="store_true",
        help="write ids to CSV unchanged (default: put an apostrophe before an id that a spreadsheet would "
        "run as a formula)",
    )
    PairSettings.add_flags(group, "allow_large", "approximate", "strict")
    group.add_argument(
        "--keep", action="store_true", help="with --pairs, also write the file's other columns"
    )
    _column(group, "--output-column", "to write the distances in, with --pairs", "distance")
    for role, end in (("src", "source"), ("dst", "target")):
        _column(group, f"--{role}", f"of --pairs or --{end}s with the {end}s, by name or by position from 1")
    _column(group, "--dst-name", "of --targets that names each place, with --from", "none")
    ReadOptions.add_flags(group, "header", "encoding")


def _output(parser: argparse.ArgumentParser, table: str = "distances") -> None:
    parser.add_argument(
        "output", metavar="OUTPUT", help=f"the folder to write; the Parquet files go in OUTPUT/{table}"
    )


def _apsp(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the pairs")
    for end in ("source", "target"):
        ids = group.add_mutually_exclusive_group()
        ids.add_argument(
            f"--{end}s",
            type=comma_separated,
            metavar="U[,V...]",
            help=f"{end} vertex ids, separated by commas (default: all vertices)",
        )
        ids.add_argument(f"--{end}s-file", metavar="FILE", help=f"a file of {end} vertex ids")
    PairSettings.add_flags(group)
    for role, end in (("src", "source"), ("dst", "target")):
        _column(group, f"--{role}", f"of --{end}s-file with the ids, by name or by position from 1")
        _column(group, f"--{role}-name", f"of --{end}s-file that names each place; add {end}_name", "none")
    ReadOptions.add_flags(group, "header", "encoding")


def _centrality(parser: argparse.ArgumentParser) -> None:
    _output(parser, "centrality")
    group = parser.add_argument_group("the centrality")
    CentralitySettings.add_flags(group, "within", "inward")
    group.add_argument(
        "--values",
        metavar="FILE",
        help="a file with a column of vertex ids and columns of numbers; add the sum of each over a "
        "vertex and those that it reaches",
    )
    _column(group, "--vertex-column", "of --values with the ids, by name or by position from 1")
    CentralitySettings.add_flags(group, "value_columns", "decay", "samples", "seed", "approximate", "strict")
    ReadOptions.add_flags(group, "decimal", "header", "encoding")


def _betweenness(parser: argparse.ArgumentParser) -> None:
    _output(parser, "betweenness")
    BetweennessSettings.add_flags(
        parser.add_argument_group("the betweenness"), "of", "within", "samples", "seed", "approximate"
    )
    group = parser.add_argument_group("trips")
    group.add_argument(
        "--trips",
        metavar="FILE",
        help="a file of pairs, perhaps with a count, or TNTP's trips (default: one for each pair)",
    )
    BetweennessSettings.add_flags(group, "src", "dst", "count", "strict")
    ReadOptions.add_flags(group, "decimal", "header", "encoding")


def _demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "index", metavar="INDEX", nargs="?", help="a folder in which to keep the result (default: discard it)"
    )


_new_index = partial(_index, text="the index folder to write")
_demo_spark = partial(spark_flags, note="The demo's default memory cap is 4MB.")
_verify_spark = partial(spark_flags, note="This command ignores --machine-memory and --gamma.")
_bulk_spark = partial(
    spark_flags, note="This command ignores --machine-memory, --gamma and --coordinator-memory."
)
_search_spark = partial(spark_flags, note="This command ignores --coordinator-memory.")

# For each command, the functions that add its flags.
_COMMANDS: dict[str, tuple[AddFlags, ...]] = {
    "demo": (_demo, _overwrite, _demo_spark),
    "build": (input_flags, _new_index, _overwrite, _resuming, _build, _map, spark_flags),
    "query": (_index, _query, _snapping(), _overwrite, _json, _catalog),
    "verify": (input_flags, _index, _map, VerifySettings.add_flags, _json, _verify_spark),
    "apsp": (_index, _output, _apsp, _snapping("max_snap", "snap_distances"), _overwrite, _bulk_spark),
    "centrality": (_index, _centrality, _snapping("max_snap"), _overwrite, _bulk_spark),
    "betweenness": (_index, _betweenness, _snapping("max_snap"), _overwrite, _bulk_spark),
    "hopset": (input_flags, _hopset, _overwrite, _resuming, _search_spark),
    "sssp": (input_flags, _output, _sssp, _overwrite, _resuming, _search_spark),
    "roads": (_roads, _overwrite, _bulk_spark),
    "export": (_export, _index_of_a_map, _overwrite),
    "info": (_any_folder, _json),
    "report": (_any_folder, _page, _index_of_a_map, _overwrite),
    "compile": (),
}
