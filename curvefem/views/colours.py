"""Colour scales: which values a bar spans, and in which colours."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..geometry.curve import Array
from .paraview_script import DIVERGING, is_signed  # the script must stand alone, so it holds what is shared

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

ROUNDING = 1e-8  # a smaller relative variation is taken for noise
LARGEST = 1e300  # axes and colour bars overflow beyond it


@dataclass(frozen=True)
class Scale:
    """The values at the ends of a colour bar, and whether the field passes beyond them."""

    low: float
    high: float
    below: bool = False
    above: bool = False
    constant: float | None = None  # the field's value, if it varies by noise alone
    signed: bool = False  # then 0 is in the middle, and the colours diverge from it

    @classmethod
    def fit(cls, minima: Array, maxima: Array, noise: float = 0.0) -> "Scale":
        """The whole range of a field, from its extremes in each frame.

        A blow-up in a few frames, as at extinction, is cut off so that the others keep their contrast.
        A field that is constant but for `noise` or rounding lies in the middle of its bar.
        """
        minima, maxima = np.clip(np.nan_to_num([minima, maxima]), -LARGEST, LARGEST)
        least, most = float(minima.min()), float(maxima.max())
        if most - least <= max(noise, ROUNDING * max(-least, most)):
            middle = 0.0 if least <= 0 <= most else (least + most) / 2
            half = abs(middle) / 10 or 1.0
            return cls(middle - half, middle + half, constant=middle, signed=middle == 0)
        usual_low = float(np.quantile(minima, 0.05, method="higher"))
        usual_high = float(np.quantile(maxima, 0.95, method="lower"))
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

        if self.signed:
            return colors.LinearSegmentedColormap.from_list("signed", DIVERGING)
        return colormaps["viridis"]

    def fraction(self, values: Array) -> Array:
        """Where the values lie on the bar, from 0 to 1."""
        return (np.clip(values, self.low, self.high) - self.low) / (self.high - self.low)
