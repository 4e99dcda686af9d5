"""Excel workbooks: each sheet is read as the table of text that it shows."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import replace

from .. import limits
from ..errors import InputError
from .archives import unzip
from .columns import MAX_COLUMNS
from .layout import NoTable
from .outline import Outline, Reading, check_size, gather, refusing
from .table import read_table


def read_workbook(data: bytes, reading: Reading) -> Iterator[Outline]:
    sheets = _sheets(data)
    tables, faults = 0, []
    for title, text in sheets.items():
        own = replace(reading, notes=[])
        try:
            outlines = gather(read_table(text, own))
        except NoTable:
            continue
        except InputError as error:
            faults.append(f"sheet {title!r}: {error}")
            continue
        tables += 1
        reading.notes += [f"sheet {title!r}: {note}" for note in own.notes]
        for outline in outlines:
            name = f"{title}, {outline.name}" if outline.name else title
            yield replace(outline, name=name) if len(sheets) > 1 else outline
    if not tables:
        raise InputError(faults[0] if faults else "no sheet has a table of numbers with x and y in each row.")
    reading.notes += [f"leaving out {fault}" for fault in faults]


def _sheets(data: bytes) -> dict[str, str]:
    """The text of each visible sheet. A formula gives the value that was saved with it."""
    import openpyxl

    # Packed anew, so that openpyxl meets no member that is larger than it declares.
    with refusing("Excel data"), warnings.catch_warnings(action="ignore"):
        with zipfile.ZipFile(checked := io.BytesIO(), "w") as archive:
            for name, content in unzip(data, (".xml", ".rels")):
                if b"<!ENTITY" in content:
                    raise ValueError("it declares XML entities")
                archive.writestr(name, content)
        book = openpyxl.load_workbook(checked, read_only=True, data_only=True, keep_links=False)
        sheets, rows, characters = {}, 0, 0
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # some programs declare a wrong size
            lines = []
            for row in sheet.iter_rows(values_only=True):
                lines.append(_line(row))
                rows, characters = rows + 1, characters + len(lines[-1])
                check_size(rows)
                if len(row) > MAX_COLUMNS or characters > limits.CURVE_FILE_BYTES:
                    raise InputError(
                        f"it passes the limit of {MAX_COLUMNS:,} columns or {limits.CURVE_FILE_BYTES:,} "
                        "characters. Save only the columns that you need."
                    )
            sheets[sheet.title] = "\n".join(lines)
    return sheets


def _line(row: Iterable[object]) -> str:
    """The row with tabs between its cells. Text is quoted, so that nothing in it separates cells."""
    cells = []
    for value in row:
        text = "" if value is None else " ".join(str(value)[:1000].replace('"', "'").split())
        cells.append(f'"{text}"' if text and not isinstance(value, int | float) else text)
    return "\t".join(cells)
