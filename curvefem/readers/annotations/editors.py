"""Outlines from programs in which people annotate images: napari, labelme and VIA."""

import csv
import io
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...geometry.arrays import Array
from ...geometry.curve import circle
from ..drawings.geojson import positions
from ..outline import Outline

_CIRCLE = circle(nodes=256).points


def _shape(kind: str, points: Array, name: str) -> Outline | None:
    """A shape in the words of napari or labelme, or None if it is of another kind."""
    if kind in ("path", "polyline", "linestrip", "line"):
        return Outline(points, closed=False, name=name)
    if kind == "ellipse" and len(points) == 4:  # the corners of the box around it, which may be turned
        points = points.mean(axis=0) + _CIRCLE @ (points[[1, 3]] - points[0]) / 2
    elif kind == "circle" and len(points) == 2:  # the centre, and a point on it
        points = points[0] + _CIRCLE * np.hypot(*(points[1] - points[0]))
    elif kind == "rectangle" and len(points) == 2:
        points = _box(points)
    elif kind not in ("polygon", "rectangle", "oriented_rectangle"):
        return None
    return Outline(points, name=name)


def _box(opposite_corners: Array) -> Array:
    (left, top), (right, bottom) = opposite_corners
    return np.array([[left, top], [right, top], [right, bottom], [left, bottom]])


def read_napari(indices: list[str], kinds: list[str], points: Array, axes: list[Array]) -> Iterator[Outline]:
    """The shapes of a layer, from its table's columns. `axes` are the further ones, such as time or depth."""
    shapes: dict[str, list[int]] = {}
    for row, index in enumerate(indices):
        shapes.setdefault(index, []).append(row)
    for index, rows in shapes.items():
        kind, extent = kinds[rows[0]], np.ptp(points[rows], axis=0).max()
        if any(np.ptp(values[rows]) > 1e-6 * extent for values in axes):
            raise InputError(
                f"shape {index} does not lie in the plane of x and y, which are the last two axes by "
                'default. Name its two axes, x first: `columns = ["axis-1", "axis-0"]` under [curve], or '
                "with --columns."
            )
        if not (outline := _shape(kind.lower(), points[rows], f"{kind} {index}")):
            raise InputError(f"shape {index} is of the unknown type {kind[:40]!r} with {len(rows)} points.")
        yield outline


def read_labelme(shapes: list[dict[str, Any]], notes: list[str]) -> Iterator[Outline]:
    for shape in shapes:
        kind = (shape.get("shape_type") or "polygon").strip().lower()
        if outline := _shape(kind, positions(shape["points"]), str(shape.get("label", ""))):
            yield outline
        elif kind not in ("point", "points"):
            notes.append(f"leaving out shapes of the type {kind[:40]!r}. Export them as a label mask.")


def read_via(images: Any, notes: list[str]) -> Iterator[Outline]:
    for image in images:
        regions = image["regions"]  # a mapping in VIA 1
        for number, region in enumerate(regions.values() if isinstance(regions, dict) else regions, 1):
            yield from _via_shape(region["shape_attributes"], f"{image['filename']}, region {number}", notes)


def read_via_table(text: str, notes: list[str]) -> Iterator[Outline]:
    for row in csv.DictReader(io.StringIO(text.lstrip().removeprefix("#"))):
        name = f"{row['filename']}, region {int(row['region_id']) + 1}"
        yield from _via_shape(json.loads(row["region_shape_attributes"]), name, notes)


def _via_shape(shape: dict[str, Any], name: str, notes: list[str]) -> Iterator[Outline]:
    match shape:
        case {"name": "polygon" | "polyline" as kind, "all_points_x": xs, "all_points_y": ys}:
            yield Outline(positions([*zip(xs, ys, strict=True)]), closed=kind == "polygon", name=name)
        case {"name": "rect", "x": x, "y": y, "width": width, "height": height}:
            yield Outline(_box(positions([[x, y], [x + width, y + height]])), name=name)
        case {"name": "circle" | "ellipse", "cx": x, "cy": y}:
            radii = shape["r"] if "r" in shape else [shape["rx"], shape["ry"]]
            turned = (_CIRCLE * radii) @ [1, 1j] * np.exp(1j * shape.get("theta", 0))
            yield Outline(np.column_stack([turned.real + x, turned.imag + y]), name=name)
        case {"name": kind} if kind != "point":
            notes.append(f"leaving out {name[:80]}, which is incomplete or of an unknown shape.")
