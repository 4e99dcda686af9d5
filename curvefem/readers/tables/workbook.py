"""Excel workbooks: each sheet is read as the table of text that it shows."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import Any

from ... import limits
from ...errors import InputError
from ..archives import unzip
from ..outline import Outline, Reading, check_size, gather, refusing
from .columns import MAX_COLUMNS
from .layout import NoTable
from .table import read_table

_UNCALCULATED = "#UNCALCULATED!"
_RECALCULATE = "Open the workbook in Excel or LibreOffice, recalculate it, and save it first."
_HIDDEN = re.compile(rb"""<(?:\w+:)?(?:row|col) [^<>]*\bhidden=["'](?:1|true)""")
_RESULT = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*<v>(?!0?<)")  # of a formula, other than 0
_STALE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")


def read_workbook(data: bytes, reading: Reading) -> Iterator[Outline]:
    sheets, tables, faults = sheets_as_text(data), 0, []
    for title, text, notes in sheets:
        own = replace(reading, notes=notes[:])
        try:
            outlines = gather(read_table(text, own))
        except InputError as error:
            if not isinstance(error, NoTable) or _UNCALCULATED in text or '"#N/A"' in text:
                faults.append(" ".join([f"sheet {title!r}: {error}", *(n[0].upper() + n[1:] for n in notes)]))
            continue
        tables += 1
        reading.notes += [f"sheet {title!r}: {note}" for note in own.notes]
        for outline in outlines:
            name = f"{title}, {outline.name}" if outline.name else title
            yield replace(outline, name=name) if len(sheets) > 1 else outline
    if not tables:
        raise InputError(faults[0] if faults else "no sheet has a table of numbers with x and y in each row.")
    reading.notes += [f"leaving out {fault}" for fault in faults]


def sheets_as_text(data: bytes) -> list[tuple[str, str, list[str]]]:
    """The title and the text of each visible sheet, and notes on it."""
    with refusing("Excel data"), warnings.catch_warnings(action="ignore"):
        return list(_sheets(data))


def _sheets(data: bytes) -> Iterator[tuple[str, str, list[str]]]:
    import openpyxl

    members = dict(unzip(data, (".xml", ".rels")))
    # Packed anew, so that openpyxl meets no member that is larger than it declares.
    with zipfile.ZipFile(checked := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            if b"<!ENTITY" in content:
                raise ValueError("it declares XML entities")
            archive.writestr(name, content)
    load = partial(openpyxl.load_workbook, checked, read_only=True, keep_links=False)
    is_stale, rows, characters = bool(_STALE.search(members.get("xl/workbook.xml", b""))), 0, 0
    for sheet, formulas in zip(load(data_only=True).worksheets, load().worksheets, strict=True):
        if sheet.sheet_state != "visible":
            continue
        source, lines, notes = members[sheet._worksheet_path], [], dict[str, str]()
        if _HIDDEN.search(source):
            notes["hidden"] = "some rows or columns are hidden, and are read too. Delete what does not count."
        for each in sheet, formulas:
            each.reset_dimensions()  # some programs declare a wrong size
        written = formulas.rows if re.search(rb"[<:]f[ />]", source) else repeat(repeat(None))
        text = partial(_text, is_stale=is_stale, has_results=bool(_RESULT.search(source)), notes=notes)
        for row, twins in zip(sheet.rows, written, strict=False):
            lines.append("\t".join(map(text, row, twins)))
            rows, characters = rows + 1, characters + len(lines[-1])
            check_size(rows)
            if len(row) > MAX_COLUMNS or characters > limits.CURVE_FILE_BYTES:
                raise InputError(
                    f"it passes the limit of {MAX_COLUMNS:,} columns or {limits.CURVE_FILE_BYTES:,} "
                    "characters. Save only the columns that you need."
                )
        yield sheet.title, "\n".join(lines), list(notes.values())


def _text(cell: Any, formula: Any, is_stale: bool, has_results: bool, notes: dict[str, str]) -> str:
    """What a cell shows, in quotes if it is text. Programs that do not calculate save nothing, or a 0."""
    value, is_formula = cell.value, formula and formula.data_type == "f"
    is_unset = value is None and cell.data_type == "n"  # unlike a formula that gives empty text
    if is_formula and (is_unset or (is_stale and not value)):
        verb = "was never" if is_unset or not has_results else "may never have been"
        notes.setdefault(verb, f"the formula in {formula.coordinate} {verb} calculated. {_RECALCULATE}")
        value = _UNCALCULATED if is_unset or not has_results else value
    elif cell.data_type == "e":
        notes.setdefault("error", f"the cell {cell.coordinate} holds the error {str(value)[:20]}.")
        value = "#N/A"
    text = "" if value is None else " ".join(str(value)[:1000].replace('"', "'").split())
    return f'"{text}"' if text and not isinstance(value, int | float) else text
