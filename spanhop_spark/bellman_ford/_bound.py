"""Proving, before a search has converged, that no label is far above its true distance.

Every edge is relaxed, but for the offers under way. Call an offer a gain if it is below its vertex's label.
Two things follow, and the smaller bound counts.

1. Along a shortest path, a label exceeds the label before plus the edge only at a gain. So the product of all
   gains' ratios bounds the stretch.
2. A vertex that is nearer than the least gain is exact, and any other is at least that far. So the farthest
   label over the least gain bounds the stretch.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from spanhop_spark.arrays import Array, Records, look_up, minima
from spanhop_spark.rounds import Reply, Table

_UNIT = 2.0**-32  # Logarithms are added up as whole multiples of this.
_HOPELESS = 1.0  # A logarithm above that of any epsilon.
_INFINITY = int(np.float64(np.inf).view(np.int64))  # Lengths compare as their bits do.


@dataclass(frozen=True)
class Bound:
    """A bound on the stretch of the labels with which a round begins, to be read after that round."""

    product: Reply
    extremes: Reply

    @classmethod
    def of(cls, labels: Table, nearest: bool, needs_parents: bool) -> Bound:
        key = ("v",) if nearest else ("v", "root")

        def summarise(each: Records) -> Records:
            settled, offers = each[~each.fresh], each[each.fresh]
            rows = look_up(settled.columns(key), offers.columns(key))
            labels = np.append(settled.distance, np.inf)[rows]
            may_win = offers.distance <= labels
            if needs_parents and not _keep_routes(settled, offers[may_win], rows[may_win]):
                return _record(_HOPELESS, np.inf, 0.0)
            gains = minima(offers.columns(key), [offers.distance], where=offers.distance < labels)
            label, gain = labels[gains], offers.distance[gains]
            with np.errstate(divide="ignore"):
                logarithm = min(float((np.log(label) - np.log(gain)).sum()), _HOPELESS)
            farthest = max(settled.distance.max(initial=0), label.max(initial=0))
            return _record(logarithm, farthest, gain.min(initial=np.inf))

        summary = labels.map(summarise)
        product = summary.tally(lambda each: {"logarithm": each.logarithm.sum()})
        return cls(product, Reply(summary.select("farthest", "nearness"), np.maximum))

    @property
    def replies(self) -> tuple[Reply, Reply]:
        return self.product, self.extremes

    @property
    def stretch(self) -> float:
        by_product = math.exp(min(self.product["logarithm"] * _UNIT, _HOPELESS))
        bits = np.array([self.extremes["farthest"], _INFINITY - self.extremes["nearness"]])
        farthest, least = bits.view(np.float64).tolist()
        return max(1.0, min(by_product, farthest / least if 0 < least < np.inf else np.inf))


def _keep_routes(settled: Records, offers: Records, rows: Array) -> bool:
    """Whether parents will lead to each label's own root over the input's edges, once the offers are taken.

    ``rows`` are the labels that the offers may replace.
    """
    if settled.origin.any() or offers.origin.any() or (rows < 0).any():
        return False
    return bool((offers.root == settled.root[rows]).all())


def _record(logarithm: float, farthest: float, least: float) -> Records:
    bits = np.array([farthest, least]).view(np.int64)
    return Records(
        logarithm=np.array([math.ceil(logarithm / _UNIT)]), farthest=bits[:1], nearness=_INFINITY - bits[1:]
    )
