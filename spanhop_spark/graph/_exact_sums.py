"""Lengths whose sum does not depend on the order of adding, so that no distance depends on the shortcuts.

A length is two doubles: the one nearest to it, and the *remainder* that rounding to that one has lost.
Such pairs compare as tuples. Their sums are exact unless a route is 10^15 times as long as one of its edges.
"""

from __future__ import annotations

from spanhop_spark.arrays import compiled_inline

Length = tuple[float, float]
SUMMING_ERROR = 2.0**-30  # More than two plain sums of one route can differ by, as a share of their size.
_BELOW_ONE = 1 - 2.0**-50  # Below 1 by more than the remainders and one rounding can change a sum.


@compiled_inline
def plus(a: Length, b: Length) -> Length:
    """Add by Knuth's two-sum, which recovers what an addition has rounded away."""
    rounded = a[0] + b[0]
    share_of_b = rounded - a[0]
    lost = (a[0] - (rounded - share_of_b)) + (b[0] - share_of_b) + (a[1] + b[1])
    nearest = rounded + lost
    return nearest, lost - (nearest - rounded)


@compiled_inline
def is_surely_less(a: float, b: float) -> bool:
    """A quick test that needs no remainders. Each side is a rounded length, or the plain sum of two."""
    return a < b * _BELOW_ONE
