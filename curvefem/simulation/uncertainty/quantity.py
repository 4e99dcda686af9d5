"""The errors of the curve, a field, a monitor or an ending's time, from its gaps between a run and a twin."""

import math
from copy import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...geometry.arrays import Array, Mask

SAFETY_COARSER, SAFETY_FINER = 2.0, 1.25  # the errors are not exactly in proportion
LOWEST_ORDER = 1.0  # in the edge, as at a corner
ROUNDING = 1e-7  # of a quantity's size. A smaller range is none
ALL_ERROR = 0.7  # a range that grows with this power of the errors consists of them


class Sample(NamedTuple):
    time: float
    gap: float
    doubt: float  # the part of the gap that counts against the range
    least: float  # an error that no twin is needed to see
    low: float
    high: float
    twin_low: float
    twin_high: float


class Quantity:
    """A twin has `factor` ^ `order` times the run's errors. `limit` is the share of the range for them."""

    def __init__(self, name: str, title: str, factor: float) -> None:
        self.name, self.title, self.factor, self.order = name, title, factor, 2.0
        self.size, self.judged_before = 0.0, math.inf
        self._samples: list[Sample] = []
        self._spared: list[float] = []  # the times at which it is not judged
        self._glimpses: list[float] = []
        self._first_gap: float | None = None

    @property
    def ratio(self) -> float:
        return self.factor**self.order

    def add(
        self, time: float, own: ArrayLike, twin: ArrayLike, gap: float, doubt: float, least: float = 0
    ) -> None:
        bounds = np.min(own), np.max(own), np.min(twin), np.max(twin)
        self._samples.append(Sample(time, gap, doubt, least, *map(float, bounds)))

    def add_number(self, time: float, own: float, twin: float, is_judged: bool) -> None:
        """Other nodes offset a monitor from the start. That counts against its size, not its range."""
        gap = twin - own
        if self._first_gap is None:
            self._first_gap = float(np.nan_to_num(gap))
        self.add(time, own, twin, abs(gap), min(abs(gap), abs(gap - self._first_gap)))
        if not is_judged:
            self._spared.append(time)

    def glimpse(self, values: ArrayLike) -> None:
        """Take in values of the twin between the frames."""
        self._glimpses += [float(np.min(values)), float(np.max(values))]

    def _column(self, name: str) -> Array:
        return np.array([getattr(sample, name) for sample in self._samples])

    @property
    def _judged(self) -> Mask:
        times = self._column("time")
        return (times > 0) & (times < self.judged_before) & ~np.isin(times, self._spared)

    def _scales(self, limit: float) -> tuple[float, float]:
        """Its range over the run, and its size. A quantity that is constant but for errors has no range."""
        used = self._column("time") < self.judged_before
        own, twin = (
            np.append(self._column(f"{whose}low")[used], self._column(f"{whose}high")[used])
            for whose in ("", "twin_")
        )
        size, span = max(self.size, _finite(np.abs(own)).max(initial=0)), _span(own)
        growth = np.log(np.divide(_span(twin), span)) / math.log(self.ratio)
        if span <= ROUNDING * size or (growth > ALL_ERROR and span < limit * size):
            return size, size
        span = max(span, _span(np.array(self._glimpses)))
        return span, max(size, span)

    def _estimated(self, gaps: Array, span: float) -> Array:
        """A gap cannot exceed the range. One that comes near it no longer says how much less the error is."""
        if self.ratio < 1:
            return gaps * SAFETY_FINER / (1 - self.ratio)
        return gaps * np.clip(gaps / (span or math.inf), SAFETY_COARSER / (self.ratio - 1), 1)

    def errors(self, limit: float) -> Array:
        """In each frame that was compared."""
        return np.maximum(self._estimated(self._column("gap"), self._scales(limit)[0]), self._column("least"))

    def _shares(self, limit: float) -> Array:
        """The errors over the range. A value that only the run or only the twin has is all wrong."""
        span, size = self._scales(limit)
        doubts = np.maximum(self._estimated(self._column("doubt"), span), self._column("least"))
        shares = np.where(doubts > 0, doubts / span, 0.0)
        if self._first_gap:
            shares = np.maximum(shares, self._estimated(self._column("gap"), size) / size)
        one_has_none = np.isfinite(self._column("low")) != np.isfinite(self._column("twin_low"))
        return np.where(self._judged, np.maximum(np.minimum(np.nan_to_num(shares), 1), one_has_none), 0.0)

    def worst(self, limit: float) -> float:
        return float(self._shares(limit).max())

    def worst_at_first_order(self, limit: float) -> float:
        """Without the margin of safety."""
        lower = copy(self)
        lower.order = LOWEST_ORDER
        return max(self.worst(limit), lower.worst(limit) / SAFETY_COARSER)

    def take_the_order_from(self, coarse: "Quantity") -> None:
        """Of a finer twin. The gaps of both show how the errors fall, in the last frame that they share."""
        own, other = self._samples[-1], coarse._samples[-1]
        orders = np.linspace(LOWEST_ORDER, self.order, 16)
        if own.time == other.time and own.gap > 0:
            ratios = (coarse.factor**orders - 1) / (1 - self.factor**orders)
            self.order = float(np.interp(other.gap / own.gap, ratios, orders))

    def first_off(self, limit: float) -> float:
        return self._samples[np.argmax(self._shares(limit) > limit)].time

    def apart(self, other: "Quantity", limit: float) -> float:
        """By what share of the range its gaps differ from those of another twin."""
        count = min(len(self._samples), len(other._samples))
        changes = np.abs(self._column("gap")[:count] - other._column("gap")[:count])[self._judged[:count]]
        return float(_finite(changes / self._scales(limit)[0]).max(initial=0))


def _finite(values: Array) -> Array:
    return values[np.isfinite(values)]


def _span(values: Array) -> float:
    return float(np.ptp(found)) if len(found := _finite(values)) else 0.0
