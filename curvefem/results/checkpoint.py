"""Checkpoints: a NumPy archive of plain arrays, with a JSON header and no pickle."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import replacing
from ..errors import InputError
from ..frames import Event
from ..geometry.mesh import Array, Mesh
from ..geometry.meshes import Meshes
from ..stepping.problem import Problem
from ..stepping.state import Layout, Marks, State
from .result import FORMAT, check_format

# Format 1 did not record the settings whose names start like this, so they cannot be compared with it.
COEFFICIENT = "the coefficient "
# Format 2 refined the initial data of a remeshed run by other rules, so those cannot be compared either.
INITIAL_DATA = "the initial data"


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
        arrays, start = self.arrays, problem.start
        if self.format == 1:  # it knew neither chosen steps nor remeshing
            mesh, time = start.mesh, self.step * problem.schedule.step
            clock = start.clock._replace(time=time, steps=self.step, measures=tuple(arrays["measures"]))
        else:  # format 2 knew no events, so none is due
            numbers = arrays["clock"].tolist() + [0.0, 0.0] * (self.format == 2)
            mesh, clock = _mesh(arrays, start.mesh), start.clock.with_numbers(numbers)
        before = problem.layout.unpack(arrays["before"], mesh) if "before" in arrays else None
        now, marks = problem.layout.unpack(arrays["now"], mesh), Marks(*arrays.get("marks", ()))
        return State(mesh, now, before, clock, marks, self.events)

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
        if self.format == 1:
            identity = {key: value for key, value in identity.items() if not key.startswith(COEFFICIENT)}
        if self.format == 2 and self.identity.get("remesh"):
            identity = {**identity, INITIAL_DATA: self.identity[INITIAL_DATA]}
        old = {**self.identity, "the engine": self.engine, "time.end": self.end}
        new = {
            **identity,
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


def _mesh(arrays: Mapping[str, Any], start: Mesh | Meshes) -> Mesh | Meshes:
    if isinstance(start, Mesh):
        return Mesh(arrays["p"], start.closed)
    ties = start.ties and start.ties._replace(
        junctions=arrays["junctions"], on_border=arrays["on_border"], filling=int(arrays["filling"])
    )
    return replace(
        start,
        p=arrays["p"],
        starts=arrays["starts"],
        traits=arrays["traits"],
        next_id=int(arrays["next_id"]),
        ties=ties,
    )


def as_arrays(state: State, layout: Layout) -> dict[str, Array]:
    arrays = {"p": state.mesh.p, "clock": np.array(state.clock.numbers()), "now": layout.pack(state.values)}
    arrays["marks"] = np.array(state.marks)
    if isinstance(mesh := state.mesh, Meshes):
        arrays |= {"starts": mesh.starts, "traits": mesh.traits, "next_id": np.array(mesh.next_id)}
        arrays["events"] = np.array(json.dumps(state.events, default=np.generic.item).encode())
        if mesh.ties:
            arrays |= {
                name: np.asarray(getattr(mesh.ties, name)) for name in ("junctions", "on_border", "filling")
            }
    return arrays | {"before": layout.pack(state.before)} if state.before else arrays
