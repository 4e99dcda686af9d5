"""An array of pixels, and what its axes mean."""

from dataclasses import dataclass

import numpy as np

from ... import limits
from ...errors import InputError

_NARROW = 16  # pixels; a shorter axis is rather a list of pages than the side of an image


@dataclass(frozen=True)
class Pixels:
    """`axes` has a letter for each axis of `values`. It ends in YX, or in YXS for colours and opacity.

    Before those stand T for time, Z for depth, C for channels, and other letters for pages of any kind.
    """

    values: np.ndarray
    axes: str
    size: tuple[float, float, str] | None = None  # a pixel's width, height and unit, if the file says


def guess_axes(values: np.ndarray, notes: list[str]) -> Pixels:
    """An array whose axes have no names. Its pages come first, unless the last axis is very short."""
    if values.ndim < 2 or values.dtype.kind not in "biuf":
        raise InputError(f"an array of the shape {values.shape} and the type {values.dtype} is no image.")
    *_, pages, height, width = 0, *values.shape
    if width < min(pages, height) or pages == height != width:
        is_last = width < _NARROW <= min(pages, height)
        notes.append(
            f"the axes of the shape {values.shape} have no names; taking the {'last' if is_last else 'first'}"
            " for the pages. To be sure, save it with `tifffile.imwrite(…, metadata={'axes': 'TYX'})`."
        )
        values = np.moveaxis(values, -1, -3) if is_last else values
    return Pixels(values, "Q" * (values.ndim - 2) + "YX")


def check_pixels(pixels: float, pages: int = 1) -> None:
    if pixels > limits.MASK_PIXELS or pages > limits.MASK_PAGES:
        raise InputError(
            f"it passes the limit of {limits.MASK_PIXELS:,} pixels or {limits.MASK_PAGES:,} pages. "
            "Crop it to the objects that you need."
        )
