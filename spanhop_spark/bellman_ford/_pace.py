"""Telling from its first rounds that a search will take many.

In a graph of small diameter the frontier multiplies from round to round until it runs out of vertices. On
roads and meshes it grows by a little each time.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from spanhop_spark.arrays import Records
from spanhop_spark.common import TUNING
from spanhop_spark.rounds import Reply

_LEAST_ROUNDS = 5  # It takes this many rounds to judge a search.
_MANY = 1000  # With more offers in the first round, chance plays no part and a round less will do.
WORTH_A_LAYOUT = 16  # With more rounds still to go, a layout by place pays.


@dataclass
class Pace:
    goal: float  # The labels to expect in the end.
    radius: float
    labels: list[int] = field(default_factory=list)  # After each round.
    offers: list[int] = field(default_factory=list)
    depths: list[float] = field(default_factory=list)  # The offers' mean distance, as a share of the radius.

    @property
    def rounds(self) -> int:
        return len(self.labels)

    @property
    def has_no_new_labels(self) -> bool:
        return self.rounds > 1 and self.labels[-1] == self.labels[-2]

    def counters(self) -> Callable[[Records], dict[str, int]]:
        """What to tally over a round's labels and offers."""
        radius = self.radius

        def count(each: Records) -> dict[str, int]:
            offers = int(np.count_nonzero(each.fresh))
            depth = (each.distance[each.fresh] / radius).sum() if 0 < radius < np.inf else 0
            return {"offers": offers, "labels": len(each) - offers, "depth": int(depth * 2**20)}

        return count

    def note(self, counters: Reply) -> None:
        self.labels.append(counters["labels"])
        self.offers.append(counters["offers"])
        self.depths.append(counters["depth"] / 2**20 / max(counters["offers"], 1))

    def is_slow(self) -> bool:
        is_sure = self.rounds >= _LEAST_ROUNDS or (
            self.rounds == _LEAST_ROUNDS - 1 and self.offers[0] > _MANY
        )
        if not is_sure or self._nears_the_radius():
            return False
        if self.rounds >= TUNING.rounds_before_placing and self.offers[-1] > self.offers[-9] / 4:
            return True
        gain, earlier_gain = self.labels[-1] - self.labels[-2], self.labels[-3] - self.labels[-4]
        is_steady = 0 < earlier_gain / 2 <= gain <= 2.5 * earlier_gain
        # Each round reaches about the same share of what is left, so the last labels take the longest.
        missing = self.goal - self.labels[-1]
        return is_steady and missing > 2 * gain and missing / gain * math.log(missing) > WORTH_A_LAYOUT

    def rounds_to_go(self) -> float:
        """An estimate, if the labels go on growing as a power of the rounds: 1 on a chain, 2 on a mesh."""
        rounds = self.rounds
        if rounds < 2 * _LEAST_ROUNDS or self._nears_the_radius():
            return 0
        growth = self.labels[-1] / max(self.labels[rounds // 2 - 1], 1)
        power = max(math.log(max(growth, 1), rounds / (rounds // 2)), 1)
        return rounds * (max(self.goal / self.labels[-1], 1) ** (1 / power) - 1)

    def _nears_the_radius(self) -> bool:
        step = (self.depths[-1] - self.depths[-4]) / 3
        return self.radius < np.inf and 1 - self.depths[-1] < WORTH_A_LAYOUT * step
