"""The weak forms beside the hand-assembled scheme, or beside a step function of the user's own."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ..engines import hand
from ..engines.engine import Engine, PythonEngine
from ..engines.selection import make_engine
from ..engines.skfem import Spaces
from ..errors import InputError
from ..forms.backend import Scalar
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, Unknown, Values, join
from ..geometry.arrays import Array
from ..geometry.curve import Curve
from ..models.model import Model
from ..setup.initial import Initial
from ..setup.prepare import prepare
from ..simulation.loop import Observer, march
from ..simulation.outcome import Outcome, describe_outcome
from ..stepping.backend import StepBackend
from ..stepping.endings import Ending
from ..stepping.numeric import NumericBackend
from ..stepping.problem import Problem
from ..stepping.schedule import Schedule
from ..stepping.state import Goal, State
from ..stepping.systems import System

StepFunction = Callable[[Array, dict[str, Array], float, float], tuple[Array, Mapping[str, Array]]]


@dataclass(frozen=True)
class Comparison:
    """The largest differences over the frames. `history` has `time` and the three differences for each.

    Those in `positions` and `fields` are absolute. That in `matrices` is relative to the largest entry, and
    None for a user's step function.
    """

    max_difference: float
    positions: float
    fields: float
    matrices: float | None
    status: str
    steps: int
    seconds_per_step: Mapping[str, float]
    history: list[dict[str, float]]


class _UsersEngine:
    """Takes the steps of a problem with the user's function."""

    name = "reference"

    def __init__(self, problem: Problem, function: StepFunction) -> None:
        self.function, self.seconds, self.state = function, 0.0, problem.start
        self.engine = PythonEngine(self.name, problem, problem.backend, self._step)
        self.result: tuple[int, Values] | None = None  # of the current step, which may have several passes

    def _step(
        self, problem: Problem, _: StepBackend, values: Values, anchor: Values, time: Scalar, rate: Scalar
    ) -> Values:
        state, unknowns, names = self.state, problem.model.named, list(problem.model.named)
        if self.result and self.result[0] == state.steps:
            return self.result[1]
        schedule, shape = problem.schedule, values[CURVE].shape
        delta = schedule.step if state.steps < schedule.full_steps else schedule.end - state.time
        fields = {name: values[each].T.copy() for name, each in unknowns.items()}
        returned = self.function(values[CURVE].T.copy(), fields, state.time, delta)
        try:
            points, new_fields = returned
            new = {
                each: np.broadcast_to(np.transpose(new_fields[name]), values[each].shape).astype(float)
                for name, each in unknowns.items()
            }
            new[CURVE] = np.broadcast_to(np.transpose(points), shape).astype(float)
        except (TypeError, ValueError, LookupError) as error:
            raise InputError(
                f"The step function must return points (N, 2) and the fields {names}."
            ) from error
        self.result = state.steps, {**values, **new}
        return self.result[1]

    def advance(self, state: State, goal: Goal, attempts: int) -> tuple[State, Ending]:
        self.state = state
        found = self.engine.advance(state, goal, 1)
        self.seconds = self.engine.seconds
        return found

    def for_twin(self, problem: Problem) -> Engine:
        return _UsersEngine(problem, self.function)


class _Follower(Observer):
    """Takes the reference through the same steps, and compares at every frame."""

    def __init__(self, problem: Problem, reference: Engine) -> None:
        self.problem, self.reference, self.state = problem, reference, problem.start
        self.backend = NumericBackend(self.state.mesh, problem.setting, Spaces(self.state.mesh).assemble)
        self.history: list[dict[str, float]] = []
        self.ending, self.status, self.steps = Ending.NONE, "", 0

    def _matrices(self, state: State) -> float:
        """Both assemble the next step's systems from the same values."""
        problem, delta = self.problem, self.problem.schedule.step
        old = Snapshot(self.backend, state.values, state.time + delta)
        new, by_hand = hand.systems(problem, old, delta)
        found, newest = 0.0, old
        for equation, system in zip(problem.plan.equations, by_hand, strict=True):
            forms = System(self.backend, equation, newest, old, state.values, 1 / delta)
            _, local, _ = forms.linear(join(equation.unknowns, state.values))
            k = equation.size
            diagonal, unit = state.mesh.gather(local[:k, :k], local[k:, k:]), np.eye(k)[:, :, None]
            gaps = [
                diagonal - unit * system.diagonal,
                local[:k, k:] - unit * system.upper,
                local[k:, :k] - unit * system.upper,
            ]
            found = max(found, float(np.abs(gaps).max() / system.diagonal.max()))
            newest = newest.with_values({each: new[each] for each in equation.unknowns})
        return found

    def update(self, state: State, last: bool = False) -> None:
        problem = self.problem
        while self.state.steps < state.steps and self.ending in (Ending.NONE, Ending.STOPPED):
            self.state, self.ending = self.reference.advance(self.state, Goal(math.inf, state.steps), 1)
        if self.state.steps < state.steps or not (last or problem.schedule.is_frame(state)):
            return

        def gap(unknown: Unknown) -> float:
            return float(np.abs(state.values[unknown] - self.state.values[unknown]).max())

        row = {"time": state.time, "positions": gap(CURVE)}
        row["fields"] = max(map(gap, problem.model.named.values()), default=0.0)
        if self.reference.name == "hand" and not last:
            row["matrices"] = self._matrices(state)
        if not self.history or self.history[-1]["time"] < row["time"]:
            self.history.append(row)

    def finish(self, state: State, outcome: Outcome) -> None:
        if outcome.status != "interrupted":
            self.update(state, last=True)
        self.status, self.steps = outcome.status, state.steps
        if self.state.steps < state.steps and self.ending:
            outcome = describe_outcome(self.problem, self.state, self.ending)
            self.status = f"{outcome.status} (the reference only)"


def compare_problem(problem: Problem, engine: str, reference: StepFunction | None = None) -> Comparison:
    if problem.mesh.curves.id.any():
        raise InputError(
            "compare takes a single curve, as the scheme of the paper does. Choose one, or check a run of "
            "several curves or of a network with converge."
        )
    other = _UsersEngine(problem, reference) if reference else make_engine(problem, "hand")
    follower = _Follower(problem, other)
    forms = make_engine(problem, engine)
    march(problem, forms, problem.start, [follower])
    largest = {
        name: max(row.get(name, 0.0) for row in follower.history)
        for name in ("positions", "fields", "matrices")
    }
    return Comparison(
        max_difference=max(largest.values()),
        positions=largest["positions"],
        fields=largest["fields"],
        matrices=None if reference else largest["matrices"],
        status=follower.status,
        steps=follower.steps,
        seconds_per_step={
            each.name: each.seconds / max(follower.steps, 1) for each in (forms, follower.reference)
        },
        history=follower.history,
    )


def compare(
    model: Model,
    curve: Curve,
    *,
    initial: "Initial | None" = None,
    end: float,
    step: float,
    order: int = 1,
    reference: StepFunction | None = None,
    engine: str = "auto",
) -> Comparison:
    """Run a model beside the paper's hand-assembled scheme, or beside your own.

    `reference(points, fields, time, step)` gets the state at `time` and returns the next (points, fields).
    """
    if step is None:
        raise InputError("compare takes both schemes through the same fixed steps, so it needs a step.")
    problem = prepare(model, curve, initial or {}, Schedule(end, step, order=order))
    return compare_problem(problem, engine, reference)
