"""``spanhop info``: the summary of a stored folder."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.cli._summary import summary
from spanhop_spark.store import dump_manifest, read_manifest, read_stored, trusting_manifest


def run(arguments: Namespace) -> None:
    manifest = read_stored(arguments.index, lambda folder: read_manifest(folder, None))
    with trusting_manifest(arguments.index):
        if arguments.json:
            print(dump_manifest(manifest).decode().rstrip())
        else:
            print(summary(arguments.index, manifest))
