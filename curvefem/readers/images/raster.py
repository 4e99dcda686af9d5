"""An array of pixels, and what its axes mean."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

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
    origin: tuple[float, ...] = (0, 0)  # x and y at the centre of the first pixel
    spacing: tuple[float, ...] = (1, 1)  # and from pixel to pixel, in a grid with coordinates of its own


def placed(values: np.ndarray, origin: ArrayLike, spacing: ArrayLike) -> Pixels:
    """A grid [z, y, x], whose origin and spacing have x, y and z. One layer may lie in any plane."""
    plane = [k for k in range(3) if values.shape[2 - k] > 1][:2]
    origin, spacing = np.take(origin, plane), np.take(spacing, plane)
    if len(plane) < 2 or not (np.isfinite(origin) & np.isfinite(spacing) & (spacing > 0)).all():
        raise InputError("its grid needs several rows and columns, with a spacing above 0.")
    values = np.squeeze(values)
    return Pixels(values, "ZYX"[-values.ndim :], None, tuple(origin), tuple(spacing))


def is_map(shape: tuple[int, ...]) -> bool:
    """Whether an array has too many rows and columns for a list of points."""
    return sum(length > 4 for length in shape) >= 2 and all(shape)


def guess_axes(values: np.ndarray, notes: list[str]) -> Pixels:
    """An array whose axes have no names. Its pages come first, unless the last axis is very short."""
    if values.ndim < 2 or not values.size or values.dtype.kind not in "biuf":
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


def greys(numbers: np.ndarray, palette: np.ndarray, notes: list[str]) -> np.ndarray:
    """What the places in a palette [number, colour] stand for, unless those in use have colours."""
    numbers = numbers.astype(np.uint8) if numbers.dtype == bool else numbers
    palette = np.pad(palette, [(0, max(0, 256 - len(palette))), (0, 0)])
    if not np.ptp(palette[np.unique(numbers)], axis=1).any():
        return palette[numbers, 0]
    notes.append("the image has a palette of colours; taking each pixel's number in it for its value.")
    return numbers


def page_index(page: int, count: int) -> int:
    if not 1 <= abs(page) <= count:
        choices = f"from 1 to {count:,}, or to -1 for the last" if count > 1 else "1, the only one"
        raise InputError(f"there is no page {page}. Set `page` to a number: {choices}.")
    return page - (page > 0)


def check_pixels(pixels: float, pages: int = 1) -> None:
    if pixels > limits.MASK_PIXELS or pages > limits.MASK_PAGES:
        raise InputError(
            f"it passes the limit of {limits.MASK_PIXELS:,} pixels or {limits.MASK_PAGES:,} pages. "
            "Crop it to the objects that you need."
        )
