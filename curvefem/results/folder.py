"""A result folder that one run owns and writes, in an order that leaves it readable at every moment."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ..atomic import TEMPORARY, write_text
from ..errors import InputError
from ..frames import Event, Frame
from ..geometry.arrays import Array
from ..views import FIGURE, paraview
from .checkpoint import Checkpoint
from .result import read_rows, read_summary
from .tables import Table, append, as_lines, lines_until, write_events
from .vtk import SeriesFile, frame_name, read_frame, read_series, write_frame

_OWN = ("series.pvd", "checkpoint.npz", "diagnostics.csv", "view.py", "summary.json")
_TABLES = ("curves", "regions", "events")
_PICTURES = (FIGURE, "view.png")
_INPUTS = re.compile(r"case\.toml|curve\.(csv|npz)|model\.py|data_\d+\.npy")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Keep other runs out of a folder. The lock dies with the process; an unused new folder is removed."""
    created = [folder for folder in (path, *path.parents) if not folder.exists()]
    try:
        path.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{path} cannot be a folder, because a file is in the way.") from None
    lock = FileLock(path / ".lock", timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"The folder {path} is busy: another run is writing to it.") from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            if created and {file.name for file in path.iterdir()} <= {".lock"}:
                (path / ".lock").unlink(missing_ok=True)
                for folder in created:
                    folder.rmdir()


class Folder:
    """`inputs` are the contents, by file name, from which the run can be repeated."""

    def __init__(self, path: Path, inputs: Mapping[str, str | bytes], tables: Sequence[str] = ()) -> None:
        self.path, self.inputs, self.tables = path, inputs, {name: path / f"{name}.csv" for name in tables}

    def _frames(self) -> dict[Path, int]:
        files = self.path.glob("frames/*")
        matches = {file: re.fullmatch(r"frame_(\d{6,})\.vtu", file.name) for file in files}
        return {file: int(match[1]) for file, match in matches.items() if match}

    def _ours(self) -> list[Path]:
        """The files that an earlier run wrote here, with summary.json, which proves it, last."""
        summary = read_summary(self.path)
        if summary is None:
            return []
        inputs = [name for name in summary.get("inputs", ()) if _INPUTS.fullmatch(str(name))]
        pictures = [name for name in _PICTURES if (self.path / name).is_file()]
        tables = [f"{name}.csv" for name in _TABLES if name in summary.get("tables", ())]
        others = [self.path / name for name in (*pictures, *inputs, *tables, *_OWN[1:])]
        return [self.path / _OWN[0], *self._frames(), *others]

    def check(self, overwrite: bool) -> None:
        """Refuse to replace results unasked, and anyone else's files at all."""
        ours = set(self._ours())
        if ours and not overwrite:
            raise InputError(
                f"The folder {self.path} already holds results. Use --overwrite to replace them, "
                "--resume to go on with them, or --out for another folder."
            )
        for file in (
            *(self.path / name for name in (*_OWN, *self.inputs)),
            *self.tables.values(),
            *self._frames(),
        ):
            if file not in ours and (file.exists() or file.is_symlink()):
                raise InputError(f"{file} is in the way, and is not part of a result. Choose another folder.")

    def checkpoint(self) -> Checkpoint | None:
        """What to resume from; None if the run was killed before it had written anything of value."""
        if read_summary(self.path) is None:
            raise InputError(f"There is no run to resume in {self.path}. Leave out --resume to start one.")
        if not (self.path / "series.pvd").exists() and not self._frames():
            return None
        return Checkpoint.load(self.path / "checkpoint.npz")

    def open(self, checkpoint: Checkpoint, summary: Mapping[str, Any]) -> None:
        """Keep the frames that lead up to the checkpoint, and remove every other file of ours."""
        kept = checkpoint.frames
        try:
            times = [time for time, _ in read_series(self.path / "series.pvd")[:kept]] if kept else []
            rows = read_rows(self.path, kept) if kept else []
            if missing := [
                n for n in range(kept) if n >= len(times) or not (self.path / frame_name(n)).exists()
            ]:
                raise ValueError(f"{frame_name(missing[0])} is missing")
            for number, row in enumerate(rows):
                if "nodes" not in row:  # format 1 had fewer columns
                    complete = read_frame(self.path / frame_name(number), times[number]).diagnostics()
                    row |= {name: repr(value) for name, value in complete.items() if name not in row}
            tables = {
                file: "".join(lines_until(file, times[-1])) if kept else ""
                for name, file in self.tables.items()
                if name != "events"
            }
        except (OSError, ValueError, KeyError, SyntaxError) as error:
            raise InputError(f"The run in {self.path} cannot be resumed: {error}") from error
        leftovers = [*self.path.glob(TEMPORARY), *self.path.glob(f"frames/{TEMPORARY}")]
        for file in leftovers + ([] if kept else self._ours()[:-1]):
            file.unlink(missing_ok=True)

        self.save(summary, checkpoint, checkpoint.events)
        for file, text in tables.items():
            write_text(file, text)
        for name, content in {**self.inputs, "view.py": paraview.script()}.items():
            write_text(self.path / name, content)
        self.series = SeriesFile(self.path / "series.pvd", times)
        lines = [",".join(row) for row in rows[:1]] + [",".join(row.values()) for row in rows]
        write_text(self.path / "diagnostics.csv", "".join(line + "\n" for line in lines))
        (self.path / "frames").mkdir(exist_ok=True)
        for file, number in self._frames().items():
            if number >= kept:
                file.unlink()

    def add(
        self, frame: Frame, row: Mapping[str, float], tables: Mapping[str, Table], normal_sign: float | Array
    ) -> None:
        """The series lists a frame only once its file and its rows are whole."""
        number = len(self.series.times)
        write_frame(self.path / frame_name(number), frame, normal_sign)
        for name, table in tables.items():
            append(self.tables[name], as_lines(table, with_head=number == 0))
        lines = as_lines({k: [v] for k, v in row.items()}, with_head=number == 0)
        append(self.path / "diagnostics.csv", lines)
        self.series.append(frame.time)

    def save(self, summary: Mapping[str, Any], checkpoint: Checkpoint, events: Sequence[Event]) -> None:
        self.write_summary(summary)
        if "events" in self.tables:
            write_events(self.tables["events"], events)
        checkpoint.save(self.path / "checkpoint.npz")

    def write_summary(self, summary: Mapping[str, Any]) -> None:
        text = json.dumps({**summary, "inputs": list(self.inputs)}, indent=2, ensure_ascii=True)
        write_text(self.path / "summary.json", text + "\n")
