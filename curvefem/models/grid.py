"""Measured data as a function: a table, an image or a stack of images."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from copy import copy
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import limits
from ..errors import InputError, warn_once
from ..formula import Lookup, Name, Operation, call_data
from ..geometry.arrays import Array
from ..symbolic.primitives import Samples, entry
from ..symbolic.standins import StandIn

SLACK = 1e-9  # of a range. An argument that is less far outside is on its edge
_ARGUMENTS = {1: "t", 2: "xy", 3: "xyt"}
_watch: ContextVar[tuple[list["Grid"], bool] | None] = ContextVar("watch", default=None)


@contextmanager
def watching(warns: bool = True) -> Iterator[list["Grid"]]:
    """The grids that are called in the block. One that is read outside its range draws a warning."""
    called: list[Grid] = []
    token = _watch.set((called, warns))
    try:
        yield called
    finally:
        _watch.reset(token)


class Grid:
    """Samples that are called as a function, on arrays, in forms and in formulas.

    `values[row, column]` gives f(x, y), where rows are y, and `values[frame, row, column]` gives f(x, y, t).
    A list gives f(t), as do two columns (t, f) without an `origin` or a `spacing`. Those place the
    samples, with one number or one for each argument. Between its samples it is linear in t, and a
    quadratic spline in x and y. Beyond them it keeps the value of the edge.
    """

    name = "A Grid"
    _slope: str | None = None  # the argument that it is differentiated by

    def __init__(
        self, values: ArrayLike, *, origin: ArrayLike | None = None, spacing: ArrayLike | None = None
    ) -> None:
        samples, times = _checked(values), None
        if samples.shape[1:] == (2,) and origin is None and spacing is None:
            times, samples = samples.T
            if not (rises := np.diff(times) > 0).all():
                row = rises.argmin() + 1
                raise InputError(
                    f"The times of a table must rise, but {times[row]:g} follows {times[row - 1]:g} in row "
                    f"{row + 1} of its numbers."
                )
        self.arguments, self._counts = _ARGUMENTS[samples.ndim], samples.shape[::-1]
        start = self._for_each_argument("origin", 0.0 if origin is None else origin)
        self._spacing = self._for_each_argument("spacing", 1.0 if spacing is None else spacing)
        if (self._spacing <= 0).any():
            raise InputError(f"spacing must be positive, not {spacing!r}.")
        self.ranges = np.column_stack([start, start + self._spacing * (np.array(self._counts) - 1)])
        if samples.ndim > 1:
            self._samples = Samples(_spline(_spline(samples, -1), -2))
            return
        times = start + self._spacing * np.arange(len(samples)) if times is None else times
        self._samples, self.ranges = Samples([times, samples]), times[None, [0, -1]]

    def _for_each_argument(self, key: str, given: Any) -> Array:
        try:
            numbers = np.asarray(given, dtype=float)
            if numbers.shape in ((), (len(self.arguments),)) and np.isfinite(numbers).all():
                return numbers + np.zeros(len(self.arguments))
        except (TypeError, ValueError):
            pass
        raise InputError(
            f"{key} must be one finite number, or one for each of ({', '.join(self.arguments)}), not "
            f"{given!r:.60}."
        )

    def __repr__(self) -> str:
        slope = f"_{self._slope}" if self._slope else ""
        return f"Grid(checksum {self._samples}, over {self.ranges.tolist()}){slope}"

    def __array_ufunc__(self, *_: object, **__: object) -> NoReturn:
        raise InputError(f"{self.name} is data, and must be called with ({', '.join(self.arguments)}).")

    def _changed(self, **attributes: object) -> "Grid":
        grid = copy(self)
        vars(grid).update(attributes)
        return grid

    def named(self, name: str) -> "Grid":
        """The same, with this name in messages."""
        return self._changed(name=f"'{name}'")

    def derivative(self, argument: str) -> "Grid":
        """That of an image or a stack by "x" or "y". It is called with the same arguments."""
        if self._slope or argument not in ("x", "y") or argument not in self.arguments:
            raise InputError(f"{self.name} has no derivative by {argument}. An image has one by x and by y.")
        return self._changed(_slope=argument)

    def as_function(self, lookup: Lookup) -> Any:
        return self.term(lookup)

    @property
    def term(self) -> Operation:
        """As a coefficient, it takes x, y and t for its arguments."""
        return Operation(call_data, (self._itself, *map(Name, self.arguments)))

    def _itself(self, lookup: Lookup) -> "Grid":
        return self

    @cached_property
    def _variation(self) -> tuple["Grid", "Grid"]:
        """How much a table has risen and fallen by each time, and the inverse of that."""
        times, values = self._samples.values.reshape(2, -1)
        changes = np.abs(np.diff(values))
        total = np.append(0.0, np.cumsum(changes + 1e-12 * (changes.sum() or 1)))
        return Grid(np.column_stack([times, total])), Grid(np.column_stack([total, times]))

    def busiest_between(self, start: Any, stop: Any) -> list[Any]:
        """Two times within a table's range that share out its variation, and so lie on any peak."""
        if len(self.arguments) > 1:
            return []
        total, time_of = (each._between_rows for each in self._variation)
        return [time_of(total(start) + share * (total(stop) - total(start))) for share in (0.382, 0.707)]

    def __call__(self, *given: Any) -> Any:
        if len(given) != len(self.arguments):
            raise InputError(
                f"{self.name} takes {len(self.arguments)} argument(s), ({', '.join(self.arguments)}), not "
                f"{len(given)}."
            )
        places = [each if isinstance(each, StandIn) else np.asarray(each, dtype=float) for each in given]
        if watch := _watch.get():
            watch[0].append(self)
            if watch[1]:
                self._warn_if_outside(places)
        return self._between_rows(*places) if len(places) == 1 else self._between_pixels(places)

    def _warn_if_outside(self, places: list[Any]) -> None:
        for argument, place, (low, high) in zip(self.arguments, places, self.ranges, strict=True):
            if (np.maximum(low - place, place - high) > SLACK * (high - low)).any():
                warn_once(
                    f"{self.name} is read outside the range of its data, which is {argument} from {low:.6g} "
                    f"to {high:.6g}. It keeps the value of its edge there."
                )

    def _between_rows(self, t: Any) -> Any:
        (count,), t = self._counts, np.clip(t, *self.ranges[0].tolist())
        row: Any = 0.0
        for power in reversed(range((count - 2).bit_length())):  # a bisection without branches
            further = np.minimum(count - 2.0, row + 2.0**power)
            row = np.where(entry(further, self._samples) <= t, further, row)
        start, stop, first, second = (entry(row, self._samples, k) for k in (0, 1, count, count + 1))
        return first + (second - first) * ((t - start) / (stop - start))

    def _between_pixels(self, places: list[Any]) -> Any:
        """Whatever the arguments are, even NaN, the index stays among the samples."""
        index, stride, axes = 0.0, 1, []
        for axis, (argument, count) in enumerate(zip(self.arguments, self._counts, strict=True)):
            spacing = float(self._spacing[axis])
            counted = (places[axis] - float(self.ranges[axis, 0])) * (1 / spacing)
            inside = np.clip(counted, 0.0, count - 1.0)
            # The frame before, or the nearest pixel
            shift, last = (0.0, count - 2.0) if argument == "t" else (0.5, count - 1.0)
            cell = np.where(inside < last, np.floor(inside + shift), last)
            s = inside + shift - cell
            r = 1 - s
            weights = [r, s] if argument == "t" else [r * r / 2, 0.5 + r * s, s * s / 2]
            if argument == self._slope:
                scale = np.where(np.abs(counted - inside) > SLACK * count, 0.0, 1 / spacing)
                weights = [-scale * r, scale * (r - s), scale * s]
            axes.append((stride, weights))
            index, stride = index + stride * cell, stride * (count + 2)

        def total(axes: list[tuple[int, list[Any]]], offset: int) -> Any:
            if not axes:
                return entry(index, self._samples, offset)
            *inner, (stride, weights) = axes
            parts = [weight * total(inner, offset + k * stride) for k, weight in enumerate(weights)]
            return sum(parts[1:], parts[0])

        return total(axes, 0)


def _checked(values: ArrayLike) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("The rows of the data differ in length.") from None
    if array.dtype.kind not in "biuf" or array.ndim not in _ARGUMENTS or min(array.shape) < 2:
        raise InputError(
            "The data must be real numbers on one to three axes, with two samples or more on each. It has "
            f"the shape {array.shape} and the type {array.dtype}."
        )
    if array.size > limits.DATA_SAMPLES:
        raise InputError(f"The data passes the limit of {limits.DATA_SAMPLES:,} samples. Crop it, or bin it.")
    array = np.where(values.mask, np.nan, array) if np.ma.is_masked(values) else array  # type: ignore[union-attr]
    if not (finite := np.isfinite(array)).all():
        index = np.unravel_index(finite.argmin(), array.shape)
        raise InputError(
            f"The data must be finite, but is {array[index]} at the index {[*map(int, index)]}. Fill in what "
            "is missing (NaN)."
        )
    return array.astype(float)


def _spline(values: Array, axis: int) -> Array:
    """The coefficients of the quadratic B-splines through the values, with one more beyond each end."""
    from scipy.interpolate import make_interp_spline

    values = np.moveaxis(values, axis, 0)
    places = np.arange(len(values))
    inner = values - make_interp_spline(places, values, k=min(2, len(values) - 1))(places, nu=2) / 8
    before, after = (8 * values[end] - 6 * inner[end] - inner[near] for end, near in ((0, 1), (-1, -2)))
    return np.moveaxis(np.concatenate([before[None], inner, after[None]]), 0, axis)
