"""What a run reports: its frames, advice, and how it ended."""

import platform
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np

from ..engines.base import Engine, State
from ..errors import warn
from ..forms.context import key
from ..frames import Frame
from ..geometry.curve import Curve
from ..models.model import curve_equation
from ..models.problem import Problem
from ..results.result import FORMAT


def make_frame(problem: Problem, state: State) -> Frame:
    values = problem.layout.view(state.now)
    fields = {name: values[key(name)].copy() for name in problem.model.fields}
    return Frame(problem.time(state.step), Curve(values["u"].T), fields, values["velocity"].T.copy())


def warn_of_a_long_step(problem: Problem) -> None:
    """Elastic flow lags κ², and its system can become singular where δκ⁴ exceeds 16."""
    equation = curve_equation(problem.model)
    if equation and equation.recipe and equation.recipe["law"] == "elastic":
        curvature = np.abs(problem.curve.curvature).max()
        if problem.step * curvature**4 > 16:
            warn(
                f"The step is too long for elastic flow at the curvature {curvature:.3g}, so the result may "
                f"be wrong. Keep time.step below {16 / curvature**4:.1g}, or round the corners first, as a "
                "short run of curvature flow does."
            )


def _advice_on_collapse(problem: Problem, state: State) -> str:
    equation = curve_equation(problem.model)
    if (
        state.step == 0
        and problem.curve.edge_lengths.min() <= problem.min_edge * problem.curve.edge_lengths.mean()
    ):
        return "It is too short from the start. Remove repeated points, resample, or lower time.min_edge."
    if equation and not equation.slides:
        return 'This scheme lets nodes bunch up; scheme = "deturck" under [motion] keeps them spread.'
    return "The curve may be forming a cusp. If not, take a smaller time.step or more nodes."


def _message(problem: Problem, state: State, status: str) -> str:
    when = f"t = {problem.time(state.step):.6g}, after {state.step:,} steps"
    match status:
        case "extinct":
            return f"The curve shrank to a point at {when}. Set time.end below that to stop before."
        case "degenerate":
            x, y = state.now[:2, np.argmin(Curve(state.now[:2].T).edge_lengths)]
            return (
                f"An edge collapsed near ({x:.6g}, {y:.6g}) at {when}. {_advice_on_collapse(problem, state)}"
            )
        case "diverged":
            return (
                f"Values stopped being finite at {when}. Reactions and forcings are explicit: take a smaller "
                "time.step, and check that they are defined (log, sqrt, division) for the values reached."
            )
        case "interrupted":
            return f"Stopped at {when}. Go on with --resume."
    return f"Reached {when}."


@cache
def _versions() -> dict[str, str]:
    libraries = ("curvefem", "scikit-fem", "numpy", "scipy", "meshio", "numba")
    return {"python": platform.python_version(), **{name: version(name) for name in libraries}}


def summarise(name: str, engine: Engine, state: State, status: str) -> dict[str, Any]:
    """The content of summary.json."""
    problem = engine.problem
    return {
        "format": FORMAT,
        "name": name,
        "status": status,
        "message": _message(problem, state, status),
        "time": problem.time(state.step),
        "steps": state.step,
        "engine": engine.name,
        "stepping_seconds": engine.seconds,
        "errors": {m.name: float(value) for m, value in zip(problem.measures, state.measures, strict=True)},
        "versions": _versions(),
    }
