"""Outlines from SVG drawings, in the units of the viewBox."""

import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree

import numpy as np
from svgelements import SVG, Close, Linear, Move, PathSegment
from svgelements import Shape as Element

from ...errors import InputError
from ...geometry.arrays import Array
from ..outline import READ_OPEN, Outline, Reading, Shape, check_size, gather
from .svg_document import SIZES, prepare

_EDGES = 256  # about so many edges follow an outline that is curved all along


def read_svg(text: str, reading: Reading) -> Iterator[Outline]:
    source = io.StringIO(ElementTree.tostring(prepare(text, reading), encoding="unicode"))
    drawing = SVG.parse(source, reify=False, on_error="raise")
    shapes = [shape for shape in drawing.elements() if isinstance(shape, Element)]
    outlines = gather(outline for shape in filter(_is_drawn, shapes) for outline in _outlines(shape))
    if not outlines:
        raise InputError(
            "there is no visible outline in it. Give the shape a fill or a stroke, and turn text and "
            f"bitmaps into paths. {READ_OPEN if reading.closed else ''}".rstrip()
        )
    yield from outlines


def _is_drawn(shape: Element) -> bool:
    is_hidden = shape.values.get("visibility") in ("hidden", "collapse") or _is_zero(shape, "opacity")
    sizes = (str(shape.values.get(size)).lstrip() for size in SIZES.get(shape.values["tag"], ()))
    if is_hidden or any(size.startswith("-") for size in sizes):
        return False
    return _paints(shape, "fill") or _paints(shape, "stroke")


def _paints(shape: Element, part: str) -> bool:
    """Whether the "fill" or the "stroke" has a colour that can be seen."""
    colour = getattr(shape, part)
    if colour is None or colour.value is None or str(shape.values.get(part)).lower() == "none":
        return False
    if part == "stroke" and _is_zero(shape, "stroke-width"):
        return False
    return colour.alpha != 0 and not _is_zero(shape, f"{part}-opacity")


def _is_zero(shape: Element, name: str) -> bool:
    return bool(re.fullmatch(r"\s*[0.]+\s*[a-z%]*\s*", str(shape.values.get(name))))


def _outlines(shape: Element) -> Iterator[Outline]:
    """The shape's subpaths. They are sampled before the transform, so that a sheared arc stays exact."""
    matrix = shape.transform
    linear, shift = np.array([[matrix.a, matrix.b], [matrix.c, matrix.d]]), np.array([matrix.e, matrix.f])
    subpaths: list[list[PathSegment]] = [[]]
    for segment in shape.segments(transformed=False):
        if not isinstance(segment, Move):
            subpaths[-1].append(segment)
        if isinstance(segment, Move | Close):
            subpaths.append([])
    unclosed = None if _paints(shape, "fill") else False  # a fill closes a path for the eye
    whole = Shape(counts_direction=_paints(shape, "fill") and shape.values.get("fill-rule") != "evenodd")
    for segments in filter(None, subpaths):
        closed = isinstance(segments[-1], Close)
        points = _flatten(segments)[: -1 if closed else None]
        gap = np.abs(points[-1] - points[0]).max()
        if len(points) > 3 and gap <= 1e-2 * np.abs(points[-1] - points[-2]).max():
            points, closed = points[:-1], True  # relative commands add up their rounding
        outline = Outline(
            points @ linear + shift, closed=closed or unclosed, name=shape.id or "", shape=whole
        )
        if _paints(shape, "stroke") or outline.encloses():
            yield outline


def _flatten(segments: list[PathSegment]) -> Array:
    """Points along the segments: the ends of straight ones, and more where they bend or are long."""
    probes = {
        k: np.asarray(segment.npoint(np.linspace(0, 1, 9)), dtype=float) @ [1, 1j]
        for k, segment in enumerate(segments)
        if not isinstance(segment, Linear)
    }
    length = sum(np.abs(np.diff(probe)).sum() for probe in probes.values())
    length += sum(abs(segment.end - segment.start) for segment in segments if isinstance(segment, Linear))
    points = [(segments[0].start.x, segments[0].start.y)]
    for k, segment in enumerate(segments):
        if k in probes and length:
            steps = np.diff(probes[k])
            turn = np.abs(np.angle(steps[1:] * steps[:-1].conj())).sum()
            edges = max(round(_EDGES * np.abs(steps).sum() / length), int(np.ceil(turn / 0.1)), 1)
            points += np.asarray(segment.npoint(np.arange(edges) / edges))[1:].tolist()
            check_size(len(points))
        points.append((segment.end.x, segment.end.y))
    return np.array(points, dtype=float)
