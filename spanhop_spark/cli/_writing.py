"""The commands that write a folder: ``build``, ``hopset``, ``sssp``, and the bulk queries."""

from __future__ import annotations

from argparse import Namespace

from spanhop_spark.build import SpannerResult, missing_demand
from spanhop_spark.cli._arguments import refuse_without
from spanhop_spark.cli._running import Run, places_of
from spanhop_spark.cli._summary import announce
from spanhop_spark.engine import Engine
from spanhop_spark.errors import InputError, SpanhopError
from spanhop_spark.geo import points_on
from spanhop_spark.query.bulk import Points
from spanhop_spark.read import Places, read_vertex_ids
from spanhop_spark.run import (
    BetweennessQuery,
    CentralityQuery,
    DistancesResult,
    HopsetResult,
    OpenIndex,
    PairsQuery,
    build_hopset,
    find_distances,
    require_sources,
)
from spanhop_spark.settings import (
    BetweennessSettings,
    CentralitySettings,
    HopsetSettings,
    Memory,
    PairSettings,
    ReadOptions,
    SearchSettings,
    SnapSettings,
    SpannerSettings,
)
from spanhop_spark.workspace import Checkpoints


def run_build(arguments: Namespace) -> None:
    """From a graph to an index."""
    settings = SpannerSettings.of(vars(arguments))
    memory = Memory.of(vars(arguments))
    running = Run(arguments)

    def build(engine: Engine, checkpoints: Checkpoints | None) -> SpannerResult:
        graph_input = running.read_input(engine, for_an_index=True)
        return running.input.build(graph_input, settings, memory, checkpoints)

    manifest = running.write(arguments.index, "index", build)
    announce(arguments.index, manifest)
    if step := missing_demand(manifest):
        raise SpanhopError(f"the index was written, but without the {step} that you asked for")


def run_hopset(arguments: Namespace) -> None:
    """From a graph to its shortcuts."""
    settings = HopsetSettings.of(vars(arguments))
    if arguments.directed:
        raise InputError("a hopset is for undirected graphs, so it cannot go with --directed")
    memory = Memory.of(vars(arguments))
    running = Run(arguments)

    def build(engine: Engine, checkpoints: Checkpoints | None) -> HopsetResult:
        return build_hopset(running.read_input(engine), settings, memory, checkpoints)

    announce(arguments.hopset, running.write(arguments.hopset, "hopset", build))


def run_sssp(arguments: Namespace) -> None:
    """Exact distances from a few sources."""
    settings = SearchSettings.of(vars(arguments))
    memory = Memory.of(vars(arguments))
    running = Run(arguments)
    if (file := places_of(arguments, "sources_file", "source_column")) is None:
        require_sources(arguments.sources)

    def search(engine: Engine, checkpoints: Checkpoints | None) -> DistancesResult:
        sources = arguments.sources
        if file is not None:
            sources = read_vertex_ids(engine, file, "the sources", arguments.encoding)
        graph_input = running.read_input(engine)
        return find_distances(graph_input, sources, settings, memory, checkpoints)

    announce(arguments.output, running.write(arguments.output, "distances", search))


def _index_and_points(engine: Engine, arguments: Namespace) -> tuple[OpenIndex, Points | None]:
    index = OpenIndex.of(arguments.index, engine)
    return index, points_on(index.numbered, SnapSettings.of(vars(arguments)))


def run_apsp(arguments: Namespace) -> None:
    """The pairs between two sets of an index's vertices."""
    settings = PairSettings.of(vars(arguments))
    sources = places_of(arguments, "sources_file", "src", "src_name") or arguments.sources
    targets = places_of(arguments, "targets_file", "dst", "dst_name") or arguments.targets
    if arguments.sources_file is None and arguments.targets_file is None:
        refuse_without(arguments, "--sources-file or --targets-file", "header", "encoding")

    def plan(engine: Engine) -> PairsQuery:
        index, points = _index_and_points(engine, arguments)
        return PairsQuery(engine, index, sources, targets, settings, points)

    Run(arguments).write_bulk_query("distances", plan)


def run_centrality(arguments: Namespace) -> None:
    """Each vertex's closeness and its like."""
    settings = CentralitySettings.of(vars(arguments))
    if (values := places_of(arguments, "values", "vertex_column")) is None:
        refuse_without(arguments, "--values", "header", "encoding", "decimal", "strict")

    def plan(engine: Engine) -> CentralityQuery:
        index, points = _index_and_points(engine, arguments)
        return CentralityQuery(engine, index, values, settings, points)

    Run(arguments).write_bulk_query("centrality", plan)


def run_betweenness(arguments: Namespace) -> None:
    """The shortest routes through each vertex or edge."""
    settings, trips = BetweennessSettings.of(vars(arguments)), None
    if arguments.trips is None:
        refuse_without(arguments, "--trips", "header", "encoding", "decimal", "strict")
    else:
        trips = Places(arguments.trips, options=ReadOptions.of(vars(arguments)))

    def plan(engine: Engine) -> BetweennessQuery:
        index, points = _index_and_points(engine, arguments)
        return BetweennessQuery(engine, index, trips, settings, points)

    Run(arguments).write_bulk_query("betweenness", plan)
