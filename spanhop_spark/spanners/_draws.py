"""Drawing an iteration's sample again until it keeps to its limits (Biswas et al., section 8).

A draw keeps to them with probability 1/4 at least. So among O(log n) draws one does with high probability,
and those are judged side by side. The draw that is taken is always the first that keeps to the limits.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records, coin, salt
from spanhop_spark.rounds import AnyGraph, Attempt, Minima, Reply
from spanhop_spark.spanners._schedule import Iteration

Sample = Callable[[Array], Array]  # Which of these clusters are sampled?

_MOST_AT_ONCE = 64  # This many draws all fail with a probability of 1e-8.


@dataclass(frozen=True)
class Draws:
    graph: AnyGraph
    iteration: Iteration
    earlier: Sequence[Sample]  # The samples of this epoch so far.
    step: tuple[int, ...]

    @property
    def edge_limit(self) -> float:
        return self.iteration.edge_limit(self.graph.vertex_count)

    def sample(self, draw: int) -> Sample:
        step, probability = salt(*self.step, draw), self.iteration.probability
        return lambda clusters: coin(clusters, step, probability)

    def count_clusters(self, draws: Sequence[int]) -> Reply:
        """A cluster is named after its centre, and lasts as long as it is sampled."""
        earlier, samples = list(self.earlier), {str(draw): self.sample(draw) for draw in draws}

        def count(nodes: Records) -> dict[str, int]:
            centres = nodes.v
            for is_sampled in earlier:
                centres = centres[is_sampled(centres)]
            return {name: int(np.count_nonzero(is_sampled(centres))) for name, is_sampled in samples.items()}

        return self.graph.vertices().tally(count)

    def worth_trying(self, edges_added: Callable[[Sample, Attempt], Minima]) -> Iterator[int]:
        """The numbers of the draws that may keep to the limits.

        Nearly always the first will do, and else the first that has few clusters. To count the edges of all
        the others is much work, so that comes last.
        """
        yield 1
        machines = self.graph.half_edges.machines
        at_once = min(_MOST_AT_ONCE, math.ceil(math.log(self.graph.vertex_count + 1, 4 / 3)) + 1)
        for start in itertools.count(2, at_once):
            draws = range(start, start + at_once)
            with machines.step("more draws"):
                machines.run(clusters := self.count_clusters(draws))
            hopeful = [draw for draw in draws if clusters[str(draw)] <= self.iteration.cluster_limit]
            yield from hopeful[:1]
            added = {
                draw: [part.tally(_count) for part in edges_added(self.sample(draw), attempt).parts]
                for draw, attempt in zip(hopeful[1:], Attempt.side_by_side(len(hopeful[1:])), strict=True)
            }
            with machines.step("more draws"):
                machines.run(*itertools.chain(*added.values()))
            for draw, parts in added.items():
                if sum(part["rows"] for part in parts) <= self.edge_limit:
                    yield draw


def _count(records: Records) -> dict[str, int]:
    return {"rows": len(records)}
