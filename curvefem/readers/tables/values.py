"""Measured data in a table: a series in time, or an image that was saved as text."""

import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ...geometry.arrays import Array
from .cells import decimal_mark, is_missing, to_numbers
from .layout import Block, NoTable, find_block
from .workbook import sheets_as_text

_UNIT = r"(?:[mµμun]?s|(?:milli)?sec(?:ond)?s?|min(?:ute)?s?|h|hrs?|hours?|d|days?|weeks?|months?|years?)"
# Titles that say that a column holds the times, and titles that only may: t is also a temperature.
_SURE = re.compile(rf"(?:elapsed )?time(?: ?stamp| ?point)?(?: (?:in )?{_UNIT})?|t (?:in )?{_UNIT}")
_POSSIBLE = re.compile(rf"t|(?:time|date|elapsed|zeit|temps\b|tiempo).*|(?=..){_UNIT}")
_INDEX = re.compile(r"|unnamed 0|index")
_CLOCK = re.compile(r"\b\d\d?:\d\d\b|\b\d{1,4}([-/.])(?:\d\d?|[A-Za-z]{3})\1\d{2,4}(?!\d)")
_PACKED_DATE = re.compile(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?")  # 20240131
_AS_NUMBERS = "Write the times as plain numbers, such as the seconds since the start."
_KEEP_TWO = "Keep two columns: the times, titled `time`, and then the values."


def sheet_values(data: bytes, notes: list[str]) -> np.ndarray:
    sheets = [sheet for sheet in sheets_as_text(data) if sheet[1].strip()]
    if not sheets:
        raise NoTable
    title, text, own = sheets[0]
    notes += own + [f"taking the first of its {len(sheets)} sheets, {title!r}."] * (len(sheets) > 1)
    return table_values(text, notes)


def table_values(text: str, notes: list[str]) -> np.ndarray:
    """Two columns, or without a header any number of them, as in an image that was saved as text."""
    try:
        block = find_block(text, notes)
    except NoTable:
        if clock := _CLOCK.search(text.rstrip()[-1000:].rpartition("\n")[2]):
            raise InputError(f"it has clock times or dates, such as {clock[0]!r}. {_AS_NUMBERS}") from None
        raise
    titles = {k: _words(block.names, k) for k in range(block.width)}
    _check_text_columns(block, titles)
    table = _numbers(block, notes)
    if len(table) > 2 and not any(block.names):
        _check_pixels(block)
        if 0 < len(block.gaps) < len(block.lines) - 1:
            notes.append(
                f"taking all rows for one image, despite the gap above line {block.lines[block.gaps[0]]}."
            )
        return np.column_stack([*table.values()])
    first, *others = table
    if len(others) == 2 and _INDEX.fullmatch(titles[first]) and any(_is_time(titles[k]) for k in others):
        del table[first]
    if len(table) > 2:
        raise InputError(f"the table has {len(table)} columns of numbers. {_KEEP_TWO}")
    time, value = _in_order(block, titles, table)
    _check_times(block, time)
    return np.column_stack([table[time], table[value]])


def _words(row: Sequence[str], k: int) -> str:
    """A cell in small letters, and without signs: "Time_[s]" gives "time s"."""
    return " ".join(re.findall(r"[^\W_]+", "".join(row[k : k + 1])[:200].lower()))


def _is_time(title: str) -> bool:
    return title == "t" or bool(_SURE.fullmatch(title))


def _may_be_time(title: str) -> bool:
    return bool(_SURE.fullmatch(title) or _POSSIBLE.fullmatch(title))


def _check_text_columns(block: Block, titles: dict[int, str]) -> None:
    """Refuse to pass over a column that may hold the times, or pixels."""
    if any(_SURE.fullmatch(titles[k]) for k in block.numeric):
        return
    has_time = any(_is_time(titles[k]) for k in block.numeric)
    for k in sorted(titles.keys() - block.numeric):
        line, cell = next(
            (each for each in zip(block.lines, block.column(k), strict=True) if each[1]), (0, "")
        )
        found = f"line {line} has {cell[:40]!r} in column {k + 1}"
        if cell and (_CLOCK.search(cell) or _may_be_time(titles[k])):
            raise InputError(f"{found}, which seems to hold clock times or dates. {_AS_NUMBERS}")
        is_pixel = is_missing(cell) and not any(block.names)
        if cell and not has_time and (k < block.numeric[-1] or is_pixel):
            raise InputError(f"{found}, where a finite number is needed. Correct or remove that column.")


def _numbers(block: Block, notes: list[str]) -> dict[int, Array]:
    cells = [cell for k in block.numeric for cell in block.column(k)]
    mark = decimal_mark(cells, block.lines * len(block.numeric), block.separator, notes)
    values = to_numbers(cells, mark)
    if not (finite := np.isfinite(values)).all():
        line = block.lines[finite.argmin() % len(block.lines)]
        raise InputError(f"line {line} has {cells[finite.argmin()][:40]!r} where a finite number is needed.")
    return dict(zip(block.numeric, values.reshape(len(block.numeric), -1), strict=True))


def _check_pixels(block: Block) -> None:
    """Refuse a lost column, and the numbers that pandas and spreadsheets give to rows and columns."""
    if empty := set(range(block.numeric[0], block.numeric[-1])).difference(block.numeric):
        raise InputError(f"column {min(empty) + 1} of the image is empty. Fill it in, or remove it.")
    lines = {
        f"line {block.lines[0]} numbers the columns": [block.cells[k] for k in block.numeric],
        "the first column numbers the rows": block.column(block.numeric[0]),
        "the header numbers the columns": block.above[0][1:] if block.above else [],
    }
    for cause, cells in lines.items():
        if len(cells) > 1 and any(cells == [*map(str, range(k, k + len(cells)))] for k in (0, 1)):
            raise InputError(
                f"it seems that {cause}. Save only the values, in pandas with `header=False, index=False`. "
                "If these are pixels, save them as .npy."
            )


def _in_order(block: Block, titles: dict[int, str], table: dict[int, Array]) -> tuple[int, int]:
    """The columns of the times and of the values. The times come first, unless the header says otherwise."""
    first, second = table
    headers = [row for row in (block.names, *block.above) if len(row) == block.width]
    named = (k for row in headers for k in table if _may_be_time(_words(row, k)))
    if next(named, first) == first:
        return first, second
    if _SURE.fullmatch(titles[second]) or (titles[second] == "t" and (np.diff(table[first]) <= 0).any()):
        return second, first
    raise InputError(f"the header leaves it ambiguous which column holds the times. {_KEEP_TWO}")


def _check_times(block: Block, k: int) -> None:
    """Refuse numbers that only look like times."""
    first, *others = block.column(k)
    if all(map(_PACKED_DATE.fullmatch, [first, *others])):
        raise InputError(f"column {k + 1} seems to hold dates, such as {first}. {_AS_NUMBERS}")
    if block.cells[:2] == ["0", "1"] and not block.names and not any(map(str.isdecimal, others)):
        raise InputError(
            f"line {block.lines[0]} seems to number the columns, as pandas does. Remove it, or if it is "
            "data, put the header `time,value` above it."
        )
