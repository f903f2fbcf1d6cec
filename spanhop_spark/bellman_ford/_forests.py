"""From the labels of an exploration to the paths that some of them stand for."""

from __future__ import annotations

import numpy as np

from spanhop_spark.arrays import Array, Records, compiled, look_up, match
from spanhop_spark.rounds import Table, find_minima, sort_table

_KEY = ("root", "v")


def paths_to_roots(labels: Table, exactly: bool = True) -> Table:
    """The steps (root, v, parent, origin) on the paths from the labels that are ``wanted`` to their roots.

    Each root's tree is brought together. In one that spans machines, a path takes a round each time it
    crosses to another; unless ``exactly``, such a tree is kept whole instead.
    """
    machines = labels.machines
    steps = labels.where(lambda each: each.v != each.root).select(*_KEY, "parent", "origin", "wanted")
    with machines.step("paths"):
        trees, splitters = sort_table(steps, _KEY, 2 * steps.width, groups=True)
        split = splitters.split_groups()
        if not exactly:
            trees = trees.assign(lambda t: {"wanted": t.wanted | match([split], [t.root]).found()})
        trees = trees.assign(lambda t: {"kept": np.zeros(len(t), bool)}).map(_climb)
        while exactly and len(split):
            leaving = trees.where(lambda t: t.wanted).select("root", v="parent")
            requests = find_minima(leaving, _KEY).table()
            requests = requests.send(
                "climb", trees.layout, lambda each: splitters.machine_of(each.root, each.v)
            ).stay()
            trees = trees.stay()
            machines.run(requests, trees)
            if not requests.rows:
                break
            trees = trees.map(_climb_from, requests)
        return trees.map(lambda t: t.drop("wanted", "kept")[t.kept]).stored()


def _climb_from(trees: Records, requests: Records) -> Records:
    return _climb(trees.assign(wanted=match(requests.columns(_KEY), trees.columns(_KEY)).found()))


def _climb(trees: Records) -> Records:
    """Keep the paths from the wanted steps. Afterwards those are wanted whose parents are elsewhere."""
    above, kept = look_up(trees.columns(_KEY), [trees.root, trees.parent]), trees.kept.copy()
    _mark(above, trees.wanted, kept)
    return trees.assign(kept=kept, wanted=kept & ~trees.kept & (above < 0) & (trees.parent != trees.root))


@compiled
def _mark(above: Array, wanted: Array, kept: Array) -> None:
    for i in np.flatnonzero(wanted):
        while i >= 0 and not kept[i]:
            kept[i], i = True, above[i]
