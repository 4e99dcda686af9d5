"""The watch on what no tolerance controls: fixed steps and fixed nodes. It changes no number.

The error in time is estimated from differences of successive states. Each step's error counts as a shift in
time, by its share of that step's change. The shifts add up, and the solution is off by their sum times its
present speed. So an error fades as the solution comes to rest, and grows as it speeds up. An error in the area
does not fade, and is summed by itself.
"""

import math
from collections import deque

import numpy as np

from ..errors import warn
from ..forms.snapshot import Snapshot, Values, label
from ..geometry.curve import Curve, turning_angles
from ..models.built_in import Motion
from ..models.model import curve_equation
from ..stepping.control import squared_gaps
from ..stepping.problem import Problem
from ..stepping.state import State
from .loop import Observer
from .outcome import Outcome

LIMIT = 0.03  # of a relative error
UNDERSHOOT = 1e-3  # of a field's largest value
FIRST_STEPS = 8  # are all looked at; then each power of two, and each frame


class Watch(Observer):
    """All that it has learnt is in `notes`, which go into the checkpoint."""

    def __init__(self, problem: Problem, notes: dict[str, float]) -> None:
        self.problem, self.schedule, self.notes = problem, problem.schedule, notes
        self.history: deque[State] = deque(maxlen=self.schedule.order + 2)  # of successive steps
        self.names = ["u"] * problem.plan.moves + problem.plan.dynamic_fields
        self.first_sizes = {name: self._size(name, problem.start) for name in self.names}
        equation = curve_equation(problem.model)
        self.keeps_area = bool(equation and equation.keep_area)
        self.area_rate = _known_area_rate(problem)
        self.unsigned = _fields_that_keep_their_sign(problem)
        _warn_of_a_long_elastic_step(problem)

    def _next_sample(self, state: State) -> int:
        after = state.steps + 1 if state.steps < FIRST_STEPS else 2 ** state.steps.bit_length()
        return int(min(after, self.schedule.next_frame(state).steps, self.schedule.full_steps))

    def next_look(self, state: State) -> float:
        if self.schedule.tolerance:
            return math.inf
        return max(state.steps + 1, self._next_sample(state) - self.schedule.order - 1)

    def update(self, state: State) -> None:
        if self.schedule.tolerance:
            is_sample = self.schedule.is_frame(state)
        else:
            is_sample = self._remember(state)
        if not is_sample:
            return
        for name in self.names:
            self._raise(f"size of {name}", self._size(name, state))
        if len(self.history) > 1:
            self._estimate(state)
        if self.schedule.is_frame(state):
            self._judge(state, last=False)
        self._look_for_undershoot(state)

    def finish(self, state: State, outcome: Outcome) -> None:
        if outcome.status == "interrupted":
            return
        self._look_for_undershoot(state)
        if outcome.status in ("finished", "stopped") and state.steps:
            self._judge(state, last=True)
            if not self.schedule.remesh:
                self._judge_the_mesh(state)

    def _remember(self, state: State) -> bool:
        """Whether this state is a sample, with the steps before it in the history."""
        if not self.history:
            self.history.append(state)
            return True
        previous = self.history[-1]
        if state.steps == previous.steps or state.steps > max(self.schedule.full_steps, 1):
            return False
        if state.steps > previous.steps + 1:
            self.history.clear()
        self.history.append(state)
        is_complete = len(self.history) == min(state.steps + 1, self.schedule.order + 2)
        return is_complete and state.steps >= self._next_sample(previous)

    def _raise(self, note: str, value: float) -> None:
        self.notes[note] = max(self.notes.get(note, 0.0), value)

    def _size(self, name: str, state: State) -> float:
        """What errors are relative to: the area for the curve, and the mean magnitude for a field."""
        curve = state.curve
        if name != "u":
            return curve.integrate(np.abs(state.values[name])) / curve.length
        return curve.area if self.problem.began_simple else max(curve.area, curve.length**2 / 50)

    def _distances(self, snapshot: Snapshot, curve: Curve, other: Values) -> dict[str, float]:
        """In the units of those sizes."""
        gaps = squared_gaps(self.problem, snapshot, other)
        return {
            name: curve.integrate(np.sqrt(gap)) / (1 if name == "u" else curve.length)
            for name, gap in gaps.items()
        }

    def _extrapolated(self, points: int) -> Values:
        """The newest values, as the polynomial through so many states before them has them."""
        weights = [(-1) ** back * math.comb(points, back + 1) for back in range(points)]
        earlier = [state.values for state in reversed(self.history)][1:]
        names = {"u", *self.names}
        return {
            name: sum(w * values[name] for w, values in zip(weights, earlier, strict=False)) for name in names
        }

    def _estimate(self, state: State) -> None:
        notes, curve, points = self.notes, state.curve, len(self.history) - 1
        snapshot = self.problem.snapshot(state.mesh, state.values, state.time)
        steps = state.steps - notes.get("step", 0)
        changes = self._distances(snapshot, curve, self._extrapolated(1))
        differences = self._distances(snapshot, curve, self._extrapolated(points))
        for name, change in changes.items():
            size = notes[f"size of {name}"] or 1.0
            if points == 1:  # nothing is known of the next derivative yet
                self.notes[f"error of {name}"] = change * min(1.0, change / size) / 2
                continue
            error = differences[name] / points
            # Means over the steps since the last sample. A change that never adds up to much is no motion.
            mean_error = (error + notes.get(f"step error of {name}", error)) / 2
            mean_change = (
                change + notes.get(f"change of {name}", change)
            ) / 2 + 1e-3 * size / self.schedule.steps
            shift = notes.get(f"shift of {name}", 0.0) + steps * min(1.0, mean_error / mean_change)
            notes |= {f"step error of {name}": error, f"change of {name}": change, f"shift of {name}": shift}
            notes[f"error of {name}"] = shift * change
        if "u" in changes and not self.keeps_area:
            # The schemes take the area as linear in the step's last change, and so miss its square.
            x, y = state.values["u"] - self._extrapolated(min(points, self.schedule.order))["u"]
            missed = float(snapshot.backend.enclosed(x, y))
            since = (
                missed
                if steps == 1
                else math.copysign(math.sqrt(abs(missed * notes.get("missed", missed))), missed)
            )
            notes |= {"missed": missed, "area missed": notes.get("area missed", 0.0) + steps * since}
        notes["step"] = state.steps

    def _judge(self, state: State, last: bool) -> None:
        notes = self.notes
        for name in self.names:
            error, size = notes.get(f"error of {name}", 0.0), notes.get(f"size of {name}", 0.0)
            if name == "u":
                error = max(error, abs(notes.get("area missed", 0.0)))
                if self.area_rate is not None:
                    error = max(
                        error, abs(state.curve.area - self.problem.curve.area - self.area_rate * state.time)
                    )
                size = self._size(name, state) if last else size
            else:  # a field that starts from next to nothing is judged once its whole size is known
                self._raise(f"worst error of {name}", error)
                error = notes[f"worst error of {name}"] if last or size < 10 * self.first_sizes[name] else 0.0
            if error > LIMIT * size:
                self._warn_of_an_error(name, error / size, f"By t = {state.time:.6g}", self._cure())

    def _cure(self) -> str:
        if self.schedule.remesh:
            return "Lower time.tolerance."
        if self.schedule.tolerance:
            return "Set curve.remesh = true, or raise curve.nodes."
        return "Set time.tolerance = 1e-4, and curve.remesh = true if the curve has sharp features."

    def _judge_the_mesh(self, state: State) -> None:
        """What straight edges miss: the area between them and the arcs, and the same for a field's graph."""
        curve, mesh = state.curve, state.mesh
        weights = mesh.gather(curve.edge_lengths, curve.edge_lengths) / 2
        for name in self.names:
            if name == "u":
                error = np.abs(turning_angles(curve)) @ weights**2 / 12 / self._size(name, state)
            else:
                slopes = (
                    mesh.second(state.values[name]) - mesh.first(state.values[name])
                ) / curve.edge_lengths
                kinks = np.abs(mesh.gather(slopes, -slopes))[slice(None) if curve.closed else slice(1, -1)]
                missed = (
                    kinks @ weights[slice(None) if curve.closed else slice(1, -1)] ** 2 / 12 / curve.length
                )
                error = missed / (self.notes.get(f"size of {name}") or math.inf)
            if error > LIMIT:
                cure = "Set curve.remesh = true, or raise curve.nodes."
                self._warn_of_an_error(name, error, f"With {curve.nodes} nodes", cure)

    def _warn_of_an_error(self, name: str, error: float, cause: str, cure: str) -> None:
        if not self.notes.get("warned"):
            self.notes["warned"] = 1
            what = "the curve" if name == "u" else f"the field '{label(name)}'"
            amount = f"by about {float(f'{100 * error:.1g}'):g}%" if error < 0.95 else "altogether"
            warn(f"{cause}, {what} is likely off {amount}. {cure}")

    def _look_for_undershoot(self, state: State) -> None:
        for name in self.unsigned:
            values = state.values[name]
            self._raise(f"largest {name}", float(values.max()))
            if values.min() < -UNDERSHOOT * self.notes[f"largest {name}"] and not self.notes.get(
                f"negative {name}"
            ):
                self.notes[f"negative {name}"] = 1
                cure = (
                    "Set time.tolerance."
                    if name in self.problem.plan.positive
                    else f"Set fields.{label(name)}.positive = true."
                )
                warn(
                    f"By t = {state.time:.6g}, the field '{label(name)}' has gone negative, to {values.min():.3g}. {cure}"
                )


def _plain_motion(problem: Problem) -> Motion | None:
    """The built-in motion, if the curve has one with no forms added."""
    equation = curve_equation(problem.model)
    spec = equation.built_in[0] if equation and equation.built_in and not equation.amended else None
    return spec if isinstance(spec, Motion) else None


def _known_area_rate(problem: Problem) -> float | None:
    """dA/dt, where the law alone gives it."""
    motion, equation = _plain_motion(problem), curve_equation(problem.model)
    if (
        not (motion and equation and problem.began_simple)
        or equation.load
        or equation.carriers
        or equation.keep_area
    ):
        return None
    if motion.law == "curvature" and motion.strength.number is not None:
        return -2 * math.pi * motion.strength.number
    return 0.0 if motion.law == "surface-diffusion" else None


def _fields_that_keep_their_sign(problem: Problem) -> list[str]:
    """Those that start nowhere negative and only diffuse, and those that are declared positive."""
    names = list(problem.plan.positive)
    for equation in problem.model.equations:
        name = equation.unknowns[0]
        ends = [value for rule in equation.end_rules.values() for value in rule.values.get(name, ())]
        only_diffuses = equation.built_in and name != "u" and not equation.amended and not equation.load
        if only_diffuses and all((value.number or 0) >= 0 and value.number is not None for value in ends):
            if problem.start.values[name].min() >= 0 and name not in names:
                names.append(name)
    return names


def _warn_of_a_long_elastic_step(problem: Problem) -> None:
    """Elastic flow lags κ², and its system can become singular where δκ⁴ exceeds 16."""
    motion = _plain_motion(problem)
    if not motion or motion.law != "elastic" or problem.schedule.tolerance:
        return
    curvature = np.abs(problem.curve.curvature).max()
    start = problem.snapshot(problem.start.mesh, problem.start.values, problem.schedule.step)
    longest = 16 / (start.evaluate(motion.strength).max() * curvature**4 + 1e-300)
    if problem.schedule.step > longest:
        warn(
            f"The step is too long for elastic flow at the curvature {curvature:.3g}, so the result may be "
            f"wrong. Keep time.step below {longest:.1g}, or set time.tolerance."
        )
