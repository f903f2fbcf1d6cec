"""Repair to a stretch that the user names, or to the tightest that a number of edges allows.

The executors find the edges that exceed the stretch. The coordinator takes them lightest first, in
batches that double, and the executors strike out those that each batch has made needless. An edge that
is struck out would have been refused anyway, so the result is that of one sequential pass, whatever
the batches were.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from spanhop_spark._compiled import Array
from spanhop_spark.certify._certificate import Certificate, certify
from spanhop_spark.certify._detours import Detours
from spanhop_spark.certify._greedy import add_needed
from spanhop_spark.certify._stream import EDGES, Stream
from spanhop_spark.errors import InputError
from spanhop_spark.index._held import HeldGraph
from spanhop_spark.mpc._grouping import match, minima
from spanhop_spark.mpc._hashing import coin, salt
from spanhop_spark.mpc._records import Records
from spanhop_spark.mpc._table import Table
from spanhop_spark.mpc._trees import Condition

_SAMPLES_IN_A_BATCH = 256
_BYTES_TO_OFFER = 256  # For each edge of a batch, with room for the sample's error.
_TRIALS = 14
_CLOSE_ENOUGH = 1.005


class TooLarge(Exception):
    """The spanner outgrew its limit. It would have had at most ``edges`` after this pass."""

    def __init__(self, edges: int) -> None:
        self.edges = edges


def repair(stream: Stream, base: HeldGraph, stretch: float, most_edges: int) -> HeldGraph:
    """A spanner of this stretch, made of the edges of ``base`` and those that it stretches further."""
    with stream.cluster.step(f"repair to {stretch:.4g}"):
        # The base's own edges must earn their place too, which brings the size close to the greedy spanner's.
        thinned = _add_violators(stream, base, base.without_edges(), stretch, most_edges)
        # Some edges had their detours over those that went.
        return _add_violators(stream, thinned, thinned, stretch, most_edges)


def tightest(stream: Stream, base: HeldGraph, most_edges: int) -> tuple[HeldGraph, Certificate]:
    """The least stretch found within ``most_edges``, by bisection."""
    forest = len(base.ids) - (int(base.components.max(initial=-1)) + 1)
    if most_edges < forest:
        raise InputError(
            f"{most_edges:,} edges cannot keep the graph connected as it is; "
            f"the least possible is --max-edges {forest}"
        )
    best = (base, certify(stream, base)) if len(base.src) <= most_edges else None
    whole = stream.given.common_weight is not None  # Then every stretch is an integer.
    too_tight, enough, stretch, trials = 0.0, best[1].stretch if best else math.inf, 1.0, 0
    while best is None or (
        trials < _TRIALS and too_tight < stretch < enough and enough > too_tight * _CLOSE_ENOUGH
    ):
        try:
            spanner = repair(stream, base, stretch, most_edges)
            certificate = within(certify(stream, spanner), stretch)
            best, enough = (spanner, certificate), certificate.stretch
        except TooLarge:
            too_tight = stretch
        trials += best is not None
        stretch = math.sqrt(too_tight * enough) if best else min(max(4.0, too_tight * too_tight), 1e300)
        stretch = max(math.floor(stretch), too_tight + 1) if whole else stretch
    return best


def within(certificate: Certificate, stretch: float) -> Certificate:
    """What exceeds the stretch that was repaired to by rounding alone is that stretch."""
    return (
        replace(certificate, stretch=stretch)
        if math.isclose(certificate.stretch, stretch, rel_tol=1e-12)
        else certificate
    )


def _add_violators(
    stream: Stream, judge: HeldGraph, spanner: HeldGraph, stretch: float, most_edges: int
) -> HeldGraph:
    """Offer ``spanner`` the edges that ``judge`` stretches too far; if they differ, its own too."""
    largest = max(4 * _SAMPLES_IN_A_BATCH, stream.memory // _BYTES_TO_OFFER)
    waiting, batch = stream.edges(), min(max(2**17, 4 * len(judge.src)), largest)
    while True:
        violators = _violators(stream, waiting, judge, stretch, with_own=judge is not spanner)
        waiting, sample = violators.stay(), _lightest_of_a_sample(violators, batch).collect()
        with stream.cluster.step("find violators"):
            stream.cluster.run(waiting, sample)
        if not waiting.rows:
            return spanner
        drawn, count = _by_weight(sample.records), waiting.rows
        last = None if count <= batch or not len(drawn) else drawn[:_SAMPLES_IN_A_BATCH][-1:]
        with stream.cluster.step("next batch"):
            offered = stream.cluster.fetch(waiting if last is None else waiting.where(_up_to(last, True)))
        judge = spanner = add_needed(spanner, offered, stretch)
        if len(spanner.src) > most_edges:
            raise TooLarge(len(spanner.src) + count - len(offered))
        if last is None:
            return spanner
        waiting, batch = waiting.where(_up_to(last, False)), min(2 * batch, largest)


def _violators(stream: Stream, edges: Table, judge: HeldGraph, stretch: float, with_own: bool) -> Table:
    own = [judge.src, judge.dst] if with_own else None
    shared = stream.share((Detours.of(judge), own))

    def keep(_: int, e: Records) -> Records:
        detours, own = shared.value
        chosen = match(own, [e.src, e.dst]).found() if own else np.zeros(len(e), bool)
        chosen[~chosen] = detours.exceeding(e[~chosen], stretch)
        e = e[chosen]
        return e[minima([e.src, e.dst], [e.weight])]

    return edges.map_by_machine(keep, schema=EDGES)


def _lightest_of_a_sample(edges: Table, batch: int) -> Table:
    def draw(machine: int, e: Records) -> Records:
        drawn = coin(np.arange(len(e)), salt("batch", machine), _SAMPLES_IN_A_BATCH / batch)
        return _by_weight(e[drawn])[:_SAMPLES_IN_A_BATCH]

    return edges.map_by_machine(draw)


def _by_weight(e: Records) -> Records:
    return e[np.lexsort((e.dst, e.src, e.weight))]


def _up_to(last: Records, wanted: bool) -> Condition:
    def condition(e: Records) -> Array:
        ends_up_to = (e.src < last.src) | ((e.src == last.src) & (e.dst <= last.dst))
        return ((e.weight < last.weight) | ((e.weight == last.weight) & ends_up_to)) == wanted

    return condition
