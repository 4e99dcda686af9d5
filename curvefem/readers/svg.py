"""Outlines from SVG drawings, in the units of the viewBox."""

import io
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..errors import InputError
from ..geometry.curve import Array
from .outline import Outline, check_size, gather, refusing
from .svg_document import prepare

_EDGES = 256  # about so many edges follow an outline that is curved all along


def read_svg(text: str) -> list[Outline]:
    import svgelements

    with refusing("SVG"):
        source = io.StringIO(ElementTree.tostring(prepare(text), encoding="unicode"))
        drawing = svgelements.SVG.parse(source, reify=False, on_error="raise")
        shapes = [shape for shape in drawing.elements() if isinstance(shape, svgelements.Shape)]
        shapes = [shape for shape in shapes if shape.values.get("visibility") not in ("hidden", "collapse")]
        outlines = gather(outline for shape in shapes for outline in _outlines(shape))
    if not outlines:
        raise InputError(
            "there is no visible outline in it. Turn text, bitmaps and strokes into closed paths."
        )
    return outlines


def _outlines(shape: Any) -> Iterator[Outline]:
    """The shape's subpaths. They are sampled before the transform, so that a sheared arc stays exact."""
    from svgelements import Close, Move

    matrix = shape.transform
    linear, shift = np.array([[matrix.a, matrix.b], [matrix.c, matrix.d]]), np.array([matrix.e, matrix.f])
    subpaths: list[list[Any]] = [[]]
    for segment in shape.segments(transformed=False):
        if not isinstance(segment, Move):
            subpaths[-1].append(segment)
        if isinstance(segment, Move | Close):
            subpaths.append([])
    filled = shape.fill is not None and shape.fill.value is not None
    for segments in filter(None, subpaths):
        closed = isinstance(segments[-1], Close)
        points = _flatten(segments)[: -1 if closed else None]
        gap = np.abs(points[-1] - points[0]).max()
        if len(points) > 3 and gap <= 1e-2 * np.abs(points[-1] - points[-2]).max():
            points, closed = points[:-1], True  # relative commands add up their rounding
        yield Outline(points @ linear + shift, is_open=not (closed or filled))


def _flatten(segments: list[Any]) -> Array:
    """Points along the segments: the ends of straight ones, and more where they bend or are long."""
    from svgelements import Linear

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
