"""Coefficients looked at more finely than the steps do. A pulse between two leaves no trace in an error."""

from copy import copy
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..errors import warn
from ..forms.coefficient import Coefficient
from ..forms.snapshot import Snapshot
from ..forms.terms import blaming
from ..geometry.arrays import Array
from ..stepping.schedule import Schedule
from .probe import reads_of_coefficient

MOMENTS = 2048
PLACES = 256  # of the nodes, at which a formula is evaluated
SEEN, MISSED = 0.1, 0.5  # of its range: by how much a coefficient may stray in a chosen and in a fixed step


def seeing_pulses(schedule: Schedule, coefficients: list[Coefficient], start: Snapshot) -> Schedule:
    """The schedule with chosen steps that are short enough to see each pulse. Fixed ones draw a warning."""
    schedule = copy(schedule)
    for coefficient in coefficients:
        if (
            schedule.tolerance
            and coefficient.source
            and not reads_of_coefficient("", coefficient, start).data
        ):
            continue  # each step looks for its windows
        if schedule.tolerance:
            with blaming(f"The coefficient {coefficient}"):
                schedule.step = _longest_step(start, coefficient, schedule, SEEN)
        elif coefficient.text and _longest_step(start, coefficient, schedule, MISSED) < schedule.step:
            warn(f"{coefficient} has a pulse that is shorter than time.step. Set time.tolerance.")
    return schedule


@np.errstate(all="ignore")
def _over_time(start: Snapshot, coefficient: Coefficient, end: float) -> Array:
    """Its least, mean and largest value on the curve at each moment, if all but t stayed as at the start."""
    times = end * np.arange(1, MOMENTS + 1) / MOMENTS
    if coefficient.function:
        rows = (Snapshot(start.backend, start.values, float(time)).evaluate(coefficient) for time in times)
        return np.array([(row.min(), row.mean(), row.max()) for row in rows]).T

    def lookup(name: str) -> Any:
        value = times[:, None] if name == "t" else start.lookup(name)
        return value[:: 1 + len(value) // PLACES] if np.ndim(value) == 1 else value

    table = coefficient(lookup) + 0 * times[:, None]
    return np.array([table.min(axis=1), table.mean(axis=1), table.max(axis=1)])


def _longest_step(start: Snapshot, coefficient: Coefficient, schedule: Schedule, share: float) -> float:
    """Its step, halved until in no step the coefficient strays by this share of its range and returns."""
    end, step = schedule.end, schedule.step
    series = np.nan_to_num(_over_time(start, coefficient, end), posinf=0, neginf=0)
    allowed = share * np.ptp(series, axis=1, keepdims=True) + 1e-9 * np.abs(series).max()
    while (moments := min(round(step / end * MOMENTS), MOMENTS - 1)) >= 2:
        windows = sliding_window_view(series, moments + 1, axis=1)
        rims = windows[..., [0, -1]]
        strays = np.maximum(windows.max(axis=2) - rims.max(axis=2), rims.min(axis=2) - windows.min(axis=2))
        if (strays <= allowed).all():
            break
        step /= 2
    return step
