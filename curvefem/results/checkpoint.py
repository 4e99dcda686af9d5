"""Checkpoints: a NumPy archive of plain arrays, with a JSON header and no pickle."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..atomic import replacing
from ..engines.base import State
from ..errors import InputError
from .result import FORMAT, check_format


@dataclass(frozen=True)
class Checkpoint:
    """The state after a full step, how many frames lead up to it, and which run it belongs to."""

    state: State
    frames: int
    engine: str
    stepping_seconds: float
    end: float
    identity: Mapping[str, Any]

    def save(self, path: Path) -> None:
        header = {name: value for name, value in vars(self).items() if name != "state"}
        header |= {"format": FORMAT, "step": self.state.step}
        arrays: dict[str, Any] = {k: v for k, v in vars(self.state).items() if isinstance(v, np.ndarray)}
        with replacing(path) as temporary, temporary.open("wb") as file:
            np.savez(file, header=json.dumps(header), **arrays)

    @classmethod
    def load(cls, path: Path) -> "Checkpoint":
        try:
            with np.load(path, allow_pickle=False) as archive:
                header = json.loads(archive["header"].item())
                check_format(header.pop("format"), path)
                state = State(header.pop("step"), archive["now"], archive.get("before"), archive["measures"])
            return cls(state, **header)
        except InputError:
            raise
        except Exception as error:  # of zipfile, NumPy or JSON
            cause = "is damaged" if path.exists() else "is missing"
            raise InputError(f"The checkpoint {path} {cause}. Start again with --overwrite.") from error

    def check(self, identity: Mapping[str, Any], end: float, engine: str) -> None:
        """Refuse to go on with anything but the same run, to the same or a later end."""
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
