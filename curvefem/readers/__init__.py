"""Curves from files: tables, masks, annotations, arrays, meshes, drawings and maps."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Literal

import numpy as np

from .. import progress
from ..errors import InputError, warn
from ..geometry.curve import Curve
from ..geometry.network import Border, Network
from .outline import CHOOSE_A_PAGE, READ_OPEN, Outline, Reading, gather
from .pixels import pixel_size

__all__ = ["pixel_size", "read_curve", "read_curves", "read_network", "read_outlines"]


def read_curve(
    path: str | Path,
    *,
    outline: int | None = None,
    columns: Sequence[str | int] | None = None,
    closed: bool = True,
    scale: float | Sequence[float] | None = None,
    page: int | None = None,
    labels: str | int | None = None,
    boundary_value: int | None = None,
) -> Curve:
    """The closed curve in a file, or with `closed=False` the open one.

    `outline` chooses among several, from 1 in the file's order. The default is the closed one with the
    largest area, or the longest open one.
    `columns` gives the x and y columns of a table or an array, by name or by number from 1.
    `scale` multiplies the coordinates, as by the size of a pixel: one number, or two for x and y.
    `page` chooses one of a stack, from 1; −1 is the last.
    `labels` names the array, column or cell tag that holds the labels, where several could.
    `boundary_value` is the value of an image that marks boundaries.
    """
    reading = Reading(columns, closed, scale, False, page, labels, boundary_value)
    return survey(Path(path), outline, reading)[0]


def read_curves(
    path: str | Path,
    outlines: Literal["all"] | Iterable[int] = "all",
    *,
    columns: Sequence[str | int] | None = None,
    closed: bool = True,
    scale: float | Sequence[float] | None = None,
    page: int | None = None,
    labels: str | int | None = None,
    boundary_value: int | None = None,
) -> list[Curve]:
    """All outlines in a file, or those with the listed numbers. The options are those of `read_curve`.

    A closed curve has its region on the left: outer outlines run counter-clockwise, and a `hole` clockwise.
    The holes in a mask have no numbers. Those of the chosen regions come at the end of the list.
    """
    from .holes import oriented  # Shapely loads only when it is needed

    reading = Reading(columns, closed, scale, False, page, labels, boundary_value)
    with _opened(Path(path), reading) as found:
        numbers = _numbers(outlines, len(found))
        found = oriented(found) if closed else found
        chosen = {number: found[number - 1] for number in numbers}
        holes = (Outline(ring, hole=True).turned(True) for each in chosen.values() for ring in each.holes)
        curves = [each.curve(closed) for each in gather([*chosen.values(), *holes])]
        if (pages := len({each.page for each in chosen.values()})) > 1:
            reading.notes.append(
                f"the outlines come from {pages} pages, which now lie on top of each other. {CHOOSE_A_PAGE}"
            )
        reading.notes += _summary(chosen, curves)
    return curves


def read_network(
    path: str | Path,
    *,
    border: Border = None,
    columns: Sequence[str | int] | None = None,
    scale: float | Sequence[float] | None = None,
    page: int | None = None,
    labels: str | int | None = None,
    boundary_value: int | None = None,
) -> Network:
    """The network in a label image, or of polygons that share edges, or of lines that share ends.

    By default an image's own edge is a wall, and all else moves. With `border="wall"` the outer boundary is
    one, and with "free" there is none. The other options are those of `read_curve`.
    """
    reading = Reading(columns, False, scale, True, page, labels, boundary_value)
    return survey_network(Path(path), border, reading)


def survey_network(path: Path, border: Border, reading: Reading) -> Network:
    from ..geometry.networks.joining import checked_border
    from .networks import network_in

    checked = checked_border(border)
    with _naming(path, reading):
        return network_in(path, checked, reading)


def read_outlines(path: str | Path, *, outline: int | None = None, **settings: Any) -> tuple[Curve, int]:
    """The curve that `read_curve` gives with these arguments, and the number of outlines in the file."""
    curve, found = survey(Path(path), outline, Reading(**settings))
    return curve, len(found)


def survey(path: Path, outline: int | None, reading: Reading) -> tuple[Curve, list[Outline]]:
    """The chosen curve, and all the outlines that `outline` may choose from."""
    with _opened(path, reading) as found:
        number = _default(found, reading) if outline is None else _number(outline, len(found), "outline")
        chosen = found[number - 1]
        curve = replace(chosen, hole=False).curve(reading.closed)  # alone, it bounds what is within
        reading.notes += chosen.doubts(curve)
        if chosen.holes:
            reading.notes.append(f"{chosen.name} has holes, which count as inside its outline.")
    return curve, found


@contextmanager
def _opened(path: Path, reading: Reading) -> Iterator[list[Outline]]:
    """The numbered outlines."""
    from .formats import read_file  # a run from formulas does not wait for the readers to load

    with _naming(path, reading):
        found = [each.scaled(reading.factors).cleaned() for each in read_file(path, reading)]
        yield _rings(found, reading) if reading.closed else _lines(found, reading)


@contextmanager
def _naming(path: Path, reading: Reading) -> Iterator[None]:
    """A refusal in the block gets the file's name; after it, notes become warnings."""
    progress.begin("reading")
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError as error:
        raise type(error)(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it. Save fewer points.") from None
    for note in dict.fromkeys(reading.notes):
        warn(f"{path}: {note}")


def _rings(outlines: list[Outline], reading: Reading) -> list[Outline]:
    """The outlines that enclose something. Open lines count only where there is nothing closed."""
    found = [each for each in outlines if each.encloses()]
    if not outlines and reading.notes:
        raise InputError(f"there is no outline in it after {reading.notes[-1]}")
    if not found:
        raise InputError(
            "there is no outline in it. A closed curve needs at least 3 points that are not on one line. "
            + READ_OPEN
        )
    rings = [each for each in found if each.closed is not False]
    if 0 < len(rings) < len(found):
        reading.notes.append(f"leaving out open lines ({len(found) - len(rings)}). {READ_OPEN}")
    return rings or found


def _lines(outlines: list[Outline], reading: Reading) -> list[Outline]:
    """The outlines that have two ends."""
    found = [each for each in outlines if len(each.points) >= 2]
    lines = [each for each in found if not each.closed]
    if not found:
        raise InputError("there is no line in it. An open curve needs at least 2 different points.")
    if not lines:
        raise InputError(
            "there is no open line in it: every outline ends where it starts. "
            "Leave out `closed = false` or --open, or cut the outline open."
        )
    if len(lines) < len(found):
        reading.notes.append(f"leaving out closed outlines ({len(found) - len(lines)}).")
    return lines


def _default(found: list[Outline], reading: Reading) -> int:
    best = int(np.argmax([each.area if reading.closed else each.length(False) for each in found]))
    if len(found) > 1:
        which = "largest" if reading.closed else "longest"
        name = f" ({found[best].name})" if found[best].name else ""
        reading.notes.append(
            f"there are {len(found)} outlines; taking the {which}, number {best + 1}{name}. "
            'Choose with `outline = K` under [curve], or with --outline K. `outlines = "all"` takes all.'
        )
    return best + 1


def _number(number: object, count: int, setting: str) -> int:
    if isinstance(number, bool) or not isinstance(number, Integral) or not 1 <= int(number) <= count:
        choices = f"from 1 to {count}" if count > 1 else "1, the only one"
        wanted = "a number" if setting == "outline" else "a list of numbers"
        raise InputError(f"there is no outline {number!r}. Set `{setting}` to {wanted}: {choices}.")
    return int(number)


def _numbers(outlines: Any, count: int) -> Sequence[int]:
    if isinstance(outlines, str) and outlines == "all":
        return range(1, count + 1)
    is_list = np.iterable(outlines) and not isinstance(outlines, str | bytes)
    numbers = [_number(each, count, "outlines") for each in outlines] if is_list else []
    if not numbers or len(set(numbers)) < len(numbers):
        raise InputError(f'`outlines` must be "all" or a list of different numbers, not {outlines!r:.60}.')
    return numbers


def _summary(chosen: dict[int, Outline], curves: list[Curve]) -> Iterator[str]:
    """One warning for each kind of doubt, with the numbers of the outlines that it concerns."""
    kinds: dict[str, dict[int, str]] = {}
    for (number, outline), curve in zip(chosen.items(), curves, strict=False):
        for doubt in outline.doubts(curve):
            kinds.setdefault(doubt.removeprefix(outline.name), {})[number] = doubt
    for doubts in kinds.values():
        first, *others = doubts
        listed = ", ".join(map(str, others[:10])) + (", …" if others[10:] else "")
        yield f"outline {first}: {doubts[first]}" + (
            f" Likewise {len(others)} more: {listed}." if others else ""
        )
