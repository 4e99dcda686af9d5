"""Outlines as models for segmenting images write them: COCO, YOLO and Cellpose."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.arrays import Array
from ...geometry.crossings import find_crossing
from ..drawings.geojson import positions
from ..images.masks import trace
from ..images.raster import check_pixels
from ..outline import Outline, Reading, check_size

_WHOLE_NUMBERS = re.compile(r"[\d,; \t\n]*+", re.ASCII)
_YOLO = re.compile(r"(?:\s*+\d++(?: ++-?[\d.]++(?:e-\d++)?){6,}+ *+(?:\n|$))++\s*+", re.ASCII)


def read_coco(annotations: list[dict[str, Any]]) -> Iterator[Outline]:
    """The polygons, and then the masks, with the image's corner at (0, 0) for both."""
    masks = []
    for number, annotation in enumerate(annotations, 1):
        name = f"image {annotation.get('image_id', 1)}, annotation {annotation.get('id', number)}"
        parts = annotation.get("segmentation") or []
        if isinstance(parts, dict):
            masks.append((parts, name))
            continue
        for flat in [parts] if parts and not isinstance(parts[0], list) else parts:
            yield Outline(positions([flat[k : k + 2] for k in range(0, len(flat), 2)]), name=name)
    for encoded, name in masks:
        (height, width), runs = encoded["size"], encoded["counts"]
        runs = _run_lengths(runs) if isinstance(runs, str) else runs
        check_pixels(height * width)
        if sum(runs) != height * width:
            raise ValueError(f"the run lengths of {name} do not add up to its size")
        mask = np.repeat(np.arange(len(runs)) % 2 == 1, runs).reshape(width, height).T
        yield from trace(mask, (0, 0), mask.shape, name, origin=0.5)


def _run_lengths(text: str) -> list[int]:
    """Signed numbers in groups of five bits, lowest first. From the fourth on, they are differences."""
    if not re.fullmatch(r"(?:[P-o]{0,12}+[0-O])*+", text):
        raise ValueError("the text of some run lengths is damaged")
    runs: list[int] = []
    for word in re.findall(r"[P-o]*+[0-O]", text):
        value = sum((ord(letter) - 48) % 32 * 32**k for k, letter in enumerate(word))
        runs.append(value - (word[-1] >= "@") * 32 ** len(word) + (runs[-2] if len(runs) > 2 else 0))
    return runs


def read_yolo(text: str, reading: Reading) -> list[Outline] | None:
    """A class, x1 y1 x2 y2 … from 0 to 1 and perhaps a confidence in each line; None for a table."""
    if "." not in text or not _YOLO.fullmatch(text):
        return None
    check_size(text.count(".") // 3)
    lines = {number: line.split() for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    rows = [np.array(words[1:], dtype=float) for words in lines.values()]
    if len(set(map(len, rows))) == 1 and any(_are_poses(np.array(rows), width) for width in (2, 3)):
        raise InputError(
            "these seem to be YOLO's poses, with a box and keypoints in each line, which form no outline. "
            "Export the polygons of a segmentation."
        )
    outlines = []
    for (number, words), values in zip(lines.items(), rows, strict=True):
        points = values[: len(values) // 2 * 2].reshape(-1, 2)
        if np.abs(points - 0.5).max() > 0.51:
            return None
        remark = f"the 1 that ends line {number} counts as a coordinate. If it numbers a track, remove it."
        remarks = (remark,) if words[-1] == "1" and len(values) % 2 == 0 else ()
        outlines.append(Outline(points, name=f"line {number}, class {words[0]}", remarks=remarks))
    if len(outlines) > 2 and len({each.points[-1].tobytes() for each in outlines}) == 1:
        return None  # constant columns
    if reading.scale is None:
        reading.notes.append(
            "taking it for YOLO's polygons, in fractions of the image's sides, which distorts them unless "
            "the image is square. Set `scale = [width, height]` under [curve]."
        )
    return outlines


def _are_poses(rows: Array, width: int) -> bool:
    """Whether each row has the centre and the size of a box, and then keypoints in it, of `width` numbers.

    A third number is a keypoint's visibility or confidence. One that is not seen lies at (0, 0).
    """
    count = (rows.shape[1] - 4) // width
    keypoints = rows[:, 4 : 4 + count * width].reshape(len(rows), count, width)
    seen, centres, sizes = keypoints[..., :2].any(axis=2), rows[:, None, :2], rows[:, None, 2:4]
    places = (keypoints[..., :2] - centres) / sizes
    if not seen.any() or np.abs(rows[:, :4]).max() > 1 or not np.mean(np.abs(places[seen]) < 0.6) > 0.9:
        return False
    if width == 3 and np.isin(keypoints[..., 2], (0, 1, 2)).all():
        return True
    # A small polygon also lies in the box that its first two points give, so these must not look like one.
    rings = (row[: len(row) // 2 * 2].reshape(-1, 2) for row in rows)
    return rows.shape[1] >= 10 and any(map(_is_scrambled, rings))


def _is_scrambled(points: Array) -> bool:
    """Whether a ring leaps to its second point, or crosses itself with long edges."""
    ring, extent = Outline(points).cleaned(), np.ptp(np.delete(points, 1, axis=0), axis=0).max()
    leaps = np.hypot(*(points[1] - points[0])) > 3 * extent
    is_coarse = ring.encloses() and ring.length(True) > len(points) * extent / 5
    return bool(leaps or (is_coarse and find_crossing(ring.curve(True))))


def read_cellpose(text: str, file_name: str) -> list[Outline] | None:
    """Cellpose's layout, x1,y1,x2,y2,… with one outline in each line, or None if the text may be a table."""
    is_named = "cp_outlines" in file_name.lower()
    if not _WHOLE_NUMBERS.fullmatch(text):
        return None
    text = text.translate(str.maketrans(",;\t", "   "))
    if len(text.lstrip()[:200].partition("\n")[0].split()) < 6 and not is_named:
        return None
    check_size((text.count(" ") - text.count("  ") + text.count("\n")) // 2)
    lines = {number: line for number, line in enumerate(text.split("\n"), 1) if line.strip()}
    check_size(0, len(lines) if is_named else 1)
    rows = {number: np.fromstring(line, sep=" ") for number, line in lines.items()}
    widths = Counter(map(len, rows.values()))
    if max(widths, default=0) < 6:
        return None
    if odd := [number for number, row in rows.items() if len(row) % 2]:
        if is_named:
            raise InputError(f"line {odd[0]} has an odd number of coordinates. Save the outlines again.")
        return None
    outlines = [Outline(row.reshape(-1, 2), name=f"line {number}") for number, row in rows.items()]
    is_ragged = 2 * max(widths.values()) <= len(rows)
    steps = (np.abs(each.points - np.roll(each.points, 1, axis=0)).max(axis=1) for each in outlines)
    return outlines if is_named or is_ragged or all((step == 1).all() for step in steps) else None
