"""Graph exponentiation: each vertex learns its nearest vertices, doubling the radius in each step.

Biswas et al., appendix B.2.1. A ball is one record of fixed width, so it travels by broadcast like any label,
however many vertices ask for it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Records, concatenate, minima, order, places_in_runs, run_starts
from spanhop_spark.rounds import Graph, Table, broadcast_values, by_hash, keyed, union

_BALL = ("members", "depths", "count")


@dataclass(frozen=True)
class Balls:
    """Records (v, members, depths, count): the first ``size`` vertices by (depth, id), v itself included."""

    size: int

    def grow(self, graph: Graph, radius: int) -> tuple[Table, int]:
        """The balls, and how many doublings they took. A ball is full, or reaches ``radius`` at least."""
        machines, balls = graph.half_edges.machines, self._neighbours(graph)
        room = self.size * (2 * balls.width + 16)
        machines.require(0, room // 2)
        doublings, members = 0, 0
        while True:
            counts = balls.tally(lambda b: {"members": b.count.sum(), "growing": (b.count < self.size).sum()})
            balls = balls.stay()
            with machines.step(f"balls of radius {2**doublings}"):
                machines.run(balls, counts)
                if 2**doublings >= radius or not counts["growing"] or counts["members"] == members:
                    return balls, doublings
                growing = balls.where(lambda b: b.count < self.size).stored().rebalance(room)
                full = balls.where(lambda b: b.count == self.size).stored()
                balls = union([full, self._double(growing, balls).stored()])
            doublings, members = doublings + 1, counts["members"]

    def unpack(self, balls: Records) -> Records:
        """(v, member, depth), ball after ball, nearest first."""
        members, depths = (
            np.ascontiguousarray(column).view(kind).reshape(len(balls), self.size)
            for column, kind in ((balls.members, balls.v.dtype), (balls.depths, np.int16))
        )
        used = np.arange(self.size) < balls.count[:, None]
        return Records(v=np.repeat(balls.v, balls.count), member=members[used], depth=depths[used])

    def _encode(self, pairs: Records) -> Records:
        """A ball for each v, from its nearest (v, member, depth)."""
        pairs = pairs[minima([pairs.v, pairs.member], [pairs.depth.astype(np.float64)])]
        pairs = pairs[order([pairs.v, pairs.depth, pairs.member])]
        pairs = pairs[places_in_runs(pairs.v) < self.size]
        starts = run_starts([pairs.v])
        count = np.diff(starts, append=len(pairs))
        columns = {}
        for name, column in (("members", pairs.member), ("depths", pairs.depth)):
            rows = np.zeros((len(starts), self.size), column.dtype)
            rows[np.arange(self.size) < count[:, None]] = column
            columns[name] = rows.view(f"S{self.size * column.itemsize}").ravel()
        return Records(v=pairs.v[starts], **columns, count=count.astype(np.int32))

    def _neighbours(self, graph: Graph) -> Table:
        """A vertex with many edges takes the first few, which its first few machines have."""
        splitters = graph.splitters

        def first_few(machine: int, e: Records) -> Records:
            is_early = places_in_runs(e.v) + machine - splitters.first_machine_of(e.v) < self.size
            return e.select("v", "u")[is_early]

        def as_balls(e: Records) -> Records:
            own = Records(v=e.v, member=e.v, depth=np.zeros(len(e), np.int16))
            return self._encode(concatenate([own, Records(v=e.v, member=e.u, depth=own.depth + 1)]))

        edges = graph.half_edges.map_by_machine(first_few)
        width = as_balls(edges.schema).width
        layout = edges.machines.hashed_layout(graph.vertex_count, 2 * max(width, self.size * edges.width))
        return edges.send("neighbours", layout, by_hash(("v",), layout)).map(as_balls)

    def _double(self, growing: Table, balls: Table) -> Table:
        asking = growing.map(self.unpack, rows=growing.rows * self.size).stored()
        theirs = keyed(balls.select(*_BALL, member="v"), ("member",), asking)

        def join(answers: Records) -> Records:
            pairs = self.unpack(answers)
            return self._encode(pairs.assign(depth=pairs.depth + np.repeat(answers.depth, answers.count)))

        return broadcast_values(theirs, asking, {name: name for name in _BALL}).map(join)
