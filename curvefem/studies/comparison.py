"""The weak forms beside the hand-assembled scheme, or beside a step function of the user's own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..engines.assembled import Assembler, SkfemEngine
from ..engines.base import Engine, State
from ..engines.hand import HandEngine
from ..errors import InputError
from ..forms.context import key
from ..geometry.curve import Array, Curve
from ..models.equation import Equation
from ..models.model import Model
from ..models.problem import Problem
from ..simulation.loop import Observer, frame_stride, march
from ..simulation.selection import make_engine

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


class _UsersEngine(SkfemEngine):
    name = "reference"

    def __init__(self, problem: Problem, function: StepFunction) -> None:
        super().__init__(problem)
        self.function = function

    def step(self, state: State, delta: float) -> Array:
        new, rows, names = state.now.copy(), self.problem.layout.values, self.problem.model.fields
        fields = {name: new[rows[key(name)]].copy() for name in names}
        returned = self.function(new[:2].T.copy(), fields, state.step * self.problem.step, delta)
        try:
            points, fields = returned  # type: ignore[assignment]
            new[:2] = np.transpose(points)
            for name in names:
                new[rows[key(name)]] = fields[name]
        except (TypeError, ValueError, LookupError) as error:
            raise InputError(
                f"The step function must return points (N, 2) and the fields {names}."
            ) from error
        return new


class _MatrixKeeper(Assembler):
    matrices: list[Array]

    def solve(self, equation: Equation, matrix: Array, loads: Array) -> Array:
        self.matrices.append(matrix)
        return super().solve(equation, matrix, loads)


class _Follower(Observer):
    """Takes the reference through the same steps, and compares at every frame."""

    def __init__(self, reference: Engine) -> None:
        self.reference, self.problem, self.state = reference, reference.problem, reference.start()
        self.assembler = _MatrixKeeper(self.problem)
        self.history: list[dict[str, float]] = []
        self.status: str | None = None
        self.steps = 0

    def _matrices(self, hand: HandEngine, state: State) -> float:
        """Both assemble the next step's systems from the same state."""
        delta, found = self.problem.step, 0.0
        time, self.assembler.matrices = (state.step + 1) * delta, []
        self.assembler.sweep(state.now, state.now, time, 1 / delta)
        for local, system in zip(
            self.assembler.matrices, hand.systems(state.now, time, delta)[1], strict=True
        ):
            k = len(local) // 2
            diagonal, unit = local[:k, :k] + np.roll(local[k:, k:], 1, axis=-1), np.eye(k)[:, :, None]
            gaps = [
                diagonal - unit * system.diagonal,
                local[:k, k:] - unit * system.upper,
                local[k:, :k] - unit * system.upper,
            ]
            found = max(found, float(np.abs(gaps).max() / system.diagonal.max()))
        return found

    def update(self, state: State, last: bool = False) -> None:
        problem = self.problem
        while self.state.step < state.step and not self.status:
            delta = problem.delta(self.state.step)
            self.state, self.status = self.reference.advance(self.state, 1, delta)
        if self.status or not (last or state.step % frame_stride(problem) == 0):
            return
        gap = problem.layout.view(np.abs(state.now - self.state.now))
        row = {"time": problem.time(state.step), "positions": float(gap["u"].max())}
        row["fields"] = max((float(gap[key(name)].max()) for name in problem.model.fields), default=0.0)
        if isinstance(self.reference, HandEngine) and not last:
            row["matrices"] = self._matrices(self.reference, state)
        if not self.history or self.history[-1]["time"] < row["time"]:
            self.history.append(row)

    def finish(self, state: State, status: str) -> None:
        if status != "interrupted":
            self.update(state, last=True)
        self.status, self.steps = f"{self.status} (the reference only)" if self.status else status, state.step


def compare_problem(problem: Problem, engine: str, reference: StepFunction | None = None) -> Comparison:
    follower = _Follower(_UsersEngine(problem, reference) if reference else make_engine(problem, "hand"))
    forms = make_engine(problem, engine)
    march(forms, forms.start(), [follower])
    largest = {
        name: max(row.get(name, 0.0) for row in follower.history)
        for name in ("positions", "fields", "matrices")
    }
    return Comparison(
        max_difference=max(largest.values()),
        positions=largest["positions"],
        fields=largest["fields"],
        matrices=None if reference else largest["matrices"],
        status=str(follower.status),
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
    initial: Mapping[str, Any] | None = None,
    end: float,
    step: float,
    order: int = 1,
    reference: StepFunction | None = None,
    engine: str = "auto",
) -> Comparison:
    """Run a model beside the paper's hand-assembled scheme, or beside your own.

    `reference(points, fields, time, step)` gets the state at `time` and returns the next (points, fields).
    """
    return compare_problem(Problem(model, curve, initial or {}, end, step, order), engine, reference)
