"""Outlines from text tables."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...geometry.arrays import Array
from ..annotations.editors import read_napari
from ..outline import UNITS, Outline, Reading
from .cells import decimal_mark, is_missing, to_numbers
from .columns import axis, coordinates, napari_axes, outline_of
from .groups import group_rows
from .layout import Block, find_block, refuse_line


def read_table(text: str, reading: Reading) -> Iterator[Outline]:
    notes = reading.notes
    block = find_block(text, notes)
    cells = [cell for k in block.numeric for cell in block.column(k)]
    mark = decimal_mark(cells, block.lines * len(block.numeric), block.separator, notes)
    table = {k: to_numbers(block.column(k), mark) for k in block.numeric}
    pair = coordinates(table, block.names, reading)
    _check_cells(block, table, pair, notes)
    if reading.columns is None:
        notes += _varying_heights(block.names, table, pair)
    titles = [name for k, name in enumerate(block.names) if k in pair]
    if len(units := {unit[1:-1].strip() for title in titles for unit in UNITS.findall(title)[:1]}) > 1:
        notes.append(f"x and y have different units ({', '.join(sorted(units))}), which are not converted.")
    outline = outline_of(table, block.names, pair, reading.closed)
    others = {k: values for k, values in table.items() if k not in pair}
    names = [name.lower() for name in block.names]
    if not names and block.width == 2 and (airfoil := _without_counts(block, outline)):
        yield airfoil
    elif "index" in names and "shape-type" in names:
        indices, kinds = block.column(names.index("index")), block.column(names.index("shape-type"))
        axes = [others[k] for k in napari_axes(names) if k in others]
        yield from read_napari(indices, kinds, outline.points, axes)
    else:
        for name, rows in group_rows(block, others, outline.points, reading):
            yield replace(outline.take(rows), name=name)


def _check_cells(block: Block, table: dict[int, Array], pair: tuple[int, int], notes: list[str]) -> None:
    """Refuse a row without its coordinates or with text for a number. A gap costs only its column."""
    faults = []
    for k, values in table.items():
        rows = np.flatnonzero(~np.isfinite(values))
        if not len(rows):
            continue
        cells = block.column(k)
        title = f"column {block.names[k]!r}" if k < len(block.names) and block.names[k] else f"column {k + 1}"
        if (row := next((j for j in rows if k in pair or not is_missing(cells[j])), None)) is not None:
            faults.append((block.lines[row], f"has {cells[row][:40]!r} where {title} needs a number"))
        notes.append(f"leaving out {title}, which has no number in line {block.lines[rows[0]]}.")
    if faults:
        refuse_line(*min(faults))


def _varying_heights(names: list[str], table: dict[int, Array], pair: tuple[int, int]) -> Iterator[str]:
    rounding = 1e-9 * max(np.ptp(table[k]) for k in pair)
    for k, name in enumerate(names):
        if k in table and axis(name) == ("z", axis(names[pair[0]])[1]) and np.ptp(table[k]) > rounding:
            yield (
                f"column {name!r} is not constant. It counts as data, and the curve is the projection onto "
                "x and y. Set `columns` to confirm that, or to choose another plane."
            )


def _without_counts(block: Block, outline: Outline) -> Outline | None:
    """Look at a first row of whole numbers above rows of fractions: it may count the points.

    Lednicer's airfoil format counts those of two surfaces that both run from nose to tail.
    """
    counts, rest = outline.points[0], outline.points[1:]
    if len(rest) < 3 or (counts % 1).any() or not (rest % 1).any():
        return None
    turns = np.flatnonzero(np.diff(rest[:, 0]) < 0) + 1
    if counts.sum() == len(rest) and len(turns) == 1 and turns[0] in counts:
        return Outline(np.vstack([rest[: turns[0]][::-1], rest[turns[0] :]]), closed=None, listed=True)
    longest = np.hypot(*(np.roll(rest, 1, axis=0) - rest).T).max()
    remote = np.hypot(*(rest[[0, -1]] - counts).T).min() > 2 * longest
    if remote and (len(rest) in (*counts, counts.sum()) or block.cells[:2] == ["0", "1"]):
        refuse_line(block.lines[0], "seems to count the points or to number the columns")
    return None
