"""Checks on an SVG document before svgelements sees it."""

import math
import re
from itertools import islice
from xml.etree import ElementTree

from ...errors import InputError
from ..outline import Reading, parse_xml

_ELEMENTS = 100_000  # these limits hold with every <use> expanded
_DRAWN = 15_000
_NUMBERS = 1_000_000
_CHARACTERS = 2**25
_SHAPES = {"path", "rect", "circle", "ellipse", "polygon", "polyline", "line"}
_KEPT = {*_SHAPES, "svg", "g", "a", "switch", "defs", "symbol", "use", "style"}
SIZES = {"rect": ("width", "height"), "circle": ("r",), "ellipse": ("rx", "ry")}
_PLACES = dict.fromkeys(["circle", "ellipse"], ("cx", "cy"))
_PLACES |= dict.fromkeys(["rect", "use", "svg"], ("x", "y"))
_PLAIN_SELECTOR = re.compile(r"\*|#[\w-]++|[a-z]*+(?:\.[\w-]++)?")  # the only ones that svgelements applies
_VISIBILITY = re.compile(r"(?<![\w-])(?:fill|stroke|display|visibility|opacity|transform)\s*+:")
_STRAYS = {  # what does not belong in an attribute
    "d": re.compile(r"[^\d\s,.+\-emzlhvcsqta]|(?<![\d.])e|e(?![-+]?\d)|-(?![\d.])", re.ASCII | re.IGNORECASE),
    "points": re.compile(r"[^\d\s,.+\-eE]", re.ASCII),
}
_NUMBER = re.compile(r"(?:\d*+\.\d++|\d++)(?:[eE][-+]?\d++)?")
_TRANSFORMS = re.compile(r"(?:\s*+(?:matrix|translate|scale|rotate|skew)[XY]?\s*+\([^()]++\)[\s,]*+)*+|none")
# T after a cubic segment, and S after a quadratic one, reflect no control point, but svgelements does.
_MIXED_CURVES = re.compile(r"[cs][\d\s,.+\-e]*+(?=t)|[qt][\d\s,.+\-e]*+(?=s)", re.IGNORECASE)
_ACROSS = ("x", "x1", "x2", "cx", "rx", "width")
_DOWN = ("y", "y1", "y2", "cy", "ry", "height")
_STYLED_PERCENTAGE = re.compile(rf"(?<![\w-])(?:{'|'.join(_ACROSS + _DOWN)}|r|transform)\s*+:[^;:}}%]*+%")
_PERCENTAGE = (
    "has a length in percent. That is read only in attributes, and needs one <svg> with a viewBox. "
    "Write it as a number, or convert the shape to a path in Inkscape."
)
_TOO_LARGE = (
    f"with every <use> expanded, it passes the limit of {_ELEMENTS:,} elements, {_DRAWN:,} shapes, "
    f"{_NUMBERS:,} numbers or {_CHARACTERS:,} characters. Save the one outline that you need."
)


def prepare(text: str, reading: Reading) -> ElementTree.Element:
    """The document cut down to what is drawn, and checked for what svgelements would pass over."""
    if text.count("<") > 4 * _ELEMENTS:
        raise InputError(_TOO_LARGE)
    root = parse_xml(text)
    for element in root.iter():
        element.tag = element.tag.removeprefix("{http://www.w3.org/2000/svg}")
    if root.tag != "svg":
        raise InputError("this is XML but not SVG. Save the outline as SVG, or its points as a table.")
    kept = _KEPT - {"line"} if reading.closed else _KEPT
    for element in root.iter():
        element[:] = [child for child in element if child.tag in kept]
    css = _style_sheet("\n".join(style.text or "" for style in root.iter("style")), reading.notes)
    _resolve_percentages(root)
    for element in root.iter():
        element.text = None
        _check_attributes(element)
    root.insert(0, ElementTree.Element("style"))  # svgelements applies rules only to what follows them
    root[0].text = css
    _check_expansion(root)
    for parent in list(root.iter()):  # a symbol is drawn only where it is used
        for k, child in enumerate(parent):
            if child.tag == "symbol" and parent.tag != "defs":
                parent[k] = ElementTree.Element("defs")
                parent[k].append(child)
    if box := root.attrib.pop("viewBox", "").replace(",", " ").split():
        root.attrib.update(width=box[2], height=box[3], viewBox=f"0 0 {box[2]} {box[3]}")  # maps nothing
    return root


def _resolve_percentages(root: ElementTree.Element) -> None:
    """Write lengths such as "50%" in the drawing's units. svgelements refers some to the wrong side."""
    size = root.get("viewBox", "").replace(",", " ").split()[2:]
    size = size or [root.get(side, "").removesuffix("px") for side in ("width", "height")]
    for name in ("x", "y", "width", "height"):
        root.attrib.pop(name, None)
    is_known = all(map(_NUMBER.fullmatch, size)) and root.find(".//svg") is None
    for element in root.iter():
        names = [name for name in (*_ACROSS, *_DOWN, "r") if "%" in element.get(name, "")]
        is_styled = element is not root and _STYLED_PERCENTAGE.search(element.get("style", ""))
        if (names and not is_known) or is_styled or "%" in element.get("transform", ""):
            raise InputError(f"<{element.tag}> {_PERCENTAGE}")
        for name in names:
            width, height = map(float, size)
            diagonal = math.hypot(width, height) / 2**0.5
            whole = width if name in _ACROSS else height if name in _DOWN else diagonal
            element.set(name, repr(float(element.attrib[name].replace("%", "")) * whole / 100))


def _check_attributes(element: ElementTree.Element) -> None:
    """Refuse what svgelements would stop at without a word, and spell out what it would get wrong."""
    for name in _STRAYS.keys() & element.attrib.keys():
        if stray := _STRAYS[name].search(element.attrib[name]):
            raise ValueError(f"<{element.tag}> has {stray[0]!r} in its attribute {name}")
        element.set(name, re.sub(r"(?<=\d)\.(?!\d)", "", element.attrib[name]))  # "1." ends its parsing
    if "d" in element.attrib:
        element.set("d", _MIXED_CURVES.sub(r"\g<0> l0 0", element.attrib["d"]))
    if _count_numbers(element.get("points", "")) % 2:
        raise ValueError(f"<{element.tag}> has an odd number of coordinates")
    if not _TRANSFORMS.fullmatch(transform := element.get("transform", "").strip()):
        raise ValueError(f"cannot read the transform {transform[:60]!r}")
    if element.tag == "svg" and "viewBox" not in element.attrib:
        shift = f"translate({element.attrib.pop('x', 0)} {element.attrib.pop('y', 0)})"
        element.set("transform", f"{transform} {shift}")
    if element.tag == "ellipse" and (radius := element.get("rx", element.get("ry"))):
        element.attrib = {"rx": radius, "ry": radius, **element.attrib}
    for name in (*_PLACES.get(element.tag, ()), *SIZES.get(element.tag, ())):
        element.attrib.setdefault(name, "0")  # else svgelements takes the parent's value, or its own
    if element.tag == "path":
        element.attrib.setdefault("d", "")
    element.attrib = {name: v.replace("!important", "") for name, v in element.items() if v != "inherit"}


def _count_numbers(text: str) -> int:
    count = sum(1 for _ in islice(_NUMBER.finditer(text), _NUMBERS + 1))
    if count > _NUMBERS:
        raise InputError(_TOO_LARGE)
    return count


def _style_sheet(css: str, notes: list[str]) -> str:
    """The complete rules of a style sheet. On other text svgelements takes quadratic time."""
    css = re.sub(r"(?s)/\*.*?(?:\*/|$)|url\([^)]*+\)?|!important", "", css)
    rules = [rule.split("{")[-2:] for rule in css.split("}")[:-1]]
    rules = [rule for rule in rules if len(rule) == 2 and all(map(str.strip, rule))]
    for selectors, body in rules:
        if _STYLED_PERCENTAGE.search(body) and selectors.strip() != "svg":
            raise InputError(f"the style sheet {_PERCENTAGE}")
        is_plain = all(_PLAIN_SELECTOR.fullmatch(each.strip()) for each in selectors.split(","))
        if _VISIBILITY.search(body) and not is_plain and ":hover" not in selectors:
            notes.append(
                "style rules that select by more than a tag, a class or an id are ignored. "
                "Check that the outline is the one that is drawn."
            )
    return "\n".join(f"{selectors}{{{body};}}" for selectors, body in rules)


def _check_expansion(root: ElementTree.Element) -> None:
    """Walk the document with every <use> expanded, as far as the limits."""
    by_id = {f"#{element.get('id')}": element for element in root.iter() if "id" in element.attrib}
    waiting, elements, drawn, numbers, characters = [root], 1, 0, 0, 0
    while waiting:
        element = waiting.pop()
        children = [*element, *_targets(element, by_id)] if element.tag == "use" else list(element)
        waiting += children
        elements += len(children)
        characters += sum(map(len, element.attrib.values()))
        drawn += element.tag in _SHAPES
        numbers += _count_numbers(element.get("d") or element.get("points", ""))
        if elements > _ELEMENTS or drawn > _DRAWN or numbers > _NUMBERS or characters > _CHARACTERS:
            raise InputError(_TOO_LARGE)


def _targets(use: ElementTree.Element, by_id: dict[str, ElementTree.Element]) -> list[ElementTree.Element]:
    link = use.get("href", use.get("{http://www.w3.org/1999/xlink}href", "#"))
    if not link.startswith("#"):
        raise InputError("a <use> refers to another file, which is never opened. Embed that shape.")
    if link in by_id and by_id[link].tag == "symbol" and "viewBox" in by_id[link].attrib:
        raise InputError("it uses a <symbol> with a viewBox. In Inkscape, unlink the clone, and save again.")
    return [by_id[link]] if link in by_id else []
