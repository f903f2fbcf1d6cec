"""When to report on long work, and how long it will still take."""

import time

from spanhop_spark.common._tuning import TUNING


class ProgressClock:
    def __init__(self) -> None:
        self._started = self._reported = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def is_due(self) -> bool:
        """Whether it is time for a report. If so, the wait for the next one starts."""
        if (now := time.monotonic()) <= self._reported + TUNING.seconds_between_reports:
            return False
        self._reported = now
        return True

    def seconds_to_go(self, done: float, total: float) -> float:
        """The time that the rest will take at the pace so far. ``done`` must be above zero."""
        return self.seconds * max(total - done, 0) / done
