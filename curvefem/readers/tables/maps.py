"""Maps of labels in tables: x, y and a label for each point of a grid, or a matrix of labels."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from ...errors import InputError, place
from ...geometry.arrays import Array, Indices
from ..images.raster import Pixels, check_pixels, placed
from ..outline import Reading
from ..tags import LABEL_WORDS, required_labels
from .cells import decimal_mark, is_missing, to_numbers
from .columns import Table, axis, coordinates, named_pairs
from .layout import Block, find_block, refuse_line

_MATRIX = 8  # rows and columns of whole numbers, at least, in a text that is no list of points
_FEWEST = 4  # rows and columns of a grid
_TITLE = re.compile(LABEL_WORDS, re.IGNORECASE)
_PAGES = re.compile(r"frame|slice|page|time|t", re.IGNORECASE)


def map_in_text(text: str, reading: Reading) -> Pixels | None:
    """None if it lists outlines, or is no table. Its faults are then for their reader to name."""
    if not reading.wants_a_map and not (reading.closed and _TITLE.search(text[:10_000])):
        return None
    notes: list[str] = []
    may_be_matrix = reading.wants_a_map and (reading.columns, reading.labels) == (None, None)
    try:
        block = find_block(text, notes)
        cells = [cell for k in block.numeric for cell in block.column(k)]
        mark = decimal_mark(cells, block.lines * len(block.numeric), block.separator, notes)
    except InputError:
        if reading.labels is not None:
            raise
        return _plain_matrix(text, reading.notes) if may_be_matrix else None
    table = {k: to_numbers(block.column(k), mark) for k in block.numeric}
    found = map_in_columns(table, block.names, reading, block)
    if not found and may_be_matrix and not named_pairs(block.names):
        if plain := _plain_matrix(text, reading.notes):
            return plain
        is_whole = len(table) >= block.width - (0 not in table)  # but for the titles of its rows
        if found := _matrix(np.column_stack([*table.values()]), notes) if is_whole else None:
            _check_cells(block, table, may_lack=True)
    reading.notes += notes if found else []
    return found


def _check_cells(block: Block, columns: Table, may_lack: bool) -> None:
    for k, values in columns.items():
        cells = block.column(k)
        for row in np.flatnonzero(~np.isfinite(values)):
            if not (may_lack and is_missing(cells[row])):
                refuse_line(block.lines[row], f"has {cells[row][:40]!r} where a number is needed")


def _plain_matrix(text: str, notes: list[str]) -> Pixels | None:
    """Nothing but numbers. It may be wider than a table, and have NaN anywhere."""
    lines = text.strip().split("\n")
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        values = np.loadtxt(lines, delimiter=next((k for k in ";\t," if k in lines[0]), None), ndmin=2)
        return _matrix(values, notes)
    return None


def _matrix(values: Array, notes: list[str]) -> Pixels | None:
    if min(values.shape) < _MATRIX or (values % 1 > 0).any():
        return None
    for name in "row", "column":
        if values[0, 1] <= 2 and (np.diff(values[0, 1:]) == 1).all():
            notes.append(f"leaving out the first {name}, which only counts.")
            values = values[1:]
        values = values.T
    return Pixels(values, "YX")


def map_in_columns(
    table: Table, names: Sequence[str], reading: Reading, block: Block | None = None
) -> Pixels | None:
    """None unless the points fill an area of a grid, which those of outlines never do."""
    pair = _pair(table, names, reading)
    titles = dict(enumerate(names))
    layers = [k for k, name in titles.items() if axis(name)[0] == "z" or _PAGES.fullmatch(name)]
    layers = [k for k in layers if k in table and np.ptp(table[k]) > 0][:1]
    sites = _sites([table[k] for k in (*pair, *layers)]) if pair else None
    if pair is None or sites is None:
        if reading.labels is not None:
            raise InputError(
                "`labels` needs a table whose x and y fill a grid, with a row and a label for each point. If "
                "they do, name them with `columns`."
            )
        return None

    others = {k: titles.get(k) or str(k + 1) for k in table if k not in (*pair, *layers)}
    if len(set(others.values())) < len(others) or str(reading.labels).isdecimal():
        others = {k: str(k + 1) for k in others}
    name = required_labels({title: table[k] for k, title in others.items()}, reading)
    column = next(k for k, title in others.items() if title == name)
    labels = table[column]
    if reading.labels is None and np.unique(labels, return_counts=True)[1].max() <= 4:
        return None  # the corners of separate squares
    if block:
        _check_cells(block, {k: table[k] for k in (*pair, *layers)}, may_lack=False)
        _check_cells(block, {column: labels}, may_lack=True)
    return _filled([table[k] for k in pair], sites, np.where(np.isnan(labels), -1, labels))


def _pair(table: Table, names: Sequence[str], reading: Reading) -> tuple[int, int] | None:
    """The positions of x and y, if there is a further column."""
    if len(table) < 3 or min(map(len, table.values())) < _FEWEST**2:
        return None
    if reading.columns is not None:
        return coordinates(table, names, reading)
    if len(pairs := named_pairs(names)) == 1 and set(pairs[0]) <= set(table):
        return pairs[0]
    x, y, *others = table
    return (x, y) if len(others) == 1 and not any(names) else None


def _ranks(values: Array) -> Indices:
    """The place of each among the distinct values. Those that differ by rounding count as one."""
    distinct, numbers = np.unique(np.nan_to_num(values, nan=np.fmin.reduce(values)), return_inverse=True)
    steps = np.diff(distinct)
    return np.append(0, np.cumsum(steps > 0.01 * np.quantile(np.append(steps, 0), 0.9)))[numbers]


def _sites(axes: list[Array]) -> list[Indices] | None:
    """The column, row and layer of each point, if most are listed once and have their four neighbours."""
    from scipy.ndimage import binary_erosion

    x, y, z, *_ = *map(_ranks, axes), np.zeros(len(axes[0]), np.int64)
    shape = [int(each.max()) + 1 for each in (z, y, x)]
    if min(shape[1:]) < _FEWEST or np.prod(shape, dtype=float) > 8 * len(x):
        return None
    is_listed = np.zeros(shape, bool)
    is_listed[z, y, x] = True
    if is_listed.sum() < 0.9 * len(x):
        return None
    if len(np.unique((x + y) % 2)) == 1 and is_listed.mean() > 0.45 and min(shape[1:]) >= _MATRIX:
        raise InputError(
            "its points lie on a hexagonal grid. Resample the map on a square one, as with `gridify` in MTEX."
        )
    is_inner = binary_erosion(is_listed, [[[0, 1, 0], [1, 1, 1], [0, 1, 0]]], border_value=1)
    return [x, y, z] if is_inner.sum() > len(x) / 2 else None


def _filled(axes: list[Array], sites: list[Indices], labels: Array) -> Pixels:
    """Points that are not listed are unassigned."""
    origin, spacing = np.zeros(3), np.ones(3)
    for k, values in enumerate(axes):
        levels = np.bincount(sites[k], values) / np.bincount(sites[k])
        steps = np.diff(levels)
        numbers = np.append(0, np.cumsum(np.rint(steps / np.median(steps))))
        origin[k], spacing[k] = values.min(), np.ptp(values) / numbers[-1]
        if not np.abs(origin[k] + spacing[k] * numbers[sites[k]] - values).max() <= spacing[k] / 4:
            raise InputError(f"the steps of {'xy'[k]} are uneven. Resample the map on a regular grid.")
        sites[k] = numbers.astype(np.int64)[sites[k]]
    shape = [int(each.max()) + 1 for each in sites[::-1]]
    check_pixels(np.prod(shape, dtype=float))
    grid = np.full(shape, -1.0)
    grid[*sites[::-1]] = labels
    if (differs := grid[*sites[::-1]] != labels).any():
        where = place(values[differs.argmax()] for values in axes)
        raise InputError(f"the point {where} is listed with two different labels. Remove one of the rows.")
    return placed(grid, origin, spacing)
