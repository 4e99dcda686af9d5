"""What the views tell apart in a run with several curves, and by what they colour it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..frames import Frame, Series
from ..geometry.arrays import Array
from .families import families
from .lines import CURVATURE, Lines, Patches, curves_of

FAMILY, SIDES, AREA = "family", "sides", "area"


def fill_names(series: Series) -> list[str]:
    """What the inside of a run's curves can be coloured by. Nothing, if there is only ever one curve."""
    if not len(series.frames):
        return []
    first = curves_of(series.frames[0])
    if first.network:
        return [SIDES, AREA]
    return [FAMILY] if len(first) > 1 or any(event.after for event in series.events) else []


def field_names(series: Series) -> list[str]:
    """What a view can be coloured by: the run's fields in order, its `fill_names`, and the curvature."""
    return list(dict.fromkeys([*series.field_names, *fill_names(series), CURVATURE]))


def family_numbers(series: Series) -> dict[int, int]:
    first = curves_of(series.frames[0])
    changes = [(event.before, event.after) for event in series.events]
    return families(first.ids.tolist(), first.centroids, first.lengths.tolist(), changes)


@dataclass(frozen=True, eq=False)
class Members:
    """The curves of a frame that has several, or the regions of its network."""

    ids: NDArray[np.int64]
    areas: Array
    lengths: Array  # of the curves, also in a network
    fills: dict[str, Array]  # by `fill_names`
    patches: Patches

    @classmethod
    def of(cls, frame: Frame, lines: Lines, walls: Sequence[Array], kin: Mapping[int, int]) -> "Members":
        curves = curves_of(frame)
        patches = Patches.within(curves, lines, walls)
        if regions := curves.regions:
            areas = regions["area"]
            fills = {SIDES: regions["sides"], AREA: np.log10(areas.clip(min=1e-300))}
            return cls(regions["region"], areas, curves.lengths, fills, patches)
        fills = {FAMILY: np.array([kin.get(number, 0) for number in curves.ids.tolist()], dtype=float)}
        return cls(curves.ids, curves.areas, curves.lengths, fills, patches)

    @property
    def spacing(self) -> float:
        """A typical size, against which lines should look thin."""
        return float(self.lengths.mean()) / (6 if FAMILY in self.fills else 1)


@dataclass(frozen=True)
class Paint:
    """The names of what colours the lines, and of what colours their inside. Either may be empty."""

    line: str
    fill: str = ""

    @classmethod
    def of(cls, series: Series, field: str, fills: Sequence[str]) -> "Paint":
        """The boundaries of a network show its first field, unless another is chosen."""
        if field not in fills or field in series.field_names or field == FAMILY:
            return cls(field, *fills[:1])
        return cls(next(iter(series.field_names), ""), field)
