"""Checking a stored index against a graph, and measuring its stretch."""

from __future__ import annotations

import json
import logging
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from spanhop_spark.build import BYTES_PER_VERTEX
from spanhop_spark.certify import (
    Certificate,
    EdgeStream,
    Refutation,
    Sampling,
    check_answers,
    check_landmarks,
    check_nothing_shrinks,
    check_stretch,
    check_subgraph,
    check_vertices,
    measure_stretch,
    numbered_as_in,
)
from spanhop_spark.common import format_size
from spanhop_spark.engine import Engine, default_coordinator_memory
from spanhop_spark.engine.files import WorkFolder
from spanhop_spark.errors import InputError, option
from spanhop_spark.graph import NumberedGraph
from spanhop_spark.graph.tables import (
    agrees_with_tables,
    bytes_to_read_tables,
    check_counts,
    check_order,
    disagreement,
    read_tables,
)
from spanhop_spark.query import Landmarks, NumberedIndex
from spanhop_spark.read import GraphInput
from spanhop_spark.search import Method
from spanhop_spark.settings import Memory, VerifySettings
from spanhop_spark.store import (
    MEASURED_FILE,
    DamagedFolder,
    Files,
    Manifest,
    Witness,
    is_directed,
    on_this_computer,
    read_manifest,
    read_whole,
)

log = logging.getLogger("spanhop")


@dataclass(frozen=True)
class Findings:
    """What ``measured.json`` holds."""

    stretch: float
    witness: Witness | None
    distribution: dict[str, Any] | None


def verify_index(
    engine: Engine,
    index_uri: str,
    read_input: Callable[[bool | None], GraphInput],
    settings: VerifySettings,
    memory: Memory,
) -> tuple[Manifest, Findings]:
    """Check an index against the graph that ``read_input(directed)`` gives, where the user has not said.

    The graph is read only once the index is known to open and to fit.

    Raises:
        Refutation: A check failed. The text holds a witness.
    """
    limit = memory.coordinator or default_coordinator_memory(engine)

    def verify(uri: str) -> tuple[str, Manifest, Findings]:
        with on_this_computer(engine.files, uri) as folder:
            manifest = read_manifest(folder, "index")
            has_arrays = "arrays" in manifest
            needed = BYTES_PER_VERTEX * manifest["vertices"] if has_arrays else bytes_to_read_tables(manifest)
            if needed > limit:
                raise InputError(
                    f"for this index, verify needs {option('coordinator_memory', format_size(needed))}"
                )
            try:
                spanner, method, mismatch = _open(folder, manifest, limit)
                graph_input, work_folder = read_input(spanner.digraph.is_directed or None), WorkFolder(engine)
                _check_direction(graph_input, spanner.digraph.is_directed)
                vertices = numbered_as_in(graph_input, spanner.ids, work_folder)
                stream = EdgeStream(
                    graph_input, vertices, work_folder, limit, memory.machine or engine.default_cap()
                )
                certificate = _check_edges(stream, spanner, manifest, settings)
                if mismatch:
                    raise mismatch
                check_counts(folder, spanner, manifest)
                distribution = _check_answers(stream, spanner, method, manifest, settings)
                return uri, manifest, Findings(certificate.stretch, certificate.witness, distribution)
            except DamagedFolder as damage:
                raise Refutation(str(damage)) from None

    verified_uri, manifest, findings = read_whole(engine.files, index_uri, verify)
    if findings.distribution:
        _record(engine.files, verified_uri, findings)
    return manifest, findings


def _check_direction(graph_input: GraphInput, is_index_directed: bool) -> None:
    if graph_input.directed == is_index_directed:
        return
    if graph_input.direction.reason != "chosen":
        graph_input.require_undirected("this index")
    raise Refutation(
        f"the index is {'directed' if is_index_directed else 'undirected'}, and the graph is not"
    )


def _open(
    folder: Path, manifest: Manifest, memory: int
) -> tuple[NumberedGraph, Method | None, DamagedFolder | None]:
    """The spanner, what answers from it, and how its arrays differ from its tables, if they do.

    Tables that differ are checked first where they fit in memory, since that tells more of what is wrong.
    """
    if "arrays" not in manifest:
        return read_tables(folder, manifest), None, None
    (index := NumberedIndex.open(folder)).check_all()
    check_order(folder, stored := index.stored.graph)
    if stored.digraph.is_directed != is_directed(manifest):
        raise DamagedFolder(folder, "its manifest and its arrays differ in whether it is directed")
    if agrees_with_tables(folder, stored):
        return stored, index.method.checked(folder), None
    if bytes_to_read_tables(manifest) > memory:
        raise disagreement(folder, stored, None)
    in_tables = read_tables(folder, manifest)
    return in_tables, None, disagreement(folder, stored, in_tables)


def _check_edges(
    stream: EdgeStream, spanner: NumberedGraph, manifest: Manifest, settings: VerifySettings
) -> Certificate:
    check_vertices(stream, spanner.ids)
    if manifest.get("virtual_edges"):
        check_nothing_shrinks(stream, spanner, settings.sources)
    else:
        check_subgraph(stream, spanner)
    return check_stretch(stream, spanner, manifest)


def _check_answers(
    stream: EdgeStream,
    spanner: NumberedGraph,
    method: Method | None,
    manifest: Manifest,
    settings: VerifySettings,
) -> dict[str, Any] | None:
    """Check the answers and the landmarks, and return how the stretch is spread."""
    is_subgraph = not manifest.get("virtual_edges")
    landmarks = Landmarks.among(method.stored) if method else None
    if method:
        check_answers(spanner, method, settings.sources, settings.seed)
    if landmarks:
        check_landmarks(stream, spanner, landmarks, is_subgraph)
    sampling = Sampling(stream, spanner.digraph, is_subgraph, landmarks, settings.seed)
    return measure_stretch(sampling, settings.sources)


def _record(files: Files, index_uri: str, findings: Findings) -> None:
    """Store the findings for ``spanhop report``. A read-only index is verified all the same."""
    content, uri = json.dumps(asdict(findings), indent=1).encode(), f"{index_uri}/{MEASURED_FILE}"
    try:
        if local := files.local_path(uri):
            Path(local).write_bytes(content)
        else:
            files.write(uri, content)
    except OSError as error:
        log.info("the measurements were not stored in the index: %s", error.strerror or error)
