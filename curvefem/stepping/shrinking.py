"""Curves that shrink away among others. They must not set the steps of all.

A curve's own size falls to 0, and with it the error that a step may have. But what the others see of its
end is only the time. That is known well enough to the *leeway*.
"""

import numpy as np

from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot

MOST_LEEWAY = 0.3  # times √tolerance, as a share of the time so far. Steps are hardly longer in any case
LONGEST = 2.0  # times that in which a curve would lose its first area: more time so far does not count
MOST_URGENT = 0.5  # so that a step stays well below the time that is left
DUE, ALONG = 2.0, 4.0  # leeways. A curve with less time left is taken out, and then those with less than this
ERROR = 0.2  # times the square of the urgency: the error of a step that is half as long as the leeway


def time_left(old: Snapshot, new: Snapshot) -> Scalar:
    """For each curve, if its area goes on falling evenly."""
    share = new.area() / old.area()
    return np.where(share < 1, (new.time - old.time) * share / (1 - share), np.inf)


def urgency(old: Snapshot, new: Snapshot, tolerance: Scalar) -> Scalar:
    """For each curve, the leeway over the time that it has left. It is 0 for a curve that is alone.

    As in a root mean square, each of many curves counts less.
    """
    backend, count = new.backend, new.backend.sum_over_curves(1.0)
    share = np.minimum(tolerance * np.sqrt(count), MOST_LEEWAY * np.sqrt(tolerance))
    found = np.minimum(new.time / time_left(old, new), LONGEST * backend.column("initial_area") / new.area())
    return np.where((count > 1) & (found > 0) & np.greater(backend.column("simple"), 0), share * found, 0.0)


def leniency(urgency: Scalar, tolerance: Scalar) -> Scalar:
    """By what factor a curve may exceed the tolerance."""
    return np.maximum(1.0, ERROR * np.minimum(urgency, MOST_URGENT) ** 2 / tolerance)


def is_about_to_vanish(
    old: Snapshot, new: Snapshot, tolerance: Scalar, frame: Scalar, leeways: float
) -> Scalar:
    """For each curve: whether it will within so many leeways, and before the time of the next `frame`."""
    return (leeways * urgency(old, new, tolerance) > 1) & (new.time + time_left(old, new) < frame)
