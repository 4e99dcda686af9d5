"""Outlines from programs that annotate and segment images: napari, Cellpose, labelme and COCO."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..errors import InputError
from ..geometry.curve import Array, circle
from .geojson import positions
from .outline import Outline, Reading, check_size

_ELLIPSE_EDGES = 256
_WHOLE_NUMBERS = re.compile(r"[\d,; \t\n]*+", re.ASCII)


def _shape(kind: str, points: Array, name: str) -> Outline | None:
    """A shape in the words of napari or labelme, or None if it is of another kind."""
    if kind in ("path", "polyline", "linestrip", "line"):
        return Outline(points, closed=False, name=name)
    if kind == "ellipse" and len(points) == 4:  # the corners of the box around it, which may be turned
        half_axes = (points[[1, 3]] - points[0]) / 2
        points = points.mean(axis=0) + circle(nodes=_ELLIPSE_EDGES).points @ half_axes
    elif kind == "circle" and len(points) == 2:  # the centre, and a point on it
        points = points[0] + circle(np.hypot(*(points[1] - points[0])), _ELLIPSE_EDGES).points
    elif kind == "rectangle" and len(points) == 2:  # opposite corners
        (left, top), (right, bottom) = points
        points = np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
    elif kind not in ("polygon", "rectangle", "oriented_rectangle"):
        return None
    return Outline(points, name=name)


def napari_shape(kind: str, points: Array, others: list[Array], index: str) -> Outline:
    """One shape of a layer. `others` are its coordinates on the further axes, such as time or depth."""
    if any(np.ptp(values) > 1e-6 * np.ptp(points, axis=0).max() for values in others):
        raise InputError(
            f"shape {index} does not lie in the plane of x and y, which are the last two axes by default. "
            'Name its two axes, x first: `columns = ["axis-1", "axis-0"]` under [curve], or with --columns.'
        )
    outline = _shape(kind.lower(), points, f"{kind} {index}")
    if outline is None:
        raise InputError(f"shape {index} is of the unknown type {kind[:40]!r} with {len(points)} points.")
    return outline


def read_labelme(shapes: list[dict[str, Any]], reading: Reading) -> Iterator[Outline]:
    for shape in shapes:
        kind = (shape.get("shape_type") or "polygon").strip().lower()
        if outline := _shape(kind, positions(shape["points"]), str(shape.get("label", ""))):
            yield outline
        elif kind not in ("point", "points"):
            reading.notes.append(
                f"leaving out shapes of the type {kind[:40]!r}. Export them as a label mask."
            )


def read_coco(annotations: list[dict[str, Any]], reading: Reading) -> Iterator[Outline]:
    encoded = [each for each in annotations if isinstance(each.get("segmentation"), dict)]
    advice = "Decode them with pycocotools, and save them as a label mask."
    if encoded and len(encoded) == len(annotations):
        raise InputError(f"its annotations are run-length masks, not polygons. {advice}")
    if encoded:
        reading.notes.append(f"leaving out annotations that are run-length masks ({len(encoded)}). {advice}")
    for number, annotation in enumerate(annotations, 1):
        name = f"image {annotation.get('image_id', 1)}, annotation {annotation.get('id', number)}"
        polygons = annotation.get("segmentation")
        for flat in polygons if isinstance(polygons, list) else []:
            yield Outline(positions([flat[k : k + 2] for k in range(0, len(flat), 2)]), name=name)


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
    if is_named or is_ragged or all(_is_pixel_chain(outline.points) for outline in outlines):
        return outlines
    return None


def _is_pixel_chain(points: Array) -> bool:
    """Whether each point is a neighbour of the one before, all the way round."""
    return bool((np.abs(points - np.roll(points, 1, axis=0)).max(axis=1) == 1).all())
