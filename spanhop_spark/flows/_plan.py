"""The jobs of a betweenness, and what the driver makes of their rows.

With samples, each half of the sample estimates all figures. How far the two differ measures the error.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records, order, read_only, salt, uniform
from spanhop_spark.common import TUNING
from spanhop_spark.flows._search import FlowSearch, Trips, add_flows
from spanhop_spark.flows._trees import Trees, add_tree_loads
from spanhop_spark.flows._trips import by_root
from spanhop_spark.graph import BACKWARD, FORWARD, places_of_edges_in, scratch_zeros
from spanhop_spark.query.bulk import Job, seconds_for_a_ball, seconds_for_a_part
from spanhop_spark.search import Method, Zeros, finite
from spanhop_spark.store import BetweennessError

_WITHOUT_TRIPS = Trips(np.empty(0, np.int64), np.empty(0, np.int32), np.empty(0))
_SHARING = 1.5  # A root's time, over that of its search alone.
_HIGHEST = 100  # The figures whose error is given by itself.


@dataclass(frozen=True)
class _Demand:
    """Between which vertices something flows, and where it is counted."""

    side: int
    sizes: Array | None  # As ``FlowSearch`` takes them.
    trips: Trips
    radius: float
    of_edges: bool
    slots: int  # The vertices or the half-edges, and one more for the trips with no route.


@dataclass(frozen=True)
class _Flows(Job):
    """Its rows add a ``load`` to a ``slot``."""

    demand: _Demand
    roots: Array
    scales: Array  # How many sources each root stands for.
    step: int  # Roots to a part.

    @property
    def parts(self) -> int:
        return math.ceil(len(self.roots) / self.step)

    def run(self, method: Method, part: int) -> Iterator[Records]:
        demand, own = (
            self.demand,
            slice(part, None, self.parts),
        )  # Near roots take alike times, so they are dealt.
        trips, loads = Trips(*map(read_only, demand.trips)), scratch_zeros((demand.slots,), np.float64)
        search = FlowSearch.of(method.graph[demand.side], demand.sizes)
        add_flows(
            search,
            self.roots[own].copy(),
            self.scales[own].copy(),
            trips,
            demand.radius,
            demand.of_edges,
            loads,
        )
        del search
        for first in range(0, len(loads), TUNING.result_rows_at_a_time):
            if len(slots := first + np.flatnonzero(loads[first : first + TUNING.result_rows_at_a_time])):
                yield Records(slot=slots, load=loads[slots])


@dataclass(frozen=True)
class Betweenness:
    ends: list[Array]  # The vertex of each row, or the two of its edge.
    loads: Array
    without_a_route: float  # Trips.
    error: BetweennessError | None


class BetweennessPlan:
    def __init__(
        self,
        method: Method,
        of_edges: bool,
        within: float | None,
        trips: Records | None,
        samples: int | None,
        seed: int,
    ) -> None:
        """``trips`` come from ``merged_trips``. Without them, each pair makes one."""
        method.stored.check_all()
        self._method, self._trees, graph = method, None, method.graph
        side, sizes, by_vertex, scale = FORWARD, None, _WITHOUT_TRIPS, 1.0
        if trips is not None:
            side, by_vertex = by_root(trips, graph.vertices)
            roots = sources = np.flatnonzero(np.diff(by_vertex.offsets))
        else:
            roots = sources = np.arange(graph.vertices)
            sizes = np.ones(graph.vertices, np.int32)
            if not graph.is_directed:
                scale = 0.5  # A pair is met from both of its ends.
                if within is None and graph.vertices:
                    self._trees = Trees.of(graph.forward)
                    roots, sizes = self._trees.anchors, self._trees.sizes_in_the_core
        slots = (graph.forward.half_edges if of_edges else graph.vertices) + 1
        self._demand = _Demand(
            side, sizes, by_vertex, finite(math.inf if within is None else within), of_edges, slots
        )
        self._seconds_each = _SHARING * (
            method.seconds_for_a_search
            if within is None or not len(roots)
            else seconds_for_a_ball(method, sources, within)
        )
        self._jobs, self._share_drawn = [self._job(roots, scale)], 1.0
        if samples and samples < len(self._jobs[0].roots):
            drawn = roots[np.argsort(uniform(sources, salt(seed, "samples")))[:samples]]
            self._jobs = [
                self._job(half, scale * len(roots) / len(half)) for half in np.array_split(drawn, 2)
            ]
            self._share_drawn = samples / len(roots)

    def _job(self, roots: Array, scale: float) -> _Flows:
        """A root may come several times."""
        roots, counts = np.unique(roots.astype(np.int64), return_counts=True)
        seconds, slots = self._seconds_each * len(roots), self._demand.slots
        step = max(round(seconds_for_a_part(seconds, slots) / max(self._seconds_each, 1e-9)), 1)
        rows = slots * math.ceil(len(roots) / step)
        return _Flows("betweenness", seconds, rows, self._demand, roots, scale * counts, step)

    @property
    def seconds(self) -> float:
        return sum(job.seconds for job in self._jobs)

    @property
    def searches(self) -> int:
        return sum(len(job.roots) for job in self._jobs)

    def compute(self, run: Callable[[Job], Iterable[Records]], zeros: Zeros) -> Betweenness:
        """``run`` gives the rows of a job."""
        by_slot = [self._loads(job, run(job) if job.parts else (), zeros) for job in self._jobs]
        without_a_route = float(np.mean([loads[-1] for loads in by_slot]))
        ends, estimates = (
            [np.arange(self._method.graph.vertices, dtype=np.int32)],
            [each[:-1] for each in by_slot],
        )
        if self._demand.of_edges:
            ends, estimates = self._by_edge(by_slot, zeros)
        if len(estimates) == 1:
            return Betweenness(ends, estimates[0], without_a_route, None)
        loads, errors = estimates  # The two arrays become their mean, and its distance from each.
        loads += errors
        loads /= 2
        errors -= loads
        np.abs(errors, out=errors)
        errors *= math.sqrt(1 - self._share_drawn)  # What has been drawn is known.
        highest = (
            np.argpartition(loads, -min(_HIGHEST, len(loads)))[-_HIGHEST:] if len(loads) else slice(None)
        )
        error = BetweennessError(
            _ratio(errors, loads), _ratio(errors[highest], loads[highest]), len(loads[highest])
        )
        return Betweenness(ends, loads, without_a_route, error)

    def _loads(self, job: _Flows, batches: Iterable[Records], zeros: Zeros) -> Array:
        loads = zeros((job.demand.slots,), np.float64)
        if self._trees:
            components = self._method.reach.components.values
            in_component = np.bincount(components)[components]
            add_tree_loads(self._method.graph.forward, self._trees, in_component, job.demand.of_edges, loads)
        for rows in batches:
            loads[rows.slot] += rows.load
        return loads

    def _by_edge(self, by_slot: list[Array], zeros: Zeros) -> tuple[list[Array], list[Array]]:
        """The edges in the order of their ends. An undirected one has the load of both its ways."""
        graph, done = self._method.graph, 0
        ends = [zeros((graph.edge_count,), np.int32) for _ in range(2)]
        by_edge = [zeros((graph.edge_count,), np.float64) for _ in by_slot]
        for edges in graph.edge_chunks():
            e, rows = edges[order([edges.src, edges.dst])], slice(done, done + len(edges))
            ends[0][rows], ends[1][rows], done = e.src, e.dst, rows.stop
            for side in [self._demand.side] if graph.is_directed else [FORWARD, BACKWARD]:
                places = places_of_edges_in(graph[side], ends[side][rows], ends[1 - side][rows], e.weight)
                for loads, own in zip(by_slot, by_edge, strict=True):
                    own[rows] += loads[places]
        return ends, by_edge


def _ratio(errors: Array, loads: Array) -> float:
    return float(errors.sum() / total) if (total := loads.sum()) else 0.0
