"""Labels whose parent belongs to another root, after a search for the nearest root.

A vertex follows its parent to a nearer root because its own distance falls too. If the weights span a vast
range, that fall can be lost in rounding, and the vertex keeps its old root. The parents still form a forest,
so a search along them alone gives each vertex the root of its tree.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from spanhop_spark.arrays import Records
from spanhop_spark.bellman_ford._search import Exploration, Search, explore
from spanhop_spark.rounds import Table, broadcast_values, keyed

_FIELDS = {"own_root": "root", "own_parent": "parent", "own_hops": "hops"}


def without_strays(exploration: Exploration, roots: Table, search: Search) -> Exploration:
    """The exploration, with every label's root that of its parent. The parents must be across plain edges."""
    graph, machines = exploration.graph, roots.machines
    with machines.step("check the roots"):
        own = _labelled(exploration).map(_root_and_direction).stay()
        arrivals = graph.swap(own)
        machines.run(own, arrivals)
        far = graph.align(arrivals)
        strays = own.map(lambda near, far: near[near.is_to_parent & (near.root != far.root)], far)
        count = strays.tally(lambda each: {"count": len(each)})
        machines.run(count)
        if not count["count"]:
            return exploration
        forest = graph.half_edges.assign(
            lambda e, far: {"weight": np.where(far.is_to_parent, e.weight, np.inf)}, far
        )
        again = explore(replace(graph, half_edges=forest.stored()), roots, replace(search, epsilon=None))
    return replace(exploration, graph=again.graph, copies=again.copies)


def _labelled(exploration: Exploration) -> Table:
    """The half-edges (v, u) with the label of v. A split vertex may have it on its first machine alone."""
    half_edges = exploration.graph.half_edges
    if not len(exploration.graph.split_vertices):
        return exploration.labelled_half_edges(exploration.copies, **_FIELDS)
    labels = exploration.labels.select("v", *_FIELDS.values()).stored()
    return broadcast_values(keyed(labels, ("v",), half_edges), half_edges, _FIELDS)


def _root_and_direction(e: Records) -> Records:
    """A root has no hops, and nor has a vertex that was not reached."""
    return Records(root=e.own_root, is_to_parent=(e.own_hops > 0) & (e.own_parent == e.u))
