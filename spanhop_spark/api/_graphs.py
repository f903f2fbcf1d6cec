"""The functions that take a graph: ``spanner``, ``hopset`` and ``sssp``."""

from __future__ import annotations

import logging
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, cast

from spanhop_spark.build import SpannerResult, missing_demand
from spanhop_spark.engine import Engine, Frame, InProcessEngine, engine_for, explained, is_dataframe
from spanhop_spark.engine.session import callers_session
from spanhop_spark.errors import InputError, SpanhopError
from spanhop_spark.geo import MapInput
from spanhop_spark.read import GraphInput, Places, as_table, is_graphframe, read_graph, read_vertex_ids
from spanhop_spark.rounds import Result
from spanhop_spark.run import (
    DistancesResult,
    HopsetResult,
    SourceList,
    build_hopset,
    find_distances,
    needs_spark,
    run_where_it_fits,
)
from spanhop_spark.settings import (
    Choice,
    HopsetSettings,
    MapSettings,
    Memory,
    ReadOptions,
    SearchSettings,
    Size,
    SpannerSettings,
    as_list,
    require_string,
)
from spanhop_spark.store import PathLike, as_path


@explained("Spark failed")
def spanner(
    edges: Any,
    k: int | None = None,
    t: int | None = None,
    seed: int = 0,
    machine_memory: Size | None = None,
    stretch: float | None = None,
    certify: bool = True,
    *,
    directed: bool | None = None,
    algorithm: str | None = None,
    epsilon: float | None = None,
    max_edges: int | None = None,
    landmarks: int = 0,
    labels: bool | None = None,
    hierarchy: bool | None = None,
    mode: str | None = None,
    rules: Mapping[str, float] | None = None,
    layer: str | None = None,
    crs: str | None = None,
    tolerance: float | None = None,
    gamma: float | None = None,
    coordinator_memory: Size | None = None,
    src: str | None = None,
    dst: str | None = None,
    weight: str | None = None,
    unweighted: bool = False,
    direction: str | None = None,
    reverse_weight: str | None = None,
    vertices: Any = None,
    carry: Sequence[str] | str | bool | None = None,
    skip_bad_rows: bool = False,
    format: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    ids: str | None = None,
    through_zones: bool = False,
    remote: str | None = None,
    checkpoint_dir: PathLike | None = None,
) -> SpannerResult:
    """Build a spanner: a subgraph in which no distance is more than its stretch times the true one.

    The same graph, settings and seed give the same edges under any cap, partitioning or row order.

    Args:
        edges: A graph: a Spark, pandas, Polars or Arrow table with the columns src, dst and,
            unless it is unweighted, weight; a GraphFrame; a NetworkX graph; a SciPy sparse matrix; or the
            path of a file. Ids are integers or strings. Loops are dropped, and of repeated edges the lightest
            stays. A small graph that is not on Spark is handled in this process, unless a cap is set.
        k: The spanner has about n^(1 + 1/k) edges for each iteration. The default is log2 n.
        t: Iterations between contractions: 1 takes the fewest, and k proves the least stretch, 2k - 1.
            The default, log2 k, usually takes the fewest rounds.
        seed: Decides every random choice.
        machine_memory: The cap, in bytes or like "32MB". By default it follows from the executors' memory.
        stretch: Choose the edges greedily, so as to keep to this stretch, which is 1 or more.
        certify: Compute the true worst stretch.
        directed: True follows each edge from src to dst alone, unless the input says that it leads both
            ways, and False lets all lead both ways. By default the input decides, and doubt is an error. A
            directed result is exact unless ``stretch`` or ``max_edges`` is given, and takes no algorithm,
            k, t, epsilon or landmarks.
        algorithm: contraction, baswana-sen, cluster-merging, two-phase, mpvx or elkin-neiman; and for an
            unweighted graph ball-growing, near-additive or emulator. By default it is contraction, but
            all edges stay where that would keep more than 60% of them.
        epsilon: The slack in the stretch of the last two, and of elkin-neiman with weights; 0.5 by default.
        max_edges: Instead of ``stretch``: the least stretch found within this many edges.
        landmarks: Have ``save`` store exact distances from so many vertices, which queries then use too.
        labels, hierarchy: True insists on hub labels or a contraction hierarchy in the index, and False
            skips them. By default it has them where they pay.
        mode, rules, layer, crs, tolerance: For a map, as in ``roads``. Its index is exact, weighs seconds,
            carries metres, and can snap coordinates. So is that of a table from ``roads``.
        gamma: Instead of ``machine_memory``: a cap of n^gamma records.
        coordinator_memory: What the driver may use for the index, the greedy choice and hub labels.
        src, dst, weight: The columns, if their names are not the usual ones.
        unweighted: Give every edge the weight 1.
        direction: The column that says which ways each row leads, or "none" if no column does.
        reverse_weight: The column with the weight of the way back.
        vertices: A table with the column id, a file, ``places`` or a list, to keep vertices with no edge.
        carry: Other columns to keep on ``result.edges``; True keeps all, as is the default for
            a GraphFrame. Those that hold numbers go into the index too, for ``along``.
        skip_bad_rows: Go on without rows that lack an id or a proper weight, and count them.
        format, header, encoding, decimal: How to read a file, where that is not detected.
        ids: "integers" or "names", where the ids' spelling leaves that in doubt.
        through_zones: Let routes pass through the zones of a TNTP file, though it forbids that.
        remote: A Spark Connect server on which to handle a graph that is no DataFrame.
        checkpoint_dir: A folder that the executors share, for the data between rounds.

    Raises:
        InputError: A row or a setting is bad.
        SpanhopError: The run failed, or the coordinator is too small for ``max_edges`` or the labels.
    """
    if carry is None:
        carry = is_graphframe(edges) and algorithm != "emulator"
    graph, settings = GraphArguments(locals()), SpannerSettings.of(locals())

    def build(engine: Engine) -> SpannerResult:
        graph_input = graph.read(engine, for_an_index=True)
        return graph.input.build(graph_input, settings, graph.memory)

    result = graph.run(build)
    if skipped := result.manifest["coordinator"]["skipped"]:
        if missing_demand(result.manifest):
            raise SpanhopError(skipped["message"])
        warnings.warn(skipped["message"], stacklevel=3)
    return result


@explained("Spark failed")
def hopset(
    edges: Any,
    algorithm: str = "elkin-neiman",
    epsilon: float = 0.1,
    seed: int = 0,
    machine_memory: Size | None = None,
    *,
    refine: int = 0,
    directed: bool | None = None,
    gamma: float | None = None,
    src: str | None = None,
    dst: str | None = None,
    weight: str | None = None,
    unweighted: bool = False,
    direction: str | None = None,
    reverse_weight: str | None = None,
    vertices: Any = None,
    skip_bad_rows: bool = False,
    format: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    ids: str | None = None,
    through_zones: bool = False,
    remote: str | None = None,
    checkpoint_dir: PathLike | None = None,
) -> HopsetResult:
    """Build a hopset: added edges that change no distance, and let ``sssp`` take far fewer rounds.

    Args:
        algorithm: "elkin-neiman" or "mpvx".
        epsilon: Few hops are to give distances within 1 + epsilon. The default's edges serve any value.
        refine: Repeat the construction so many times on the graph with its hopset, for fewer hops each time.

    The other arguments are those of ``spanner``.
    """
    graph, settings = GraphArguments(locals()), HopsetSettings.of(locals())
    return graph.run(lambda engine: build_hopset(graph.read(engine), settings, graph.memory))


@explained("Spark failed")
def sssp(
    edges: Any,
    sources: Any = None,
    hopset: HopsetResult | PathLike | None = None,
    max_rounds: int | None = None,
    paths: bool = False,
    machine_memory: Size | None = None,
    *,
    sources_file: PathLike | None = None,
    directed: bool | None = None,
    within: float | None = None,
    nearest: bool = False,
    strict: bool = True,
    epsilon: float | None = None,
    gamma: float | None = None,
    src: str | None = None,
    dst: str | None = None,
    weight: str | None = None,
    unweighted: bool = False,
    direction: str | None = None,
    reverse_weight: str | None = None,
    vertices: Any = None,
    skip_bad_rows: bool = False,
    format: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    ids: str | None = None,
    through_zones: bool = False,
    remote: str | None = None,
    checkpoint_dir: PathLike | None = None,
) -> DistancesResult:
    """The distance from each source to every vertex, in the whole graph.

    Args:
        sources: One id, several, or a table or ``places``. Repeated ones count once.
        hopset: A hopset of this very graph, or the Hadoop URI of one.
        max_rounds: Stop each batch of sources after so many rounds, with upper bounds unless ``converged``.
        paths: Add the column parent: the vertex before on a shortest path in the original graph.
        sources_file: Instead of ``sources``: the Hadoop URI of a file of ids.
        within: Leave out the vertices that are farther than this.
        nearest: Give each vertex one row, for its nearest source. That takes one search for all sources.
        strict: Stop at a source that is no vertex. If False, such sources are skipped and counted.
        epsilon: Stop as soon as every distance is proved to be at most 1 + epsilon times the true one.

    The other arguments are those of ``spanner``.
    """
    graph, settings = GraphArguments(locals()), SearchSettings.of(locals())
    if (sources is None) == (sources_file is None):
        raise InputError("give either sources or sources_file")
    if not isinstance(hopset, HopsetResult | None):
        as_path(hopset, "hopset")
    is_a_table = isinstance(sources, Places) or as_table(sources) is not None
    places = (
        Places.of(sources)
        if is_a_table
        else Places(as_path(sources_file, "sources_file"))
        if sources_file
        else None
    )
    listed = [] if places else as_list(sources)

    def search(engine: Engine) -> DistancesResult:
        source_list: SourceList = (
            read_vertex_ids(engine, places, "the sources", encoding) if places else listed
        )
        graph_input = graph.read(engine, other_files=bool(places and places.is_file))
        return find_distances(graph_input, source_list, settings, graph.memory)

    return graph.run(search, hopset, places)


class GraphArguments:
    def __init__(self, given: Mapping[str, Any]) -> None:
        """``given`` has the arguments of one of the three functions, by name."""
        self.edges, self.vertices = given["edges"], given["vertices"]
        self.options = ReadOptions.of({**given, "choice": Choice.of(given)})
        self.input = MapInput(MapSettings.of(given))
        self.skip_bad_rows = given["skip_bad_rows"]
        self.memory = Memory.of(given)
        self.remote = require_string("remote", given["remote"])
        self.checkpoint_dir = given["checkpoint_dir"]

    def run(self, work: Callable[[Engine], Result], *others: Any) -> Result:
        """Run the work in this process or on Spark, as the inputs and the cap demand.

        ``others`` are further inputs, which may belong to a Spark session or be out of this process's reach.
        """
        edges, memory = self.edges.edges if is_graphframe(self.edges) else self.edges, self.memory
        inputs = [Places.of(each).table for each in (edges, self.vertices, *others)]
        session = session_of(*inputs)
        paths = [as_path(each, "a path") for each in inputs if isinstance(each, str | os.PathLike)]
        is_asked_for = any([session, memory.machine, memory.gamma, self.remote, self.checkpoint_dir])

        def on_spark() -> nullcontext[Engine]:
            return nullcontext(engine_for(session or callers_session(self.remote), self.checkpoint_dir))

        return run_where_it_fits(work, not needs_spark(is_asked_for=is_asked_for, paths=paths), on_spark)

    def read(self, engine: Engine, for_an_index: bool = False, other_files: bool = False) -> GraphInput:
        plan = self.input.open(engine, self.edges, self.options, self.vertices, other_files)
        graph_input = read_graph(engine, plan, self.skip_bad_rows, self.memory.machine, for_an_index)
        for warning in graph_input.warnings:
            logging.getLogger("spanhop").warning(warning)
        return graph_input


def session_of(*inputs: Any) -> Any:
    """The Spark session of the first DataFrame or result that belongs to one, or None."""
    for value in (Places.of(each).table for each in inputs):
        if isinstance(value, HopsetResult | SpannerResult):
            if not isinstance(engine := value._workspace.engine, InProcessEngine):
                return engine.spark
        elif is_dataframe(value) or type(value).__module__.startswith("pyspark.pandas"):
            return cast(Frame, as_table(value)).frame.sparkSession
    return None
