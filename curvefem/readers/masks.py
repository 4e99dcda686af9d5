"""Outlines from label masks: images in which the pixels of each object share one value."""

import io
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .. import limits
from ..errors import InputError
from .outline import OUTLINES, Indices, Outline, refusing

if TYPE_CHECKING:
    from PIL.Image import Image

SEGMENT_FIRST = (
    "Segment it first, for example with a threshold in ImageJ or with Cellpose, and save the mask as PNG or "
    "TIFF: 0 for the background, and one whole number for each object."
)
_SIDES = np.array([[0, -1], [1, 0], [0, 1], [-1, 0]])  # of a pixel, as (x, y), each a quarter turn further
_TOP, _LEFT = 0, 3
_PHOTOMETRIC = 262  # the TIFF tag that is 0 if the value 0 is shown as white
_PLANES = 284  # the TIFF tag that is 2 if each channel is stored by itself


def read_image(data: bytes) -> Iterator[Outline]:
    from PIL import Image, ImageSequence, UnidentifiedImageError

    pages: list[np.ndarray] = []
    pixels = 0
    with refusing("image data"), warnings.catch_warnings(action="ignore"):
        try:
            with Image.open(io.BytesIO(data), formats=["PNG", "TIFF", "BMP", "GIF"]) as image:
                for page in ImageSequence.Iterator(image):
                    pixels += page.width * page.height
                    _check_pixels(pixels, len(pages) + 1)
                    pages.append(_values(page))
        except Image.DecompressionBombError:
            raise _too_large() from None
        except UnidentifiedImageError:
            raise InputError(
                "this is no PNG or TIFF image of a kind that can be read; those with 64 bits for each pixel "
                "cannot. Save the mask with 8 or 16 bits, or as .npy."
            ) from None
    return read_masks(pages)


def _values(page: "Image") -> np.ndarray:
    """One number for each pixel: its stored value, its index in the palette, or its colour as 0xRRGGBB."""
    tags = getattr(page, "tag_v2", {})
    if len(page.getbands()) == 1:
        values = np.asarray(page)
        inverted = page.mode in ("1", "L") and tags.get(_PHOTOMETRIC) == 0
        return ~values if inverted else values  # Pillow gives the brightness there, not the value
    # Pillow would drop the lower 8 bits. And a stack of three masks is often saved as three colour planes.
    if ";16" in str(getattr(page, "tile", "")) or tags.get(_PLANES) == 2:
        raise InputError(
            "the image has several channels, of 16 bits or in separate planes. Save it with one channel."
        )
    channels = np.asarray(page.convert("RGBA"))
    colours = channels.view(">u4")[..., 0]
    opacity = channels[..., 3]
    if opacity.min() < 255:
        return np.where(opacity > 0, colours, 0)
    is_grey = (channels[..., 1:3] == channels[..., :1]).all()
    return channels[..., 0] if is_grey else colours >> 8


def _check_pixels(pixels: int, pages: int) -> None:
    if pixels > limits.MASK_PIXELS or pages > limits.MASK_PAGES:
        raise _too_large()


def _too_large() -> InputError:
    return InputError(
        f"it passes the limit of {limits.MASK_PIXELS:,} pixels or {limits.MASK_PAGES:,} pages. "
        "Crop it to the objects that you need."
    )


def read_masks(pages: Sequence[np.ndarray]) -> Iterator[Outline]:
    """The outlines of all regions, by page and then by label."""
    _check_pixels(sum(page.size for page in pages), len(pages))
    count = 0
    for number, page in enumerate(pages, 1):
        for outline in _regions(page, f"page {number}, " if len(pages) > 1 else ""):
            count += 1
            yield outline
    if not count:
        raise InputError("the mask is empty: every pixel is 0. Give each object's pixels a value above 0.")


def _regions(mask: np.ndarray, prefix: str) -> Iterator[Outline]:
    """Each region's outer border, through the middles of its pixels' sides, as marching squares draw it."""
    if mask.dtype.kind == "f" and not (mask % 1 == 0).all():
        raise InputError(f"its values are not whole numbers, so it is no label mask. {SEGMENT_FIRST}")
    remarks = []
    rim = np.concatenate([mask[0], mask[-1], mask[:, 0], mask[:, -1]])
    background = rim[0] if (rim == rim[0]).all() and (mask != rim[0]).any() else mask.dtype.type(0)
    if background != 0:
        remarks.append(f"taking the value {int(background)}, which fills the border, for the background.")
    padded = np.pad(mask, 1, constant_values=background)
    image, width = padded.ravel(), padded.shape[1]
    offsets = _SIDES @ [1, width]
    sides = _boundary(image, offsets, background)
    pixel, side = np.divmod(sides, 4)
    _refuse_photograph(image, image[pixel], image[pixel + offsets[side]], background)

    centres = np.column_stack([pixel % width, pixel // width]) - 1
    points = centres + _SIDES[side] / 2
    on_rim = ((points < 0) | (points > np.array(mask.shape[::-1]) - 1)).any(axis=1)
    loops = _cycles(np.searchsorted(sides, _following(image, offsets, pixel, side)))
    # A loop starts at its first pixel in reading order: on top of a region, or else around a hole.
    outer = [loop for loop in loops if side[loop[0]] == _TOP]
    # Going left from the pixel above a region's first hole, the first side that is met is on its outer loop.
    lefts = np.flatnonzero(side == _LEFT)
    above_holes = [pixel[loop[0]] for loop in loops if side[loop[0]] != _TOP]
    beside_hole = np.zeros(len(sides), dtype=bool)
    beside_hole[lefts[np.searchsorted(pixel[lefts], above_holes, side="right") - 1]] = True
    for loop in sorted(outer, key=lambda loop: image[pixel[loop[0]]]):
        label = int(image[pixel[loop[0]]])
        name, own = f"{prefix}label {label}", list(remarks)
        if on_rim[loop].any():
            own.append(f"{name} touches the image's border, so part of its outline is only that border.")
        if beside_hole[loop].any():
            own.append(f"{name} has holes, which count as inside its outline.")
        yield Outline(points[loop], name=name, remarks=tuple(own))


def _boundary(image: np.ndarray, offsets: Indices, background: np.generic) -> Indices:
    """The sides of labelled pixels that face another value, in rising order, each as 4*pixel + side."""
    labelled, found, count = image != background, [], 0
    for side, offset in enumerate(offsets):
        faces = labelled & (image != np.roll(image, -offset))
        count += int(np.count_nonzero(faces))
        if count > limits.NODES:
            raise _too_detailed()
        found.append(4 * np.flatnonzero(faces) + side)
    return np.sort(np.concatenate(found))


def _too_detailed() -> InputError:
    return InputError(
        f"its regions pass the limit of {limits.NODES:,} points or {OUTLINES:,} outlines. "
        f"If it is a mask, crop it. Is it a photograph? {SEGMENT_FIRST}"
    )


def _refuse_photograph(
    image: np.ndarray, inside: np.ndarray, outside: np.ndarray, background: np.generic
) -> None:
    """Refuse an image whose values are mostly shades: specks and thin bands that lie against each other."""
    labels, perimeters = np.unique(inside, return_counts=True)
    areas = np.unique(image[image != background], return_counts=True)[1]
    shades = (areas < perimeters) & np.isin(labels, inside[outside != background])
    if shades.sum() >= max(8, len(labels) / 2):
        raise InputError(
            f"its {len(labels):,} values blend into each other, as in a photograph or a drawing with soft "
            f"edges, so it is no label mask. {SEGMENT_FIRST}"
        )


def _following(image: np.ndarray, offsets: Indices, pixel: Indices, side: Indices) -> Indices:
    """The next side along the border. Pixels that share only a corner are not joined."""
    ahead = pixel + offsets[(side + 1) % 4]
    diagonal = ahead + offsets[side]
    onward = np.where(image[diagonal] == image[pixel], 4 * diagonal + (side - 1) % 4, 4 * ahead + side)
    return np.where(image[ahead] == image[pixel], onward, 4 * pixel + (side + 1) % 4)


def _cycles(permutation: Indices) -> list[Indices]:
    """The cycles, each from its lowest member."""
    following, cycles = permutation.tolist(), []
    for start in range(len(following)):
        member, cycle = start, []
        while following[member] >= 0:
            cycle.append(member)
            following[member], member = -1, following[member]
        if cycle:
            cycles.append(np.array(cycle))
        if len(cycles) > OUTLINES:
            raise _too_detailed()
    return cycles
