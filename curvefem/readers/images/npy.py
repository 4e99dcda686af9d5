"""NumPy arrays of points, or of labels."""

import io
import math
import warnings

import numpy as np

from ...errors import InputError
from ..archives import unzip
from ..outline import Outline, Reading, check_size, refusing
from ..tables.columns import MAX_COLUMNS, coordinates, outline_of
from ..tables.maps import map_in_columns
from ..tags import required_labels
from .raster import Pixels, guess_axes, is_map

NPY = b"\x93NUMPY"


def load_array(data: bytes) -> np.ndarray:
    """The array as a view of `data`, so that a false shape in its header allocates nothing."""
    file, npy = io.BytesIO(data), np.lib.format
    with refusing("NumPy data"), warnings.catch_warnings(action="ignore"):
        header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
        shape, fortran, dtype = header(file)
        if dtype.hasobject:
            raise InputError(
                "the array holds pickled objects, which are never loaded. Save the points as real numbers "
                "in the shape (N, 2). From Cellpose, save the masks as PNG or the outlines as text."
            )
        values = np.frombuffer(data, dtype, math.prod(shape), file.tell())
        return values.reshape(shape, order="F" if fortran else "C")


def read_npz(data: bytes, reading: Reading) -> Pixels:
    arrays = {}
    for name, content in unzip(data, (".npy",)):
        if b"'|O'" not in content[:128]:  # pickled notes may lie beside the map
            arrays[name[:-4]] = np.squeeze(load_array(content))
    maps = {name: each for name, each in arrays.items() if is_map(each.shape) and each.dtype.kind in "biuf"}
    return guess_axes(maps[required_labels(maps, reading)], reading.notes)


def map_in_npy(data: bytes, reading: Reading) -> Pixels | None:
    """None for a list of points."""
    array = np.squeeze(load_array(data))
    is_table = array.ndim == 2 and array.dtype.kind in "iuf" and 3 <= array.shape[1] <= MAX_COLUMNS
    if is_table and reading.wants_a_map and (found := map_in_columns(dict(enumerate(array.T)), [], reading)):
        return found
    if not reading.wants_a_map and (reading.columns is not None or not _is_image(array)):
        return None
    reading.refuse("columns", "labels", of="an image")
    return guess_axes(array, reading.notes)


def _is_image(array: np.ndarray) -> bool:
    """Whether the array has too many columns for a list of points."""
    if array.ndim < 2 or array.dtype.kind not in "biuf" or not array.size:
        return False
    narrowest = min(array.shape[-2:])
    return array.dtype.kind == "b" or narrowest >= 16 or (narrowest > 4 and bool((array % 1 == 0).all()))


def read_points(data: bytes, reading: Reading) -> Outline:
    array = np.squeeze(load_array(data))  # OpenCV's contours have the shape (N, 1, 2)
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
