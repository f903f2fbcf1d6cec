"""``spanhop verify``: an index checked against its graph."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import asdict
from functools import partial
from typing import Any

from spanhop_spark.cli._running import Run
from spanhop_spark.cli._summary import edge_text
from spanhop_spark.common import count, printable, rounded_up
from spanhop_spark.run import verify_index
from spanhop_spark.settings import Memory, VerifySettings
from spanhop_spark.store import Manifest


def run_verify(arguments: Namespace) -> None:
    settings = VerifySettings.of(vars(arguments))
    memory = Memory.of(vars(arguments))
    running = Run(arguments)
    manifest, findings = running.do(
        lambda engine: verify_index(
            engine, arguments.index, partial(running.read_input, engine), settings, memory
        )
    )
    entries = asdict(findings)
    print(json.dumps(entries, indent=1) if arguments.json else printable(_describe(manifest, entries)))


def _describe(manifest: Manifest, findings: dict[str, Any]) -> str:
    at = f", at {edge_text(findings['witness'])}" if findings["witness"] else ""
    edges = f"{count(manifest['edges'], 'edge')} of the graph with their weights"
    if manifest.get("virtual_edges"):
        edges = f"{count(manifest['edges'], 'virtual edge')} that shorten no distance from the sources tried"
    lines = [
        f"ok: {edges}, the same vertices and components",
        f"worst stretch {rounded_up(findings['stretch'])}{at}",
    ]
    if distribution := findings["distribution"]:
        lines.append(f"\nstretch from {count(distribution['sources'], 'random source')} to every vertex:")
        lines.append(f"{'true distance':>24}{'pairs':>12}{'mean':>8}{'median':>8}{'99%':>8}{'max':>8}")
        for band in [*distribution["by_distance"], distribution["all"]]:
            span = "all" if band is distribution["all"] else f"{band['from']:.4g} to {band['to']:.4g}"
            figures = "".join(f"{band[name]:>8.3f}" for name in ("mean", "median", "p99", "max"))
            lines.append(f"{span:>24}{band['pairs']:>12,}{figures}")
    return "\n".join(lines)
