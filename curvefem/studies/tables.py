"""Rows as aligned text and as CSV."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..atomic import write_text
from ..text import decode

# What a spreadsheet would calculate, also behind apostrophes, so that adding one can be undone
_FORMULA = re.compile(r"(?![-+][\d.]+(?:[eE][-+]?\d+)?\Z)'*\s*[-+=@]")


def aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(cell.rjust(w) for cell, w in zip(row, widths, strict=True)).rstrip() for row in rows
    )


def write_csv(path: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list({name: None for row in rows for name in row}), lineterminator="\n")
    writer.writeheader()
    writer.writerows({name: _as_text(cell) for name, cell in row.items()} for row in rows)
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(path, text.getvalue())


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def read_csv(path: Path) -> list[dict[str, str]]:
    """The rows, without the apostrophes that `write_csv` puts before formulas."""
    rows = csv.DictReader(io.StringIO(decode(path.read_bytes())), restval="")
    return [
        {name: cell.removeprefix("'") if _FORMULA.match(cell) else cell for name, cell in row.items() if name}
        for row in rows
    ]


def order_text(order: float | None) -> str:
    return "-" if order is None else f"{order:.2f}"
