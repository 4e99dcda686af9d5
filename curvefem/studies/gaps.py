"""How far the last state of a run is from that of a finer one."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from ..errors import warn
from ..frames import Frame
from ..geometry.arrays import Array
from ..geometry.curves import Curves
from ..geometry.distance import differences, smooth_differences
from ..results.result import Result


class _Part(NamedTuple):
    curve: Any  # one, or all of a frame
    fields: Mapping[str, Array]


def gaps(result: Result, finer: Result, smooth: bool = False) -> dict[str, float]:
    """The largest on any curve. With `smooth`, they are those of smooth curves through the nodes."""
    last = result.frames[-1], finer.frames[-1]
    if are_alike := _have_the_same_curves(result, finer):
        pairs = zip(*map(_parts, last), strict=True)
        each = [(smooth_differences if smooth else differences)(*pair) for pair in pairs]
        found = {name: max(row[name] for row in each) for name in each[0]}
    else:
        counts = [len(frame.curves) for frame in last]
        if counts[0] != counts[1]:
            warn(
                f"One level ends with {counts[0]:,} curves and the next with {counts[1]:,}, so their "
                "gaps show no order. Take finer levels, or an end that is not near an event."
            )
        found = differences(*(_Part(frame.geometry, frame.values) for frame in last))
    if (areas := [each.areas_by_label() for each in last])[0]:
        found["area"] = max(abs(areas[0].get(k, 0) - areas[1].get(k, 0)) for k in areas[0] | areas[1])
    for name in result.global_names:
        coarse, fine = (_last_values(each, name, are_alike) for each in (result, finer))
        found[f"global_{name}"] = float(abs(coarse - fine).max())
    return found


def _have_the_same_curves(result: Result, finer: Result) -> bool:
    """New curves may get their ids in another order."""
    first, last = (set(result.frames[k].curves) for k in (0, -1))
    return last <= first and last == set(finer.frames[-1].curves)


def _last_values(result: Result, name: str, on_each_curve: bool) -> Array:
    if not on_each_curve or not isinstance(curves := result.frames[-1].geometry, Curves):
        return result.diagnostics[name][-1:]
    return result.table("curves")[name][-len(curves) :][curves.ids.argsort()]


def _parts(frame: Frame) -> list[_Part]:
    return [_Part(curve, curve.columns) for _, curve in sorted(frame.curves.items())]
