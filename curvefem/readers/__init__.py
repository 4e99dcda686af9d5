"""Curves from files: tables, arrays, meshes, drawings, maps and ImageJ selections."""

from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

import numpy as np

from ..errors import InputError, warn
from ..geometry.curve import Curve
from .formats import read_file
from .outline import Outline

__all__ = ["read_curve", "read_outlines"]


def read_curve(
    path: str | Path, *, outline: int | None = None, columns: Sequence[str | int] | None = None
) -> Curve:
    """The closed curve in a file.

    `outline` chooses among several, from 1 in the file's order; the default is the largest by area.
    `columns` gives the x and y columns of a table or an array, by name or by number from 1.
    """
    return read_outlines(path, outline=outline, columns=columns)[0]


def read_outlines(
    path: str | Path, *, outline: int | None = None, columns: Sequence[str | int] | None = None
) -> tuple[Curve, int]:
    """The curve that `read_curve` gives, and the number of outlines in the file."""
    path = Path(path)
    notes: list[str] = []
    try:
        with np.errstate(all="ignore"):
            found = _usable(read_file(path, columns, notes), notes)
            chosen = _choose(found, outline, notes)
            curve = Curve(chosen.points, columns=chosen.columns)
            notes += chosen.doubts()
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it. Save fewer points.") from None
    for note in notes:
        warn(f"{path}: {note}")
    return curve, len(found)


def _usable(outlines: list[Outline], notes: list[str]) -> list[Outline]:
    """The outlines that enclose something. Open lines count only where there is nothing closed."""
    found = [each for each in map(Outline.cleaned, outlines) if each.encloses()]
    closed = [each for each in found if not each.is_open]
    if 0 < len(closed) < len(found):
        notes.append(f"leaving out open lines ({len(found) - len(closed)}). Close one to use it.")
    return closed or found


def _choose(found: list[Outline], number: int | None, notes: list[str]) -> Outline:
    if not found:
        raise InputError(
            "there is no outline in it. A curve needs at least 3 points that are not on one line."
        )
    if number is None:
        largest = int(np.argmax([each.area for each in found]))
        if len(found) > 1:
            notes.append(
                f"there are {len(found)} outlines; taking the largest, number {largest + 1}. "
                "Choose with `outline = K` under [curve], or with --outline K."
            )
        return found[largest]
    if isinstance(number, bool) or not isinstance(number, Integral) or not 1 <= number <= len(found):
        choices = f"from 1 to {len(found)}" if len(found) > 1 else "1, the only one"
        raise InputError(f"there is no outline {number!r}. Set `outline` to a number: {choices}.")
    return found[number - 1]
