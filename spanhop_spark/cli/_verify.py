"""``spanhop verify``."""

from __future__ import annotations

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from spanhop_spark import _manifest
from spanhop_spark._compiled import Array
from spanhop_spark._sizes import format_size
from spanhop_spark._storage import Storage
from spanhop_spark._words import count, printable
from spanhop_spark.certify._distribution import measure
from spanhop_spark.certify._exact import by_exploration, with_shortest_paths
from spanhop_spark.certify._stream import Stream
from spanhop_spark.certify._verify import (
    Refuted,
    check_landmarks,
    check_nothing_shrinks,
    check_stretch,
    check_subgraph,
    check_vertices,
    streaming_past,
)
from spanhop_spark.cli._spark import log, memory_of, read_input, spark_for
from spanhop_spark.cli._summary import edge_text, rounded_up
from spanhop_spark.errors import InputError
from spanhop_spark.index import _arrays
from spanhop_spark.index._held import HeldGraph, bytes_to_hold, check_arrays, read_tables
from spanhop_spark.index._landmarks import Landmarks
from spanhop_spark.mpc._cap import default_coordinator_memory


def run(arguments: Namespace) -> None:
    memory = memory_of(arguments)
    if arguments.sources < 0:
        raise InputError(f"--sources must not be negative, not {arguments.sources}")
    with spark_for(arguments) as spark, Storage(spark).on_this_computer(arguments.index) as folder:
        manifest = _manifest.read(folder, "index")
        allowed = memory.coordinator or default_coordinator_memory(spark.sparkContext)
        if (needed := bytes_to_hold(manifest["vertices"], manifest["edges"], 8)) > allowed:
            raise InputError(f"to hold this spanner, verify needs --coordinator-memory {format_size(needed)}")
        try:
            spanner = read_tables(folder)
            with streaming_past(read_input(spark, arguments), spanner, allowed) as stream:
                findings = _check(stream, spanner, folder, manifest, arguments)
        except _manifest.Damaged as damage:
            raise Refuted(str(damage)) from None
        if findings["distribution"]:
            _record(Storage(spark), arguments.index, folder, findings)
    print(json.dumps(findings, indent=1) if arguments.json else printable(_describe(manifest, findings)))


def _check(
    stream: Stream, spanner: HeldGraph, folder: Path, manifest: _manifest.Manifest, arguments: Namespace
) -> dict[str, Any]:
    def exact(sources: Array) -> Array:
        if manifest.get("virtual_edges"):
            return by_exploration(stream, sources, len(spanner.ids))
        return with_shortest_paths(stream, spanner, sources)[1]

    check_vertices(stream, spanner)
    if manifest.get("virtual_edges"):
        check_nothing_shrinks(stream, spanner, arguments.sources)
    else:
        check_subgraph(stream, spanner)
    certificate = check_stretch(stream, spanner, manifest)
    check_arrays(folder, spanner, manifest)
    if landmarks := Landmarks.among(_arrays.load(folder, manifest)[0] if "arrays" in manifest else {}):
        check_landmarks(exact, spanner, landmarks)
    distribution = measure(exact, spanner, landmarks, arguments.sources, arguments.seed)
    return {"stretch": certificate.stretch, "witness": certificate.witness, "distribution": distribution}


def _record(storage: Storage, index: str, folder: Path, findings: dict[str, Any]) -> None:
    """For ``spanhop report``. An index that cannot be written to is verified all the same."""
    try:
        (folder / _manifest.MEASURED).write_text(json.dumps(findings, indent=1))
    except OSError as error:
        log.info("the measurements were not stored in the index: %s", error.strerror)
    else:
        if storage.local_path(index) is None:
            storage.upload(str(folder / _manifest.MEASURED), f"{index}/{_manifest.MEASURED}")


def _describe(manifest: _manifest.Manifest, findings: dict[str, Any]) -> str:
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
