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

from spanhop_spark.certify._certificate import Certificate, certify_stretch
from spanhop_spark.certify._detours import Detours
from spanhop_spark.certify._greedy import add_needed
from spanhop_spark.certify._stream import EDGES, EdgeStream
from spanhop_spark.common import Array, Records, coin, match, minima, salt
from spanhop_spark.errors import InputError, option
from spanhop_spark.index import LocalGraph
from spanhop_spark.mpc import Condition, Table

_SAMPLES_IN_A_BATCH = 256
_BYTES_TO_OFFER = 256  # For each edge of a batch, with room for the sample's error.
_TRIALS = 14
_CLOSE_ENOUGH = 1.005


class TooManyEdges(Exception):
    """The spanner outgrew its limit. It would have had at most ``edges`` after this pass."""

    def __init__(self, edges: int) -> None:
        self.edges = edges


def repair_to_stretch(stream: EdgeStream, base: LocalGraph, stretch: float, most_edges: int) -> LocalGraph:
    """A spanner of this stretch, made of the edges of ``base`` and those that it stretches further."""
    with stream.machines.step(f"repair to {stretch:.4g}"):
        # The base's own edges must earn their place too, which brings the size close to the greedy spanner's.
        thin_spanner = _add_violators(stream, base, base.without_edges(), stretch, most_edges)
        # Some edges had their detours over those that went.
        return _add_violators(stream, thin_spanner, thin_spanner, stretch, most_edges)


def repair_within_budget(
    stream: EdgeStream, base: LocalGraph, most_edges: int
) -> tuple[LocalGraph, Certificate]:
    """The least stretch found within ``most_edges``, by bisection."""
    forest = len(base.ids) - (int(base.components.max(initial=-1)) + 1)
    if most_edges < forest:
        raise InputError(
            f"{most_edges:,} edges cannot keep the graph connected as it is; "
            f"the least possible is {option('max_edges', forest)}"
        )
    best = (base, certify_stretch(stream, base)) if len(base.src) <= most_edges else None
    whole = stream.graph_input.common_weight is not None  # Then every stretch is an integer.
    too_tight, enough, stretch, trials = 0.0, best[1].stretch if best else math.inf, 1.0, 0
    while best is None or (
        trials < _TRIALS and too_tight < stretch < enough and enough > too_tight * _CLOSE_ENOUGH
    ):
        try:
            spanner = repair_to_stretch(stream, base, stretch, most_edges)
            certificate = rounded_to(certify_stretch(stream, spanner), stretch)
            best, enough = (spanner, certificate), certificate.stretch
        except TooManyEdges:
            too_tight = stretch
        trials += 1 if best else 0
        stretch = math.sqrt(too_tight * enough) if best else min(max(4.0, too_tight * too_tight), 1e300)
        stretch = max(math.floor(stretch), too_tight + 1) if whole else stretch
    return best


def rounded_to(certificate: Certificate, stretch: float) -> Certificate:
    """What exceeds the stretch that was repaired to by rounding alone is that stretch."""
    return (
        replace(certificate, stretch=stretch)
        if math.isclose(certificate.stretch, stretch, rel_tol=1e-12)
        else certificate
    )


def _add_violators(
    stream: EdgeStream, judge: LocalGraph, spanner: LocalGraph, stretch: float, most_edges: int
) -> LocalGraph:
    """Offer ``spanner`` the edges that ``judge`` stretches too far; if they differ, its own too."""
    largest = max(4 * _SAMPLES_IN_A_BATCH, stream.memory // _BYTES_TO_OFFER)
    waiting, batch = stream.edges(), min(max(2**17, 4 * len(judge.src)), largest)
    while True:
        violators = _violators(stream, waiting, judge, stretch, with_own=judge is not spanner)
        waiting, sample = violators.stay(), _lightest_of_a_sample(violators, batch).collect()
        with stream.machines.step("find violators"):
            stream.machines.run(waiting, sample)
        if not waiting.rows:
            return spanner
        sample_edges, count = _by_weight(sample.records), waiting.rows
        last = None if count <= batch or not len(sample_edges) else sample_edges[:_SAMPLES_IN_A_BATCH][-1:]
        with stream.machines.step("next batch"):
            candidates = stream.machines.fetch(waiting if last is None else waiting.where(_up_to(last, True)))
        judge = spanner = add_needed(spanner, candidates, stretch)
        if len(spanner.src) > most_edges:
            raise TooManyEdges(len(spanner.src) + count - len(candidates))
        if last is None:
            return spanner
        waiting, batch = waiting.where(_up_to(last, False)), min(2 * batch, largest)


def _violators(stream: EdgeStream, edges: Table, judge: LocalGraph, stretch: float, with_own: bool) -> Table:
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
        sample_edges = coin(np.arange(len(e)), salt("batch", machine), _SAMPLES_IN_A_BATCH / batch)
        return _by_weight(e[sample_edges])[:_SAMPLES_IN_A_BATCH]

    return edges.map_by_machine(draw)


def _by_weight(e: Records) -> Records:
    return e[np.lexsort((e.dst, e.src, e.weight))]


def _up_to(last: Records, wanted: bool) -> Condition:
    def condition(e: Records) -> Array:
        ends_up_to = (e.src < last.src) | ((e.src == last.src) & (e.dst <= last.dst))
        return ((e.weight < last.weight) | ((e.weight == last.weight) & ends_up_to)) == wanted

    return condition
