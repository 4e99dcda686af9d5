"""The pixels of an image, a stack or a NumPy array as they are stored."""

import io
import math
import warnings

import numpy as np

from ...errors import InputError
from ..outline import refusing
from .raster import Pixels, check_pixels, guess_axes

TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_pixels(data: bytes, notes: list[str]) -> list[Pixels]:
    """The arrays in a TIFF, PNG, BMP, GIF or .npy file: mostly one. Doubts are added to `notes`."""
    if data.startswith(b"\x93NUMPY"):
        return [guess_axes(np.squeeze(load_array(data)), notes)]
    from .tiff import read_tiff  # tifffile loads only when it may be needed

    with refusing("image data"), warnings.catch_warnings(action="ignore"):
        return read_tiff(data, notes) if data.startswith(TIFF) else _read_picture(data)


def _read_picture(data: bytes) -> list[Pixels]:
    from PIL import Image, ImageSequence, UnidentifiedImageError

    found: list[Pixels] = []
    try:
        with Image.open(io.BytesIO(data), formats=["PNG", "BMP", "GIF"]) as image:
            for page in ImageSequence.Iterator(image):
                check_pixels(page.width * page.height * (len(found) + 1), len(found) + 1)
                is_plain = len(page.getbands()) == 1  # of colours, Pillow keeps only the upper 8 bits
                if not is_plain and ";16" in str(getattr(page, "tile", "")):
                    raise InputError("the image has several channels of 16 bits. Save it as TIFF.")
                values = np.asarray(page if is_plain else page.convert("RGBA"))
                found.append(Pixels(values, "YXS"[: values.ndim]))
    except Image.DecompressionBombError:
        check_pixels(math.inf)
    except UnidentifiedImageError:
        raise InputError("this is no PNG or TIFF image. Save the mask again, as one of those.") from None
    return found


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
