"""Image files: PNG, BMP and GIF through Pillow, and the way to TIFF."""

import io
import math
import re
import warnings
from typing import Any

import numpy as np

from ...errors import InputError
from ..outline import refusing
from .raster import Pixels, check_pixels, greys

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def is_image(data: bytes, ending: str) -> bool:
    return ending in (".png", ".tif", ".tiff", ".bmp", ".gif") or data.startswith((b"\x89PNG", *_TIFF))


def read_image(data: bytes, notes: list[str], measured: bool, page: int | None = None) -> list[Pixels]:
    """Its arrays: mostly one. Labels come as they are stored, and `measured` values as they are meant.

    If only one `page` is needed, the others may be left packed.
    """
    from .tiff import read_tiff  # tifffile loads only when it may be needed

    with refusing("image data"), warnings.catch_warnings(action="ignore"):
        if data.startswith(_TIFF):
            return read_tiff(data, notes, measured, page)
        return _read_picture(data, notes, measured)


def _read_picture(data: bytes, notes: list[str], measured: bool) -> list[Pixels]:
    from PIL import Image, ImageSequence, UnidentifiedImageError

    found: list[Pixels] = []
    try:
        with Image.open(io.BytesIO(data), formats=["PNG", "BMP", "GIF"]) as image:
            for page in ImageSequence.Iterator(image):
                check_pixels(page.width * page.height * (len(found) + 1), len(found) + 1)
                values = _stored(page)
                if measured and page.mode == "P":
                    values = greys(values, np.reshape(page.getpalette() or [], (-1, 3)), notes)
                found.append(Pixels(values, "YXS"[: values.ndim]))
    except Image.DecompressionBombError:
        check_pixels(math.inf)
    except UnidentifiedImageError:
        raise InputError("this is no PNG or TIFF image. Save the mask again, as one of those.") from None
    return found


def _stored(page: Any) -> np.ndarray:
    """Pillow cuts colours of 16 bits down to 8, and stretches greys of 2 or 4 bits to 8."""
    layout = str(getattr(page, "tile", ""))
    if len(page.getbands()) == 1:
        bits = re.search(r"'L;([24])'", layout)
        return np.asarray(page) // (255 // (2 ** int(bits[1]) - 1)) if bits else np.asarray(page)
    if ";16" in layout:
        raise InputError("the image has several channels of 16 bits. Save it as TIFF.")
    return np.asarray(page.convert("RGBA"))
