"""What a sweep found: its rows, in memory and in sweep.csv."""

import codecs
import csv
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import views
from ..errors import InputError, choose
from ..results.result import SUCCESSES, load
from .tables import aligned, read_csv, write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Row = dict[str, Any]  # a varied key can have any value that a case file can
TABLE = "sweep.csv"
_SEPARATOR = " | "  # between the warnings of one run
_TEXTS = ("folder", "status", "message", "warnings", "engine")


@dataclass(frozen=True, repr=False)
class Sweep:
    """`rows` has a dictionary for each run, with the columns of sweep.csv. `folder` is where that lies."""

    rows: list[Row]
    folder: Path

    @property
    def _varied(self) -> list[str]:
        columns = list(self.rows[0])
        return columns[1 : columns.index("status")]

    def __repr__(self) -> str:
        columns = [*self._varied, "status"]
        return aligned([columns, *([str(row[name]) for name in columns] for row in self.rows)])

    def plot(self, to: str | Path | None = None, *, diagnostic: str = "length") -> "Figure | None":
        """A column against what was varied, above the final shapes.

        Return the figure, or write the file `to`: .png, .pdf or .svg.
        """
        from ..views import sweep as view

        if to is not None:
            choose("file ending for a sweep", Path(to).suffix.lower(), views.PICTURES)
        ended = [row for row in self.rows if row.get("time") is not None]
        if not ended:
            raise InputError(f"No run of the sweep in {self.folder} has a result yet. See its {TABLE}.")
        columns = [name for row in ended for name in row if name not in (*_TEXTS, *self._varied)]
        choose("diagnostic", diagnostic, dict.fromkeys(columns))
        runs = [
            view.Run(
                settings={key: str(row[key]) for key in self._varied},
                status=row["status"],
                succeeded=row["status"] in SUCCESSES,
                warned=bool(row["warnings"]),
                value=row.get(diagnostic),
                series=partial(load, self.folder / row["folder"]),
            )
            for row in ended
        ]
        figure = view.draw(self.folder.resolve().name, runs, diagnostic, len(self.rows) - len(ended))
        if to is None:
            return figure
        views.save_figure(figure, Path(to))
        return None


def is_sweep(folder: Path) -> bool:
    table = folder / TABLE
    if not table.is_file():
        return False
    with table.open("rb") as file:
        return file.read(10).removeprefix(codecs.BOM_UTF8).startswith(b"folder,")


def write_table(folder: Path, rows: Iterable[Row]) -> None:
    write_csv(folder / TABLE, [row | {"warnings": _SEPARATOR.join(row["warnings"])} for row in rows])


def read_sweep(folder: Path) -> Sweep:
    """The sweep in a folder. The varied values come back as text."""
    try:
        lines = read_csv(folder / TABLE)
        columns = list(lines[0])
        measured = [name for name in columns[columns.index("status") :] if name not in _TEXTS]
        rows: list[Row] = []
        for line in lines:
            numbers = {name: float(line[name]) if line[name] else None for name in measured}
            notes = line["warnings"].split(_SEPARATOR) if line.get("warnings") else []
            rows.append({**line, **numbers, "warnings": notes})
    except (OSError, ValueError, IndexError, TypeError, csv.Error) as error:
        raise InputError(
            f"{folder / TABLE} cannot be read: {error}. Run the sweep again to write it anew."
        ) from error
    return Sweep(rows, folder)
