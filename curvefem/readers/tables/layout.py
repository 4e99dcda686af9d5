"""Where the data stand in a text table, among its titles, header, comments and notes."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NoReturn

from ...errors import InputError
from ..outline import UNITS, check_size
from .cells import ERROR, SPACE, find_separator, is_missing, is_number, split, split_lines
from .columns import MAX_COLUMNS, axis, named_pairs

_CELLS = 25_000_000
_MARGIN = 10_000  # lines of text above the data, and below them
_BLANK = ' \t,;|"\xa0'

_COMMENT = re.compile(rf'\s*+"?(?!{ERROR}"?(?:[,;|\s]|$))(?:#|%|//|!)')
_END_COMMENT = re.compile(rf'(?<=[\d.])[ \t]++(?!{ERROR})#(?: [^"]*+|[^",;|\t]*+)$')
_MISTYPED = re.compile(r"[-+(]?\.?\d(?!.*[^\W\d_]{3}).*")  # begins as a number and holds no word
_SUMMARY = re.compile(r"(?:mean|average|median|sd|std|stdev|min|max|sum|total|count):?", re.IGNORECASE)
_QUANTITY = re.compile(r"[^\W\d]|theta|phi|rho|angle|radius|time|row|col|column|index|id", re.IGNORECASE)


class NoTable(InputError):
    """The text has no rows of numbers at all."""


@dataclass(frozen=True)
class Block:
    """The rows of data: their line numbers, and their cells one row after another."""

    lines: list[int]
    cells: list[str]
    width: int
    numeric: list[int]  # the columns in which most rows have a number
    names: list[str]
    above: list[list[str]]  # the cells of the few lines before the data, nearest first
    separator: str
    gaps: list[int]  # the rows that follow an empty line or a comment

    def column(self, k: int) -> list[str]:
        return self.cells[k :: self.width]


def refuse_line(line: int, cause: str) -> NoReturn:
    raise InputError(f"line {line} {cause}. Correct it, or begin it with # if it is not a point.")


def find_block(text: str, notes: list[str]) -> Block:
    check_size(text.count("\n") - text.count("\n\n") - 2 * _MARGIN)  # an empty line may follow each row
    layout = _Layout(split_lines(text))
    first, last = layout.ends(notes)
    header, names = layout.header(first)
    layout.check_margins(header, first, last)
    below = layout.row(last + 1) if last + 1 in layout.filled[-_MARGIN:] else []
    if len(below) == layout.width and not any(map(_SUMMARY.fullmatch, below)):
        notes.append(f"taking line {last + 2} for a note. If it is one, put an empty line before it.")
    return layout.block(first, last, names)


class _Layout:
    """A table's lines. Its methods take and give positions in `lines`, which count from 0."""

    def __init__(self, lines: list[str]) -> None:
        self.lines = lines
        self.filled = [k for k, line in enumerate(lines) if line.strip(_BLANK) and not self.is_comment(k)]
        check_size(len(self.filled) - 2 * _MARGIN)
        sample = [self.text(k)[:30_000] for k in self.filled[:: len(self.filled) // 100 + 1]]
        self.separator = find_separator(sample)
        rows = [split(line, self.separator) for line in sample]
        rows = [row for row in rows if sum(map(is_number, row)) >= 2]
        counts = Counter(k for row in rows for k, cell in enumerate(row) if is_number(cell))
        self.numeric = sorted(k for k, count in counts.items() if 2 * count > len(rows))
        if len(self.numeric) < 2:
            raise NoTable(
                "there is no table of numbers in it. Write one point in each line, with x and y "
                "separated by a comma, a semicolon, a tab or spaces."
            )
        self.has_row_names = 0 not in self.numeric or _count_rows([row[0] for row in rows])
        self.width = Counter(map(len, rows)).most_common(1)[0][0]
        if self.width > MAX_COLUMNS:
            raise InputError(f"it passes the limit of {MAX_COLUMNS:,} columns. Write one point in each line.")

    def text(self, k: int) -> str:
        line = self.lines[k]
        return _END_COMMENT.sub("", line) if "#" in line else line

    def row(self, k: int) -> list[str]:
        return split(self.text(k), self.separator)

    def values(self, row: list[str]) -> list[str]:
        return [row[k] if k < len(row) else "" for k in self.numeric]

    def is_data(self, k: int) -> bool:
        row = self.row(k)
        return sum(map(is_number, self.values(row))) >= 2 and not _is_numbering(row)

    def ends(self, notes: list[str]) -> tuple[int, int]:
        """The first and the last row of data."""
        first = next(filter(self.is_data, self.filled[:_MARGIN]), None)
        summary = None
        for last in filter(self.is_data, reversed(self.filled[-_MARGIN:])):
            if last != first and any(map(_SUMMARY.fullmatch, self.row(last))):
                summary = last
            elif first is not None:
                if summary:
                    notes.append(f"leaving out the summary rows from line {summary + 1} on.")
                return first, last
        raise InputError(f"there are no points in the first or last {_MARGIN:,} lines. Remove that text.")

    def above(self, first: int) -> list[int]:
        return [k for k in range(first - 1, max(first - 50, -1), -1) if self.lines[k].strip(' \t,;|"')]

    def header(self, first: int) -> tuple[int | None, list[str]]:
        """The line that names the columns, and the names. It may be a comment, or have units below it."""
        nearest: tuple[int | None, list[str]] = None, []
        for k in sorted(self.above(first), key=self.is_comment):
            if nearest[1] and self.is_comment(k):
                break
            names = self.titles(k)
            if named_pairs(names):
                return k, names
            if not nearest[1] and k >= first - 3 and self.is_header(k, names):
                nearest = k, names
        return nearest

    def is_comment(self, k: int) -> bool:
        return bool(_COMMENT.match(self.lines[k]))

    def is_header(self, k: int, names: list[str]) -> bool:
        """Whether cells that name no x and y are still a header, and not a title or a broken row."""
        is_broken = all(is_missing(name) or _MISTYPED.fullmatch(name) for name in names[1:])
        if is_broken or any(map(is_number, names)):
            return False
        if self.separator != SPACE and not self.is_comment(k):
            return True
        bare = [UNITS.sub("", name).strip() for name in names]
        return len(names) == self.width and all(_QUANTITY.fullmatch(name) or axis(name)[0] for name in bare)

    def titles(self, k: int) -> list[str]:
        """The cells of a line, cut so that they fit the columns of the data if that can be done."""
        line = re.sub(r"^\s*(?:[#%!]+|//) *(?:columns?: *)?", "", self.lines[k], flags=re.IGNORECASE)
        names = split(line, self.separator)
        words = re.findall(r"[^\s(\[]++(?: ?[(\[][^)\]]{0,40}[)\]])?", line.replace('"', ""))  # with units
        others = self.row(k), words, re.split(r"\s{2,}|\t", line.strip()), split(line, ","), split(line, ";")
        for option in (names, *others):
            if len(option) == self.width and named_pairs(option):
                return option
        if self.separator == SPACE and '"' not in line:
            names = words
        if self.has_row_names and len(names) == self.numeric[-1] == self.width - 1 and named_pairs(names):
            return ["", *names]  # R writes no title for its row names
        has_split_title = self.separator == SPACE and 2 < self.width < len(names)
        is_remark = self.is_comment(k) and len(names) != self.width
        return [] if has_split_title or is_remark or len(names) > MAX_COLUMNS else names

    def check_margins(self, header: int | None, first: int, last: int) -> None:
        """Refuse a line beside the data that may be a broken row rather than a title or a note."""
        start, end = self.filled.index(first), self.filled.index(last) + 1
        above = self.filled[:start][-1:] if header is None else [k for k in self.filled[:start] if k > header]
        for k in above:
            row = self.row(k)
            is_count = row == [str(end - start)]  # some formats count their points
            if not is_count and not (header is None and _is_numbering(row)):
                self.check_margin(k, is_title=header is None)
        for k in self.filled[end : end + 1]:
            if not any(map(_SUMMARY.fullmatch, self.row(k))):
                self.check_margin(k, is_note=k > last + 1)

    def check_margin(self, k: int, is_title: bool = False, is_note: bool = False) -> None:
        """A title may end in a whole number, as "NACA 2412" does. A note after a gap may hold any."""

        def counts(cell: str) -> bool:
            return is_number(cell) and not (is_title and cell.isdecimal())

        row = self.row(k)
        is_title = is_title and any(map(str.isalpha, "".join(row)))
        values = self.values(row)
        fits = len(row) <= self.width
        starts_as_row = is_number(values[0]) and (fits or not values[0].rstrip(".").isdecimal())
        has_numbers = fits and not is_note and (any(map(counts, values)) or _MISTYPED.fullmatch(values[0]))
        has_gaps = all(map(is_missing, values)) and any(map(str.isalpha, "".join(values)))
        shifted = not is_note and len(row) <= self.width + 2 and sum(map(counts, row)) >= len(values)
        if starts_as_row or has_numbers or has_gaps or shifted:
            self.refuse(k, "looks like a broken row")

    def block(self, first: int, last: int, names: list[str]) -> Block:
        filled = self.filled[self.filled.index(first) : self.filled.index(last) + 1]
        width = self.width if self.separator == SPACE else max(self.width, len(names))
        check_size(len(filled))
        if len(filled) * width > _CELLS:
            raise InputError(f"it passes the limit of {_CELLS:,} cells. Save only the columns that you need.")
        cells: list[str] = []
        for k in filled:
            row = self.row(k)
            if len(row) != width:
                present = len(row) if self.separator == SPACE else self.text(k).count(self.separator) + 1
                if present <= self.numeric[-1] or any(map(is_number, row[width:])):
                    self.refuse(k, f"does not have the {width} cells of a row")
                row = (row + [""] * width)[:width]
            cells += row
        gaps = [j for j in range(1, len(filled)) if filled[j] > filled[j - 1] + 1]
        above = [self.titles(k) for k in self.above(first)[:3]]
        return Block([k + 1 for k in filled], cells, width, self.numeric, names, above, self.separator, gaps)

    def refuse(self, k: int, cause: str) -> NoReturn:
        refuse_line(k + 1, f"{cause}: {self.lines[k].strip()[:60]!r}")


def _count_rows(cells: list[str]) -> bool:
    """Whether these are whole numbers that rise. A sample of the rows leaves some out."""
    numbers = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 10]
    return len(numbers) == len(cells) and numbers == sorted(set(numbers))


def _is_numbering(row: list[str]) -> bool:
    """Whether the row reads ",0,1", as the header of a data frame without names does."""
    return len(row) > 2 and row[0] == "" and row[1:] == [str(k) for k in range(len(row) - 1)]
