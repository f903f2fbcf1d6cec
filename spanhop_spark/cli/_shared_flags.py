"""The flags that several commands share: how to read a graph, and how to run Spark."""

from __future__ import annotations

import argparse

from spanhop_spark.settings import Choice, Memory, ReadOptions


def input_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "input", metavar="INPUT", help="the graph to read: a file, a folder, a glob or a Hadoop URI"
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
