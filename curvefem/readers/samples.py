"""Measured data from a file: the values of an image, a stack, an array or a table."""

from pathlib import Path

import numpy as np

from .. import limits
from ..errors import InputError, warn
from ..text import decode, read_bytes
from .images.npy import NPY, load_array
from .images.pictures import is_image, read_image
from .images.raster import Pixels
from .tables.layout import NoTable
from .tables.values import sheet_values, table_values

_CONVERT = "Save an image as TIFF or PNG, an array as .npy, and a table as CSV or .xlsx."


def read_samples(path: Path) -> np.ndarray:
    """[row, column] of an image or a table, or [frame, row, column] of a stack."""
    data, ending, notes = read_bytes(path, limits.CURVE_FILE_BYTES), path.suffix.lower(), list[str]()
    try:
        if data.startswith(NPY):
            values = np.squeeze(load_array(data))
        elif is_image(data, ending):
            values = _stack(read_image(data, notes, measured=True))
        elif ending in (".xlsx", ".xlsm"):
            values = sheet_values(data, notes)
        elif data.startswith((b"\xff\xd8\xff", b"PK\3\4", b"\x1f\x8b", b"\x89HDF", b"MATLAB", b"\x80")):
            raise InputError(f"this kind of file is not supported. {_CONVERT}")
        else:
            values = table_values(decode(data), notes)
    except NoTable:
        raise InputError(f"{path}: there is no table with two columns of numbers in it. {_CONVERT}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for note in dict.fromkeys(notes):
        warn(f"{path}: {note}")
    return values


def _stack(arrays: list[Pixels]) -> np.ndarray:
    found = [_grey(each) for each in arrays]
    if len({each.shape for each in found}) > 1:
        raise InputError("its pages differ in size. Save one image, or a stack of equal ones.")
    return np.squeeze(found)


def _grey(pixels: Pixels) -> np.ndarray:
    values, axes = pixels.values, pixels.axes
    if "S" in axes:
        shades = values[..., : 3 if values.shape[-1] > 2 else 1]
        if np.ptp(shades, axis=-1).any() or np.ptp(values[..., shades.shape[-1] :].ravel().tolist() or [0]):
            raise InputError("the image has colours or transparency. Save the one channel that you need.")
        values = shades[..., 0]
    for letter, what in {"C": "channels", "R": "positions", "Z": "slices in depth as well as frames"}.items():
        if letter in axes and values.shape[axes.index(letter)] > 1 and (letter != "Z" or "T" in axes):
            raise InputError(f"the image has several {what}. Save the one that you need.")
    return values
