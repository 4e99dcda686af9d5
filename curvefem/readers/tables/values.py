"""Measured data in a table: a series in time, or an image that was saved as text."""

import re

import numpy as np

from ...errors import InputError
from .cells import decimal_mark, to_numbers
from .layout import NoTable, find_block
from .workbook import sheets_as_text

_TIME = re.compile(r"(?i:time)|t\b")  # the title of a column, which then counts as the first


def sheet_values(data: bytes, notes: list[str]) -> np.ndarray:
    sheets = [sheet for sheet in sheets_as_text(data) if sheet[1].strip()]
    if not sheets:
        raise NoTable
    title, text, own = sheets[0]
    notes += own + [f"taking the first of its {len(sheets)} sheets, {title!r}."] * (len(sheets) > 1)
    return table_values(text, notes)


def table_values(text: str, notes: list[str]) -> np.ndarray:
    """Two columns, or without a header any number of them, as in an image that was saved as text."""
    block = find_block(text, notes)
    if len(block.numeric) > 2 and any(block.names):
        raise InputError(
            f"the table has {len(block.numeric)} columns of numbers. Keep two: times, and then values."
        )
    cells = [cell for k in block.numeric for cell in block.column(k)]
    mark = decimal_mark(cells, block.lines * len(block.numeric), block.separator, notes)
    values = to_numbers(cells, mark)
    if not (finite := np.isfinite(values)).all():
        line = block.lines[finite.argmin() % len(block.lines)]
        raise InputError(f"line {line} has {cells[finite.argmin()][:40]!r} where a finite number is needed.")
    is_time = [bool(_TIME.match("".join(block.names[k : k + 1]))) for k in block.numeric]
    return values.reshape(len(block.numeric), -1)[:: -1 if is_time == [False, True] else 1].T
