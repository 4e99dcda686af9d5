"""Checkpoints: a NumPy archive of plain arrays, with a JSON header and no pickle."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import replacing
from ..errors import InputError
from ..frames import Event
from ..stepping.problem import Problem
from ..stepping.state import CurveMarks, Layout, Marks, State
from .formats import FORMAT, check_format, comparable, upgraded


@dataclass(frozen=True)
class Checkpoint:
    """A state as arrays, how many frames lead up to it, and which run it belongs to.

    `notes` is what the watch on the run's accuracy has learnt so far.
    """

    arrays: Mapping[str, np.ndarray]
    step: int
    frames: int
    engine: str
    stepping_seconds: float
    end: float
    identity: Mapping[str, Any]
    notes: Mapping[str, float]
    format: int = FORMAT

    def state(self, problem: Problem) -> State:
        """The state again, for a problem that has passed `check`."""
        arrays, layout = upgraded(self.arrays, self.format, self.step, problem), problem.layout
        mesh = problem.mesh.with_arrays(arrays)
        return State(
            mesh,
            layout.unpack(arrays["now"], mesh),
            layout.unpack(arrays["before"], mesh) if "before" in arrays else None,
            problem.start.clock.with_numbers(arrays["clock"].tolist()),
            Marks(*arrays["marks"]),
            CurveMarks(*arrays["curve_marks"]),
            self.events,
        )

    @property
    def events(self) -> tuple[Event, ...]:
        found = json.loads(self.arrays["events"].item()) if "events" in self.arrays else []
        return tuple(
            Event(t, kind, x, y, tuple(old), tuple(new), lost) for t, kind, x, y, old, new, lost in found
        )

    def save(self, path: Path) -> None:
        header = {name: value for name, value in vars(self).items() if name != "arrays"}
        arrays: dict[str, Any] = {"header": json.dumps(header), **self.arrays}
        with replacing(path) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)

    @classmethod
    def load(cls, path: Path) -> "Checkpoint":
        try:
            with np.load(path, allow_pickle=False) as archive:
                arrays = dict(archive)
            header = json.loads(arrays.pop("header").item())
            check_format(header["format"], path)
            return cls(arrays, **{"notes": {}} | header)
        except InputError:
            raise
        except Exception as error:  # of zipfile, NumPy or JSON
            cause = "is damaged" if path.exists() else "is missing"
            raise InputError(f"The checkpoint {path} {cause}. Start again with --overwrite.") from error

    def check(self, identity: Mapping[str, Any], end: float, engine: str) -> None:
        """Refuse to go on with anything but the same run, to the same or a later end."""
        old = {**self.identity, "the engine": self.engine, "time.end": self.end}
        new = {
            **comparable(identity, self.identity, self.format),
            "the engine": self.engine if engine == "auto" else engine,
            "time.end": min(end, self.end),
        }
        differences = [
            f"\n  {key}: was {old.get(key, 'not set')!r}, is now {new.get(key, 'not set')!r}"
            for key in old | new
            if old.get(key) != new.get(key)
        ]
        if differences:
            raise InputError(
                "This is not the run that the folder holds; only time.end may change, to a later time."
                + "".join(differences)
            )


def as_arrays(state: State, layout: Layout) -> dict[str, np.ndarray]:
    arrays = state.mesh.as_arrays() | {
        "now": layout.pack(state.values, state.mesh),
        "clock": np.array(state.clock.numbers()),
        "marks": np.array(state.marks),
        "curve_marks": np.array(state.curve_marks),
        "events": np.array(json.dumps(state.events, default=np.generic.item).encode()),
    }
    return arrays | {"before": layout.pack(state.before, state.mesh)} if state.before else arrays
