"""``spanhop query``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.index import open_index


def run(arguments: Namespace) -> None:
    print(open_index(arguments.index).distance(arguments.u, arguments.v))
