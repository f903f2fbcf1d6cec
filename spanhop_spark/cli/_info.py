"""``spanhop info``."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark import _manifest
from spanhop_spark.cli._summary import summary


def run(arguments: Namespace) -> None:
    manifest = _manifest.read(arguments.index, None)
    with _manifest.trusting(arguments.index):
        print(
            _manifest.dump(manifest).decode().rstrip()
            if arguments.json
            else summary(arguments.index, manifest)
        )
