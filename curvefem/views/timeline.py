"""The times of frames: which of them a view shows, and where they lie on its time axis."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..geometry.arrays import Array

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def nearest(values: Array, targets: Array) -> NDArray[np.intp]:
    """For each target, the index of the closest among the rising values."""
    return np.searchsorted((values[:-1] + values[1:]) / 2, targets)


@dataclass(frozen=True)
class TimeAxis:
    """Linear, or for frames that crowd at the start, logarithmic from the time `knee` on."""

    start: float
    end: float
    knee: float | None = None

    @classmethod
    def fit(cls, times: Array) -> "TimeAxis":
        """Logarithmic if half of the frames lie in the first eighth of the run."""
        start, end = float(times[0]), float(times[-1])
        if start < 0 or len(times) < 4 or np.median(times) >= end / 8:
            return cls(start, end)
        first = float(times[times > 0][0])
        return cls(start, end, knee=10.0 ** math.floor(math.log10(first) + 1e-9))

    def scaled(self, times: Array) -> Array:
        """Proportional to the place on the axis. From 0 to the knee is as far as a factor of ten after it."""
        if self.knee is None:
            return times
        return np.minimum(times, self.knee) + self.knee * np.log10(np.maximum(times / self.knee, 1))

    def places(self, times: Array) -> Array:
        """Where the times lie on the axis, from 0 to 1."""
        start, end = self.scaled(np.array([self.start, self.end]))
        return (self.scaled(times) - start) / (end - start) if end > start else np.full(len(times), 0.5)

    def decades(self, count: int) -> list[float]:
        """At most `count` ticks for a logarithmic axis: 0, and powers of ten."""
        assert self.knee is not None
        first, last = round(math.log10(self.knee)), math.floor(math.log10(self.end) + 1e-9)
        stride = math.ceil((last - first + 2) / count)
        powers = [10.0**power for power in range(last, first + stride - 2, -stride)]
        return [time for time in (0.0, *reversed(powers)) if time >= self.start]

    def spread(self, times: Array, count: int) -> NDArray[np.intp]:
        """The indices of at most `count` times, evenly spaced on this axis, with the first and the last."""
        if len(times) <= count:
            return np.arange(len(times))
        inner = nearest(self.places(times), np.linspace(0, 1, count)[1:-1])
        return np.unique([0, *inner, len(times) - 1])


def power_text(value: float) -> str:
    """0, or a power of ten with its exponent raised."""
    return "10" + str(round(math.log10(value))).translate(_RAISED) if value else "0"


def time_texts(times: Array, digits: int = 4) -> list[str]:
    """The times with these significant digits, or as many more as it takes to tell them apart."""
    while True:
        texts = [f"{time:.{digits}g}" for time in times]
        if len(set(texts)) == len(texts) or digits == 17:
            return texts
        digits += 1
