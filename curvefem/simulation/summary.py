"""What a run reports: its frames, their diagnostics, and its summary."""

import platform
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from ..engines.engine import Engine
from ..events.vanish import vanishings
from ..forms.unknown import VELOCITY
from ..frames import Event, Frame, as_reported, table_names
from ..models.model import walls
from ..results.formats import FORMAT
from ..results.tables import Table
from ..setup.checks import monitor_value
from ..stepping.problem import Problem
from ..stepping.state import State
from .outcome import Outcome


def make_frame(problem: Problem, state: State) -> Frame:
    fields = {name: state.values[field].T.copy() for name, field in problem.model.field_unknowns.items()}
    return Frame(state.time, as_reported(state.curves), fields, state.values[VELOCITY].T.copy())


def monitor_values(problem: Problem, state: State) -> dict[str, float]:
    snapshot = problem.snapshot(state)
    return {name: monitor_value(name, monitor, snapshot) for name, monitor in problem.monitors.items()}


def diagnostics(problem: Problem, state: State, frame: Frame) -> dict[str, float]:
    """The frame's row of diagnostics.csv."""
    return {"step": state.steps, **frame.diagnostics(), **monitor_values(problem, state)}


@np.errstate(all="ignore")
def tables(problem: Problem, state: State, frame: Frame) -> dict[str, Table]:
    """The frame's rows of curves.csv and regions.csv. There, a monitor covers one curve."""
    found, snapshot = frame.tables(), problem.snapshot(state)
    for name, monitor in problem.monitors.items() if found else ():
        with suppress(Exception):  # a user's function may need a single number
            found["curves"][name] = np.full(len(state.mesh), np.nan)
            found["curves"][name] = state.mesh.each(snapshot.evaluate(monitor))
    return found


def events(problem: Problem, state: State, outcome: Outcome) -> list[Event]:
    """The last curves stay in the last frame when they vanish, and so lose no mass."""
    if outcome.status != "extinct":
        return list(state.events)
    noted = {event.before for event in state.events if event.kind == "vanish"}
    last = vanishings(state, np.flatnonzero((state.mesh.curves.id > 0) & ~state.mesh.is_joined), {})
    return [*state.events, *(event for event in last if event.before not in noted)]


def _wall_lines(problem: Problem, state: State) -> list[list[list[float]]]:
    """The walls around where the curve began and where it is, as lines to draw."""
    import contourpy
    import shapely

    points = np.vstack([problem.curves.points, state.curves.points])
    reach = np.ptp(points, axis=0).max()
    x, y = np.linspace(points.min(axis=0) - reach / 2, points.max(axis=0) + reach / 2, 400).T
    lines = []
    for wall in {wall.definition.text or id(wall): wall for wall in walls(problem.model).values()}.values():
        level = wall.at(x, y[:, None], problem.model.parameters)[0] + np.zeros((len(y), len(x)))
        for line in contourpy.contour_generator(x, y, level).lines(0):
            lines.append(shapely.get_coordinates(shapely.LineString(line).simplify(1e-4 * reach)).tolist())
    return lines


@cache
def _versions() -> dict[str, str]:
    libraries = ("curvefem", "scikit-fem", "numpy", "scipy", "meshio", "llvmlite")
    return {"python": platform.python_version(), **{name: version(name) for name in libraries}}


@np.errstate(all="ignore")
def summarise(
    name: str, problem: Problem, engine: Engine, state: State, outcome: Outcome, warnings: Sequence[str]
) -> dict[str, Any]:
    """The content of summary.json."""
    border = state.mesh.border
    errors = zip(problem.measures, state.clock.measures, strict=True)
    return {
        "format": FORMAT,
        "name": name,
        "status": outcome.status,
        "message": outcome.message,
        "warnings": list(warnings),
        "time": state.time,
        "steps": state.steps,
        "engine": engine.name,
        "stepping_seconds": engine.seconds,
        "errors": {measure.name: float(value) for measure, value in errors},
        "uncertainty": {},
        "fields": problem.model.fields,
        "globals": problem.model.globals,
        "monitors": list(problem.monitors),
        "versions": _versions(),
        "walls": _wall_lines(problem, state) if walls(problem.model) else [],
        "tables": table_names(state.mesh),
        "border": None if border is None else border.tolist(),
    }
