"""Curves from files: tables, masks, annotations, arrays, meshes, drawings and maps."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, warn
from ..geometry.curve import Curve
from .outline import READ_OPEN, Outline, Reading
from .pixels import pixel_size

__all__ = ["pixel_size", "read_curve", "read_outlines"]


def read_curve(
    path: str | Path,
    *,
    outline: int | None = None,
    columns: Sequence[str | int] | None = None,
    closed: bool = True,
    scale: float | Sequence[float] | None = None,
) -> Curve:
    """The closed curve in a file, or with `closed=False` the open one.

    `outline` chooses among several, from 1 in the file's order. The default is the closed one with the
    largest area, or the longest open one.
    `columns` gives the x and y columns of a table or an array, by name or by number from 1.
    `scale` multiplies the coordinates, as by the size of a pixel: one number, or two for x and y.
    """
    return survey(Path(path), outline, Reading(columns, closed, scale))[0]


def read_outlines(path: str | Path, *, outline: int | None = None, **settings: Any) -> tuple[Curve, int]:
    """The curve that `read_curve` gives with these arguments, and the number of outlines in the file."""
    curve, found = survey(Path(path), outline, Reading(**settings))
    return curve, len(found)


def survey(path: Path, outline: int | None, reading: Reading) -> tuple[Curve, list[Outline]]:
    """The chosen curve, and all the outlines that `outline` may choose from."""
    from .formats import read_file  # a run from formulas does not wait for the readers to load

    scale = 1.0 if reading.scale is None else np.asarray(reading.scale, dtype=float)
    try:
        with np.errstate(all="ignore"):
            found = [replace(each, points=each.points * scale).cleaned() for each in read_file(path, reading)]
            found = _rings(found, reading) if reading.closed else _lines(found, reading)
            chosen = _choose(found, outline, reading)
            curve = chosen.curve(reading.closed)
            doubts = list(chosen.doubts(curve))
    except InputError as error:
        raise type(error)(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it. Save fewer points.") from None
    for note in dict.fromkeys([*reading.notes, *doubts]):
        warn(f"{path}: {note}")
    return curve, found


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


def _choose(found: list[Outline], number: int | None, reading: Reading) -> Outline:
    if number is None:
        best = int(np.argmax([each.area if reading.closed else each.length(False) for each in found]))
        if len(found) > 1:
            which = "largest" if reading.closed else "longest"
            name = f" ({found[best].name})" if found[best].name else ""
            reading.notes.append(
                f"there are {len(found)} outlines; taking the {which}, number {best + 1}{name}. "
                "Choose with `outline = K` under [curve], or with --outline K."
            )
        return found[best]
    if isinstance(number, bool) or not isinstance(number, Integral) or not 1 <= number <= len(found):
        choices = f"from 1 to {len(found)}" if len(found) > 1 else "1, the only one"
        raise InputError(f"there is no outline {number!r}. Set `outline` to a number: {choices}.")
    return found[number - 1]
