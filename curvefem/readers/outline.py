"""An outline as a reader finds it, and what all formats do to it."""

import keyword
import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, count
from numbers import Integral, Real
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from .. import limits
from ..errors import InputError
from ..geometry.arrays import Array
from ..geometry.crossings import find_crossing
from ..geometry.curve import Curve

OUTLINES = 100_000
UNITS = re.compile(r"\([^()]*\)|\[[^\[\]]*\]")
Indices = NDArray[np.int64]

_NO_COORDINATE = "a coordinate is missing, infinite or beyond 1e150. Correct or remove that point."
_WIDE_GAP = 4  # times the longest edge: a list of points whose ends lie further apart looks open
READ_OPEN = "For an open curve, set `closed = false` under [curve], or give --open."
CHOOSE_A_PAGE = "Choose one with `page = K` under [curve], or with --page K."
_USES = {
    "columns": "tables and .npy arrays",
    "page": "images and maps of labels",
    "boundary_value": "images and maps of labels",
    "labels": "maps of labels in tables, archives and grids, and for networks of a mesh's cells",
}


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and abs(int(value)) < 2**63


@dataclass
class Reading:
    """What the user asks of a file, and the notes that the readers add, which become warnings."""

    columns: Sequence[str | int] | None = None
    closed: bool = True
    scale: float | Sequence[float] | None = None
    network: bool = False
    page: int | None = None
    labels: str | int | None = None
    boundary_value: int | None = None
    for_a_run: bool = False  # and not only for a look at the file
    notes: list[str] = field(default_factory=list)
    pixel: tuple[float, float, str] | None = None  # the width, height and unit that the file declares

    def __post_init__(self) -> None:
        if not isinstance(self.closed, bool | np.bool_):
            raise InputError(f"`closed` must be True or False, not {self.closed!r}.")
        factors = np.array(1 if self.scale is None else self.scale, dtype=object)
        are_valid = (isinstance(k, Real) and k is not True and not k <= 0 and k < 1e100 for k in factors.flat)
        if factors.shape not in ((), (2,)) or not all(are_valid):
            raise InputError(f"`scale` must be a number above 0, or two for x and y, not {self.scale!r:.60}.")
        for key in "page", "boundary_value":
            if not _is_whole(value := getattr(self, key)) and value is not None:
                raise InputError(f"`{key}` must be a whole number, not {value!r:.60}.")
        if not isinstance(self.labels, str | None) and not _is_whole(self.labels):
            raise InputError(f"`labels` must be a name, or a column's number, not {self.labels!r:.60}.")

    def refuse(self, *keys: str, of: str) -> None:
        """Those of the keys that are set, since this kind of file has no use for them."""
        for key in keys:
            if getattr(self, key) is not None:
                raise InputError(f"`{key}` is for {_USES[key]} only. Leave it out for {of}.")

    @property
    def wants_a_map(self) -> bool:
        """Whether an array or a table is more likely a map of labels than a list of points."""
        return self.network or (self.page, self.labels, self.boundary_value) != (None, None, None)

    @property
    def factors(self) -> Array:
        return np.asarray(1 if self.scale is None else self.scale, dtype=float)


@dataclass(eq=False)
class Shape:
    """What several rings bound together, so that one inside another may be a hole."""

    counts_direction: bool = False  # a hole must run against the ring around it, as by SVG's rule "nonzero"


@dataclass(frozen=True)
class Outline:
    """Points of shape (N, 2), with data at each."""

    points: Array
    columns: dict[str, Array] = field(default_factory=dict)
    closed: bool | None = True  # None if the file does not say
    listed: bool = False  # nothing but their order in a list connects the points
    name: str = ""  # what the file calls it
    remarks: tuple[str, ...] = ()  # warnings that matter only if this outline is chosen
    shape: Shape | None = None
    holes: tuple[Array, ...] = ()  # those that do not count as outlines, as in a mask
    hole: bool = False  # whether it is one itself
    sides: tuple[int, int] | None = None  # the regions to its left and right, in a frame of a network
    page: str = ""  # the name of the one that it lies on, in a stack

    def scaled(self, scale: Array) -> "Outline":
        return replace(self, points=self.points * scale, holes=tuple(ring * scale for ring in self.holes))

    def turned(self, clockwise: bool) -> "Outline":
        """The ring in this direction, from the same first point."""
        return self if (self.signed_area < 0) == clockwise else self.take(-np.arange(len(self.points)))

    def cleaned(self) -> "Outline":
        """Without consecutive duplicates, and without the first point repeated at the end."""
        if not len(points := self.points):
            return self
        if not (np.abs(points) < 1e150).all():
            raise InputError(_NO_COORDINATE)
        rows = np.flatnonzero(np.append(True, np.diff(points, axis=0).any(axis=1)))
        rounding = 4e-16 * np.abs(points).max() + 1e-14 * np.ptp(points, axis=0).max()
        first_edge = np.abs(points[rows[:2]] - points[0]).max()
        closed = self.closed
        while len(rows) > 1:
            gap, last_edge = np.abs(points[rows[-1]] - points[[0, rows[-2]]]).max(axis=1)
            if gap > max(rounding, 1e-4 * min(first_edge, last_edge)):  # the second for single precision
                break
            rows, closed = rows[:-1], True
        return replace(self.take(rows), closed=closed)

    def take(self, rows: np.ndarray | slice) -> "Outline":
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, points=self.points[rows], columns=columns)

    def encloses(self) -> bool:
        """Whether there are three points that are not on one line."""
        if len(self.points) < 3:
            return False
        rays = (self.points - self.points[0]) @ [1, 1j]
        return bool(np.abs((rays / rays[np.abs(rays).argmax()]).imag).max() > 1e-14)

    @property
    def signed_area(self) -> float:
        x, y = (self.points - self.points[0]).T
        return float(x[:-1] @ y[1:] - y[:-1] @ x[1:]) / 2

    @property
    def area(self) -> float:
        return abs(self.signed_area)

    def length(self, closed: bool) -> float:
        edges = np.hypot(*(np.roll(self.points, -1, axis=0) - self.points).T)
        return float(edges.sum() if closed else edges[:-1].sum())

    def curve(self, closed: bool) -> Curve:
        if len(self.points) > 2:
            return Curve(self.points, columns=self.columns, closed=closed, hole=self.hole)
        columns = {name: np.linspace(first, last, 3) for name, (first, last) in self.columns.items()}
        return Curve(np.linspace(self.points[0], self.points[1], 3), columns=columns, closed=closed)

    def doubts(self, curve: Curve) -> Iterator[str]:
        """The warnings for taking this outline as that curve."""
        yield from self.remarks
        if curve.closed and self.closed is False:
            yield f"the outline is an open line; a straight edge now joins its ends. {READ_OPEN}"
        if not self.listed:
            return
        gap = curve.edge_lengths[-1] / curve.edge_lengths[:-1].max()
        if _out_of_order(curve):
            yield (
                "the points seem to be out of order, or to belong to several outlines. "
                "They are joined as listed, so list them in their order along the curve."
            )
        elif curve.closed and not self.closed and gap > _WIDE_GAP:
            yield (
                f"the curve looks open: the edge that now joins its ends is {gap:.0f} times as long as any "
                f"other. {READ_OPEN} If it is closed, repeat the first point at the end."
            )


def _out_of_order(curve: Curve) -> bool:
    """Whether the polygon zigzags or jumps across itself, as sorted or shuffled points do."""
    extent, lengths = np.ptp(curve.points, axis=0).max(), curve.edge_lengths
    edges = curve.edges.T @ [1, 1j]
    reversals = np.mean((edges * np.roll(edges, 1).conj()).real < 0)
    zigzags = reversals > 0.25 and (lengths.mean() > extent / 50 or curve.length > 100 * extent)
    jumps = np.sum(lengths > max(extent / 4, 5 * np.median(lengths))) > (1 if curve.closed else 0)
    return bool(zigzags or jumps) and find_crossing(curve) is not None


def gather(outlines: Iterable[Outline]) -> list[Outline]:
    """The outlines as a list. Stops as soon as they pass the limits."""
    found, points = [], 0
    for outline in outlines:
        found.append(outline)
        points += len(outline.points)
        check_size(points, len(found))
    return found


def check_size(points: int, outlines: int = 1) -> None:
    if points > limits.NODES + outlines or outlines > OUTLINES:
        raise InputError(
            f"it passes the limit of {limits.NODES:,} points or {OUTLINES:,} outlines. "
            "Save the one outline that you need, with fewer points."
        )


def share_of_area(part: float, whole: float) -> str:
    return f"{part / whole:.1%} of the network's area"


def named_columns(columns: Iterable[tuple[str, Array]]) -> dict[str, Array]:
    """The columns under distinct names that a formula can use: "Actin (a.u.)" becomes "Actin"."""
    named: dict[str, Array] = {}
    for title, values in columns:
        name = title
        if not name.isidentifier():
            name = unicodedata.normalize("NFKC", UNITS.sub(" ", title))
            name = "".join(letter if f"_{letter}".isidentifier() else " " for letter in name)
            name = "_".join(name.split())
            name = name if name.isidentifier() else f"column_{name}".rstrip("_")
        name += "_" * keyword.iskeyword(name)
        numbered = chain([name], (f"{name}_{k}" for k in count(2)))
        named[next(each for each in numbered if each not in named)] = values
    return named


def parse_xml(text: str) -> ElementTree.Element:
    for entity in re.finditer(r"""<!ENTITY(\s++\S++\s++("[^"&<]{0,200}"|'[^'&<]{0,200}'))?""", text):
        if not entity[1] or text.count("&") > OUTLINES:  # Illustrator names its namespaces by short entities
            raise InputError("it declares XML entities that are long, nested or external. Save it without.")
    return ElementTree.fromstring(text.lstrip())


@contextmanager
def logged(library: str) -> Iterator[list[logging.LogRecord]]:
    """What a library logs in the block, which would else go to standard error."""
    records: list[logging.LogRecord] = []
    logging.getLogger(library).addFilter(records.append)  # type: ignore[arg-type]  # None drops the record
    try:
        yield records
    finally:
        logging.getLogger(library).removeFilter(records.append)  # type: ignore[arg-type]


@contextmanager
def refusing(kind: str) -> Iterator[None]:
    """Turn whatever a format's library raises on a damaged file into a refusal."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        cause = (f"{error} is missing" if isinstance(error, KeyError) else str(error))[:200]
        advice = "Export it again, or save its points as a table."
        raise InputError(f"this is not valid {kind} ({cause or type(error).__name__}). {advice}") from None
