"""Colour scales: which values a bar spans, and in which colours."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..geometry.arrays import Array
from .paraview_script import DIVERGING, FAMILIES, SIDES, is_signed  # it stands alone, so it holds these

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

ROUNDING = 1e-8  # a smaller relative variation is taken for noise
LARGEST = 1e300  # axes and colour bars overflow beyond it
AREAS = ("#fffbe6", "#fde3a0", "#f8b878", "#e58a6c", "#b9667a")  # pale, to set off the boundaries


@dataclass(frozen=True)
class Scale:
    """The values at the ends of a colour bar, and whether the field passes beyond them."""

    low: float
    high: float
    below: bool = False
    above: bool = False
    constant: float | None = None  # the field's value, if it varies by noise alone
    signed: bool = False  # then 0 is in the middle, and the colours diverge from it
    bands: tuple[str, ...] = ()  # colours of its own, in equal steps
    ticks: tuple[tuple[float, str], ...] = ()  # values and their texts, unless round values will do

    @classmethod
    def fit(cls, minima: Array, maxima: Array, noise: float = 0.0, bulk: Array | None = None) -> "Scale":
        """The whole range of a field, from its extremes in each frame.

        A blow-up in a few frames, as at extinction, is cut off so that the others keep their contrast.
        So is one on a few curves, if `bulk` has the extremes of the others in each frame, in two rows.
        A field that is constant but for `noise` or rounding lies in the middle of its bar.
        """
        minima, maxima = np.clip(np.nan_to_num([minima, maxima]), -LARGEST, LARGEST)
        least, most = float(minima.min()), float(maxima.max())
        if most - least <= max(noise, ROUNDING * max(-least, most)):
            middle = 0.0 if least <= 0 <= most else (least + most) / 2
            half = abs(middle) / 10 or 1.0
            return cls(middle - half, middle + half, constant=middle, signed=middle == 0)
        lows, highs = (minima, maxima) if bulk is None else np.nan_to_num(bulk)
        usual_low = float(np.quantile(lows, 0.05, method="higher"))
        usual_high = float(np.quantile(highs, 0.95, method="lower"))
        reach = 3 * (usual_high - usual_low)
        low, high = least, most
        if reach > 0.01 * max(-usual_low, usual_high):
            low = usual_low if usual_low - least > reach else least
            high = usual_high if most - usual_high > reach else most
        if signed := is_signed(low, high):
            usual, extreme = max(-usual_low, usual_high), max(-low, high)
            high = usual if 0.01 * extreme < usual < extreme / 2 else extreme
            low = -high
        return cls(low, high, below=least < low, above=most > high, signed=signed)

    @property
    def colour_map(self) -> "Colormap":
        from matplotlib import colormaps, colors

        if self.bands:
            return colors.ListedColormap(self.bands)
        if self.signed:
            return colors.LinearSegmentedColormap.from_list("signed", DIVERGING)
        return colormaps["viridis"]

    def paler(self, strength: float) -> "Scale":
        """With its bands mixed with white."""
        from matplotlib.colors import to_hex, to_rgba_array

        return replace(self, bands=tuple(map(to_hex, 1 - strength * (1 - to_rgba_array(self.bands)))))

    def fraction(self, values: Array) -> Array:
        """Where the values lie on the bar, from 0 to 1."""
        return (np.clip(values, self.low, self.high) - self.low) / (self.high - self.low)


BY_FAMILY = Scale(-0.5, len(FAMILIES) - 0.5, bands=tuple(FAMILIES))
# Six sides, with which a grain neither grows nor shrinks, are in the middle.
BY_SIDES = Scale(2.5, 9.5, bands=tuple(SIDES), ticks=tuple(enumerate(["≤ 3", *"45678", "≥ 9"], 3)))


def area_scale(logarithms: Array) -> Scale:
    """For the logarithms of areas, to the base 10. The smallest, which are about to vanish, are cut off."""
    from matplotlib.colors import LinearSegmentedColormap, to_hex

    low, high = np.quantile(logarithms, [0.05, 1]) if len(logarithms) else (0.0, 0.0)
    low, high = min(low, (low + high) / 2 - 0.4), max(high, (low + high) / 2 + 0.4)
    factors = (1, 2, 5) if high - low < 2.5 else (1,)
    rounds = [factor * 10.0**power for power in range(int(low) - 1, int(high) + 1) for factor in factors]
    ticks = tuple((np.log10(area), f"{area:g}") for area in rounds if low <= np.log10(area) <= high)
    bands = tuple(map(to_hex, LinearSegmentedColormap.from_list("", AREAS)(np.linspace(0, 1, 24))))
    return Scale(low, high, below=bool((logarithms < low).any()), bands=bands, ticks=ticks)
