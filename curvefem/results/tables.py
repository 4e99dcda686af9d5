"""The tables of a run with several curves: curves.csv, regions.csv and events.csv."""

import csv
from collections.abc import Mapping, Sequence
from itertools import takewhile
from pathlib import Path
from typing import TypeAlias

import numpy as np

from ..atomic import write_text
from ..frames import Event

Table: TypeAlias = dict[str, np.ndarray]
_LOST = "lost_"


def append(path: Path, lines: str) -> None:
    """All of them, or none."""
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        if file.write(lines.encode()) < len(lines.encode()):
            file.truncate(size)
            raise OSError(f"No space left for {file.name}")


def as_lines(table: Mapping[str, Sequence[float] | np.ndarray], with_head: bool) -> str:
    columns = [map(repr, each.tolist() if isinstance(each, np.ndarray) else each) for each in table.values()]
    rows = [table] * with_head + [*zip(*columns, strict=True)]
    return "".join(",".join(row) + "\n" for row in rows)


def lines_until(path: Path, time: float) -> list[str]:
    """The head, and the whole rows up to a time. A killed run may have left more."""
    with path.open(encoding="utf-8", newline="") as file:
        head = file.readline()
        rows = takewhile(lambda line: line.endswith("\n") and float(line[: line.index(",")]) <= time, file)
        return [head, *rows]


def read_table(path: Path, time: float) -> Table:
    head, *lines = lines_until(path, time)
    columns = np.loadtxt(lines, delimiter=",", ndmin=2).T if lines else np.zeros((head.count(",") + 1, 0))
    return dict(zip(head.strip().split(","), columns, strict=True))


def write_events(path: Path, events: Sequence[Event]) -> None:
    """Several ids have spaces between them."""
    fields = list(dict.fromkeys(name for event in events for name in event.lost))
    lines = [",".join([*Event._fields[:-1], *(_LOST + name for name in fields)])]
    for time, kind, x, y, *ids, lost in events:
        cells = [float(time), kind, float(x), float(y), *(" ".join(map(str, each)) for each in ids)]
        masses = (float(lost[name]) if name in lost else "" for name in fields)
        lines.append(",".join(map(str, [*cells, *masses])))
    write_text(path, "\n".join(lines) + "\n")


def read_events(path: Path, time: float) -> list[Event]:
    return [
        Event(
            float(row["time"]),
            row["kind"],
            float(row["x"]),
            float(row["y"]),
            tuple(map(int, row["before"].split())),
            tuple(map(int, row["after"].split())),
            {
                name.removeprefix(_LOST): float(cell)
                for name, cell in row.items()
                if name.startswith(_LOST) and cell
            },
        )
        for row in csv.DictReader(lines_until(path, time))
    ]
