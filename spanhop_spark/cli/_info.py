"""``spanhop info``: the summary of a stored folder."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._summary import summary
from spanhop_spark.store import dump_manifest, read_description, trusting_manifest


def run_info(arguments: Namespace) -> None:
    manifest, _ = read_description(arguments.index)
    with trusting_manifest(arguments.index):
        if arguments.json:
            print(dump_manifest(manifest).decode().rstrip())
        else:
            print(summary(arguments.index, manifest))
