"""The result of a run, in memory or from a result folder."""

import csv
import dataclasses
import json
from collections.abc import Mapping, Sequence
from itertools import islice
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import limits, views
from ..errors import InputError, choose
from ..frames import Event, Frame, Series
from ..geometry.arrays import Array
from ..geometry.curve import Curve
from ..geometry.mesh import Mesh
from ..views.lines import Lines
from ..views.members import fill_names
from .formats import check_format
from .tables import Table, read_events, read_table
from .vtk import read_frame, read_series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SUCCESSES = ("finished", "extinct", "stopped")


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Result(Series):
    """How a run ended, with its frames and diagnostics. The last frame is the last valid state."""

    time: float
    steps: int
    engine: str
    stepping_seconds: float
    message: str
    errors: Mapping[str, float]
    folder: Path | None
    warnings: list[str] = dataclasses.field(default_factory=list, kw_only=True)
    _tables: Mapping[str, Table | Path] = dataclasses.field(default_factory=dict, kw_only=True)

    @property
    def curve(self) -> Curve:
        return self.frames[-1].curve

    @property
    def fields(self) -> Mapping[str, Array]:
        return self.frames[-1].fields

    @property
    def curves(self) -> dict[int, Curve]:
        return self.frames[-1].curves

    def table(self, name: str) -> Table:
        """The columns of "curves" or "regions", which have a row for each frame and each of those."""
        choose("table", name, self._tables)
        found = self._tables[name]
        try:
            return read_table(found, self.diagnostics["time"][-1]) if isinstance(found, Path) else found
        except (OSError, ValueError) as error:
            raise InputError(f"The table {found} cannot be read: {error}") from error

    def kymograph(self, field: str | None = None, *, points: int = 200) -> Array:
        """A field, or the curvature, with a row for each frame and a column for each of `points` places.

        The places are evenly spaced by arc length from node 0: column j lies at the share j/points of the
        frame's length, or at j/(points − 1) on an open curve.
        """
        if fill_names(self):
            raise InputError(
                "A kymograph follows one curve, and this run has several. The fields of each are in "
                ".frames[k].curves[id].columns, and plot() draws their means over time."
            )
        field = views.checked_field(self, field)
        if not isinstance(points, Integral) or not 2 <= points <= limits.NODES:
            raise InputError(f"points must be a whole number from 2 to {limits.NODES:,}, not {points!r}.")
        table = np.empty((len(self.frames), points))
        for row, frame in zip(table, self.frames, strict=True):
            places = Mesh.even(points, frame.curve.closed).p
            line = Lines.trace(frame, [field], frame.curve.nodes)
            row[:] = np.interp(places, line.arc, line.values[field])
        return table

    def plot(self, to: str | Path | None = None, *, field: str | None = None) -> "Figure | None":
        """Return the figure, or write the file `to`: .png, .pdf, .svg, .gif, .html or .vtu."""
        if to is None:
            return views.figure(self, field)
        views.save(self, Path(to), field)
        return None

    def __repr__(self) -> str:
        return f"Result(status={self.status!r}, time={self.time:.6g}, engine={self.engine!r})"

    def _repr_png_(self) -> bytes:
        return views.figure(self)._repr_png_()


def _fields_of_format_1(diagnostics: Mapping[str, Array]) -> list[str]:
    """Its summary does not list them."""
    return [column.removeprefix("mass_") for column in diagnostics if column.startswith("mass_")]


def make_result(
    summary: Mapping[str, Any],
    frames: Sequence[Frame],
    rows: Sequence[Mapping[str, Any]],
    folder: Path | None,
    tables: Mapping[str, Table | Path],
    events: Sequence[Event],
) -> Result:
    diagnostics = {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}
    facts = ("name", "status", "time", "steps", "engine", "stepping_seconds", "message", "errors")
    return Result(
        frames=frames,
        diagnostics=diagnostics,
        folder=folder,
        events=events,
        _tables=tables,
        field_names=summary.get("fields", _fields_of_format_1(diagnostics)),
        monitor_names=summary.get("monitors", ()),
        global_names=summary.get("globals", ()),
        walls=[np.array(wall) for wall in summary.get("walls", ())],
        uncertainty=summary.get("uncertainty", {}),
        warnings=list(summary.get("warnings", ())),
        **{key: summary[key] for key in facts},
    )


class _FramesOnDisk(Sequence[Frame]):
    def __init__(self, folder: Path, entries: list[tuple[float, str]], border: Array | None) -> None:
        self._folder, self._entries, self._border = folder.absolute(), entries, border

    def __len__(self) -> int:
        return len(self._entries)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _FramesOnDisk(self._folder, self._entries[index], self._border)
        time, name = self._entries[index]
        return read_frame(self._folder / name, time, self._border)


def read_summary(folder: Path) -> dict[str, Any] | None:
    """The folder's summary.json, if curvefem wrote it."""
    try:
        summary = json.loads((folder / "summary.json").read_bytes())
        found, _ = summary["format"], summary["versions"]["curvefem"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    check_format(found, folder / "summary.json")
    return summary


def read_rows(folder: Path, count: int) -> list[dict[str, str]]:
    """The diagnostics of the first frames. A killed run may have left one row more."""
    with (folder / "diagnostics.csv").open(encoding="utf-8", newline="") as file:
        rows = list(islice(csv.DictReader(file), count))
    if len(rows) < count:
        raise ValueError("diagnostics.csv has fewer rows than there are frames")
    return rows


def load(folder: str | Path) -> Result:
    """Open a result folder, also that of a run in progress. Frames are read when they are used."""
    folder = Path(folder)
    summary = read_summary(folder)
    if summary is None:
        raise InputError(f"{folder} is not a result folder: it has no summary.json written by curvefem.")
    try:
        entries = read_series(folder / "series.pvd")
        if not entries:
            raise ValueError("it has no frames yet")
        rows = read_rows(folder, len(entries))
        if summary["status"] == "running":
            summary |= {"time": entries[-1][0], "steps": int(rows[-1]["step"])}
        files = {name: folder.absolute() / f"{name}.csv" for name in summary.get("tables", ())}
        events = read_events(files.pop("events"), summary["time"]) if "events" in files else []
        border = np.array(summary["border"]) if summary.get("border") else None
        frames = _FramesOnDisk(folder, entries, border)
        return make_result(summary, frames, rows, folder, files, events)
    except (OSError, ValueError, KeyError, TypeError, SyntaxError) as error:
        raise InputError(f"The result folder {folder} cannot be read: {error}") from error
