"""The cells of a text table: separators, and numbers as people write them."""

import csv
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from ...errors import InputError
from ...geometry.arrays import Array

SPACE = " "  # as a separator: any run of white space
_LINE_LENGTH = 100_000

_SIGNS = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_NUMBER = re.compile(
    r"""[-+]? (?: \d++ \.? \d*+ | \d*+ [.,] \d++                  # 12.5 or 12,5
                | [1-9]\d{0,2} (?: [, ']\d{3} )++ (?: \.\d*+ )?    # 1,234.5
                | [1-9]\d{0,2} (?: [. ']\d{3} )++ (?: ,\d++ )? )   # 1.234,5
        (?: [eEdD] [-+]? \d++ )?""",
    re.VERBOSE,
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[^\d{mark}]\d*)?") for mark in ".,"}
ERROR = r"#(?:N/[ABDV]|NV|Н/Д|GETTING_DATA|[¡¿]?[A-ZÀ-ÞА-Я/0_]++[!?])"  # of spreadsheets, in many languages
_MISSING = re.compile(rf"(?i)[-+]?(?:nan|inf|infinity)|n/?a|n\.a\.|null|none|#[A-Z/0]+|{ERROR}|[-.?*]*")
_OPENS = re.compile(r'(?:^|[,;|\t ])"(?:[^"]|"")*+$')
_CLOSES = re.compile(r'(?:[^"]|"")*+"(?:[,;|\t ]|$)')
_WORD = re.compile(r'"((?:[^"]|"")*+)"|(\S+)')


def split_lines(text: str) -> list[str]:
    """The lines. A quoted cell that runs over several moves into the first, and leaves the others empty."""
    lines = text.split("\n")
    odd = [k for k, line in enumerate(lines) if line.count('"') % 2] if '"' in text else []
    for start, end in pairwise(odd):
        if end - start < 10 and _OPENS.search(lines[start]) and _CLOSES.match(lines[end]):
            lines[start : end + 1] = [" ".join(lines[start : end + 1])] + [""] * (end - start)
    if len(longest := max(lines, key=len)) > _LINE_LENGTH:
        raise InputError(
            f"line {lines.index(longest) + 1} passes the limit of {_LINE_LENGTH:,} characters. "
            "Write one point in each line."
        )
    return lines


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes and padding, up to the last one that is not empty."""
    if '"' not in line:
        cells = line.split(None if separator == SPACE else separator)
    elif separator == SPACE:
        cells = [quoted or bare for quoted, bare in _WORD.findall(line)]
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell if cell.isascii() else cell.translate(_SIGNS)))


def is_missing(cell: str) -> bool:
    """Whether the cell is empty or stands in for a number, as NaN and #DIV/0! do."""
    return bool(_MISSING.fullmatch(cell))


def find_separator(lines: Sequence[str]) -> str:
    """The separator that gives the most lines with two numbers."""
    counts, shares = {}, {}
    for separator in (";", "|", "\t", SPACE, ","):
        rows = [[is_number(cell) for cell in split(line, separator)] for line in lines]
        rows = [row for row in rows if sum(row) >= 2]
        counts[separator], shares[separator] = len(rows), sum(sum(row) / len(row) for row in rows)
    best = max(counts.values())
    for separator in ";|":  # a comma also cuts "1,5;2,5" into numbers
        if counts[separator] > best / 2:
            return separator
    if counts["\t"] > best / 2 and counts["\t"] >= 0.9 * counts[SPACE]:
        return "\t"
    return max((SPACE, ","), key=shares.__getitem__)


def to_numbers(cells: Sequence[str], mark: str) -> Array:
    """The values of cells whose decimal mark is `mark`, with NaN for each that is not a number."""
    joined = "\n".join(cells)
    if "_" not in joined and (mark == "." or "." not in joined):
        with suppress(ValueError):
            return np.array(joined.replace(mark, ".").split("\n"), dtype=float)
    return np.array([_to_number(cell.translate(_SIGNS), mark) for cell in cells])


def _to_number(cell: str, mark: str) -> float:
    other = "," if mark == "." else "."
    if not _NUMBER.fullmatch(cell) or (other in cell and not _GROUPED[other].fullmatch(cell)):
        return np.nan
    try:
        return float(re.sub(f"[ '{other}]", "", cell).replace(mark, ".").lower().replace("d", "e"))
    except ValueError:
        return np.nan


def decimal_mark(cells: Sequence[str], lines: Sequence[int], separator: str, notes: list[str]) -> str:
    """Whether the numbers have decimal points or decimal commas. `lines` has each cell's line number."""
    if not any("," in cell for cell in cells):
        return "."
    numbers = [cell.translate(_SIGNS) for cell in cells if is_number(cell)]
    commas = [cell for cell in numbers if "," in cell]
    points = [cell for cell in numbers if "." in cell]
    marked = {".": points, ",": commas}  # a proof is a number in which the mark cannot separate thousands
    proofs = {mark: sum(not _GROUPED[mark].fullmatch(cell) for cell in marked[mark]) for mark in marked}
    if not commas or any(proofs.values()):
        return max(proofs, key=proofs.__getitem__)
    if any(cell.count(",") > 1 for cell in commas):
        return "."
    if separator == ";" and not points:
        return ","
    line = next(line for cell, line in zip(cells, lines, strict=True) if "," in cell and is_number(cell))
    doubt = f"in line {line}, the comma in '{commas[0]}' may mark decimals or thousands"
    if len(commas) < len(numbers):
        raise InputError(f"{doubt}. Save the numbers with decimal points and without thousands separators.")
    notes.append(f"{doubt}; taking it for decimals. Save the numbers with decimal points to be sure.")
    return ","
