"""Outlines from SVG drawings, in the units of the viewBox."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..curve import Array
from ..errors import InputError
from .outline import Outline, check_size, gather, refusing

_ELEMENTS = 100_000  # with every <use> expanded, as are the characters
_CHARACTERS = 2**25
_EDGES = 256  # about so many edges follow an outline that is curved all along
_SHAPES = {"path", "rect", "circle", "ellipse", "polygon", "polyline"}
_KEPT = {*_SHAPES, "svg", "g", "a", "switch", "defs", "symbol", "use", "style"}
_DEFAULTS = {"path": {"d": ""}, **{tag: {"x": "0", "y": "0"} for tag in ("rect", "use", "svg")}}
_STRAYS = {  # what does not belong in an attribute
    "d": re.compile(r"[^\d\s,.+\-emzlhvcsqta]|(?<![\d.])e|e(?![-+]?\d)|-(?![\d.])", re.ASCII | re.IGNORECASE),
    "points": re.compile(r"[^\d\s,.+\-eE]", re.ASCII),
}
_TRANSFORMS = re.compile(r"(?:\s*+(?:matrix|translate|scale|rotate|skew)[XY]?\s*+\([^()]++\)[\s,]*+)*+|none")


def read_svg(text: str) -> list[Outline]:
    import svgelements

    with refusing("SVG"):
        source = io.StringIO(ElementTree.tostring(_prepare(text), encoding="unicode"))
        drawing = svgelements.SVG.parse(source, reify=False, on_error="raise")
        shapes = [shape for shape in drawing.elements() if isinstance(shape, svgelements.Shape)]
        shapes = [shape for shape in shapes if shape.values.get("visibility") not in ("hidden", "collapse")]
        outlines = gather(outline for shape in shapes for outline in _outlines(shape))
    if not outlines:
        raise InputError(
            "there is no visible outline in it. Turn text, bitmaps and strokes into closed paths."
        )
    return outlines


def _prepare(text: str) -> ElementTree.Element:
    """The document cut down to what is drawn, and checked for what svgelements would pass over."""
    for entity in re.finditer(r"""<!ENTITY(\s++\S++\s++("[^"&<]{0,200}"|'[^'&<]{0,200}'))?""", text):
        if not entity[1] or text.count("&") > _ELEMENTS:  # Illustrator names its namespaces by short entities
            raise InputError(
                "it declares XML entities that are long, nested or external. Save it as plain SVG."
            )
    if text.count("<") > 4 * _ELEMENTS:
        raise _too_large()
    root = ElementTree.fromstring(text.lstrip())
    for element in root.iter():
        element.tag = element.tag.removeprefix("{http://www.w3.org/2000/svg}")
    if root.tag != "svg":
        raise InputError("this is XML but not SVG. Save the outline as SVG, or its points as a table.")
    for element in root.iter():
        element[:] = [child for child in element if child.tag in _KEPT]
        _check_attributes(element)
    _check_expansion(root)
    for parent in list(root.iter()):  # a symbol is drawn only where it is used
        for k, child in enumerate(parent):
            if child.tag == "symbol" and parent.tag != "defs":
                parent[k] = ElementTree.Element("defs")
                parent[k].append(child)
    for name in ("x", "y", "width", "height"):
        root.attrib.pop(name, None)
    if box := root.attrib.pop("viewBox", "").replace(",", " ").split():
        root.attrib.update(width=box[2], height=box[3], viewBox=f"0 0 {box[2]} {box[3]}")  # maps nothing
    return root


def _check_attributes(element: ElementTree.Element) -> None:
    """Refuse what svgelements would stop at without a word, and spell out what it would get wrong."""
    for name in _STRAYS.keys() & element.attrib.keys():
        if stray := _STRAYS[name].search(element.attrib[name]):
            raise ValueError(f"<{element.tag}> has {stray[0]!r} in its attribute {name}")
        element.set(name, re.sub(r"(?<=\d)\.(?!\d)", "", element.attrib[name]))  # "1." ends its parsing
    if len(re.findall(r"(?:\d*+\.\d++|\d++)(?:[eE][-+]?\d++)?", element.get("points", ""))) % 2:
        raise ValueError(f"<{element.tag}> has an odd number of coordinates")
    if not _TRANSFORMS.fullmatch(transform := element.get("transform", "").strip()):
        raise ValueError(f"cannot read the transform {transform[:60]!r}")
    if element.tag == "svg" and "viewBox" not in element.attrib:
        shift = f"translate({element.attrib.pop('x', 0)} {element.attrib.pop('y', 0)})"
        element.set("transform", f"{transform} {shift}")
    for name, value in _DEFAULTS.get(element.tag, {}).items():
        element.attrib.setdefault(name, value)  # else the parent's value is taken


def _check_expansion(root: ElementTree.Element) -> None:
    """Walk the document with every <use> expanded, as far as the limits."""
    by_id = {f"#{element.get('id')}": element for element in root.iter() if "id" in element.attrib}
    waiting, elements, characters = [root], 1, 0
    while waiting:
        element = waiting.pop()
        children = list(element)
        if element.tag == "use":
            children += _targets(element, by_id)
        waiting += children
        elements += len(children)
        characters += sum(map(len, element.attrib.values()))
        if elements > _ELEMENTS or characters > _CHARACTERS:
            raise _too_large()


def _targets(use: ElementTree.Element, by_id: dict[str, ElementTree.Element]) -> list[ElementTree.Element]:
    link = use.get("href", use.get("{http://www.w3.org/1999/xlink}href", "#"))
    if not link.startswith("#"):
        raise InputError("a <use> refers to another file, which is never opened. Embed that shape.")
    if link in by_id and by_id[link].tag == "symbol" and "viewBox" in by_id[link].attrib:
        raise InputError("it uses a <symbol> with a viewBox. In Inkscape, unlink the clone, and save again.")
    return [by_id[link]] if link in by_id else []


def _too_large() -> InputError:
    return InputError(
        f"with every <use> expanded, it passes the limit of {_ELEMENTS:,} elements or {_CHARACTERS:,} "
        "characters. Save the one outline that you need."
    )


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
            points += map(tuple, segment.npoint(np.arange(1, edges) / edges) if edges > 1 else ())
            check_size(len(points))
        points.append((segment.end.x, segment.end.y))
    return np.array(points, dtype=float)
