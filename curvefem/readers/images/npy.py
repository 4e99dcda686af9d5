"""NumPy arrays of points, or of labels."""

from collections.abc import Iterable

import numpy as np

from ...errors import InputError
from ..outline import Outline, Reading, check_size, gather
from ..tables.columns import MAX_COLUMNS, SETTING, coordinates, outline_of
from .masks import read_masks
from .raster import guess_axes
from .sources import load_array


def read_npy(data: bytes, reading: Reading) -> Iterable[Outline]:
    array = np.squeeze(load_array(data))  # OpenCV's contours have the shape (N, 1, 2)
    if reading.columns is not None or not _is_image(array):
        return [_points(array, reading)]
    try:
        return gather(read_masks([guess_axes(array, reading.notes)]))
    except InputError as error:
        raise InputError(f"{error} Is it a table of points? {SETTING}") from None


def _is_image(array: np.ndarray) -> bool:
    """Whether the array has too many columns for a list of points."""
    if array.ndim < 2 or array.dtype.kind not in "biuf" or not array.size:
        return False
    narrowest = min(array.shape[-2:])
    return array.dtype.kind == "b" or narrowest >= 16 or (narrowest > 4 and bool((array % 1 == 0).all()))


def _points(array: np.ndarray, reading: Reading) -> Outline:
    names = list(array.dtype.names or ())
    if array.ndim == 1 and names:
        vectors = [array[name] for name in names]
    elif array.ndim == 1 and array.dtype.kind == "c":
        vectors = [array.real, array.imag]
    elif array.ndim == 2 and 2 <= min(array.shape) <= MAX_COLUMNS:
        vectors = list(array if len(array) <= 3 and len(array) < array.shape[1] else array.T)
    else:
        vectors = []
    numbers = {k: v for k, v in enumerate(vectors) if v.ndim == 1 and v.dtype.kind in "fiu"}
    if len(numbers) < 2:
        raise InputError(
            f"the array has the shape {array.shape} and the type {array.dtype}. "
            "Save points as real numbers in the shape (N, 2), or a label mask in the shape (height, width)."
        )
    check_size(len(vectors[0]))
    table = {k: v.astype(float) for k, v in numbers.items()}
    for k, values in table.items():
        if not np.isfinite(values).all():
            row = np.isfinite(values).argmin()
            raise InputError(f"point {row + 1} has {values[row]} in column {k + 1}. Correct or remove it.")
    return outline_of(table, names, coordinates(table, names, reading), reading.closed)
