"""The watch on what no tolerance controls, such as fixed steps and fixed nodes. It only warns."""

import math

import numpy as np

from ..errors import warn
from ..events import survey
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, Unknown
from ..geometry.curve import turning_angles
from ..models.model import curve_equation
from ..models.recipes import Motion
from ..setup.checks import walls_hold_the_chord
from ..stepping.problem import Problem
from ..stepping.state import State
from .drift import Drift
from .loop import Observer
from .outcome import Outcome

LIMIT = 0.03  # of a relative error
UNDERSHOOT = 1e-3  # of a field's largest value
CORNER, JUMP = 1.2, 0.4  # a turn at a node, and a change along an edge relative to the field
_MORE_NODES = "Set curve.remesh = true, or raise curve.nodes."


class Watch(Observer):
    """All that it has learnt is in `notes`, which go into the checkpoint."""

    def __init__(self, problem: Problem, notes: dict[str, float]) -> None:
        self.problem, self.schedule, self.notes = problem, problem.schedule, notes
        self.drift = Drift(problem, notes)
        self.names = (
            [CURVE, *problem.plan.dynamic_fields] if problem.plan.moves else problem.plan.dynamic_fields
        )
        self.first_sizes = {name: self._size(name, problem.start) for name in self.names}
        self.area_rate = _known_area_rate(problem)
        self.unsigned = _fields_that_keep_their_sign(problem)

    def next_look(self, state: State) -> float:
        return math.inf if self.schedule.tolerance else self.drift.next_look(state)

    def update(self, state: State) -> None:
        is_sample = not self.schedule.tolerance and self.drift.remember(state)
        is_frame = self.schedule.is_frame(state)
        if not is_sample and not is_frame:
            return
        sizes = {name: self._largest(f"size of {name.name}", self._size(name, state)) for name in self.names}
        if is_sample:
            self.drift.estimate(sizes)
        if is_frame:
            self._judge(state, last=False)
            self._look_for_flow_past_an_end(state)
            if self.schedule.remesh and state.steps:
                self._look_for_unresolved_detail(state)
        self._look_for_undershoot(state)

    def finish(self, state: State, outcome: Outcome) -> None:
        if outcome.status == "interrupted":
            return
        self._look_for_undershoot(state)
        self._look_for_flow_past_an_end(state)
        if outcome.status in ("finished", "stopped") and state.steps:
            self._judge(state, last=True)
            if not self.schedule.remesh:
                self._judge_the_mesh(state)

    def _largest(self, note: str, value: float) -> float:
        """The largest value of this name so far."""
        self.notes[note] = max(self.notes.get(note, 0.0), value)
        return self.notes[note]

    def _snapshot(self, state: State) -> Snapshot:
        """Steps never evaluate a coefficient at t = 0, so the start is looked at a step later."""
        return Snapshot(
            self.problem.backend(state.mesh), state.values, np.float64(state.time or self.schedule.step)
        )

    def _size(self, name: Unknown, state: State) -> float:
        """What errors are relative to: a field's mean magnitude, or the curve's area.

        Where the area says little of the curve's size, it is that of a circle of the same length.
        """
        curve = state.curve
        if name != CURVE:
            return curve.integrate(np.abs(state.values[name])) / curve.length
        return curve.area if self.problem.began_simple else curve.length**2 / (4 * math.pi)

    def _judge(self, state: State, last: bool) -> None:
        errors = []
        for name in self.names:
            error, size = self.drift.error(name), self.notes.get(f"size of {name.name}", 0.0)
            if name == CURVE:
                size = self._size(name, state) if last else size
            else:  # a field that starts from next to nothing is judged once its whole size is known
                worst = self._largest(f"worst error of {name.name}", error)
                error = worst if last or size < 10 * self.first_sizes[name] else 0.0
            errors.append((name, error / (size or math.inf)))
        if self.area_rate is not None:
            first, curve = self.problem.curve, state.curve
            lost = first.area + self.area_rate * state.time - curve.signed_area * first.orientation
            size = curve.area if last and self.area_rate else max(first.area, first.length**2 / 1000)
            errors.append((CURVE, abs(lost) / size))
        for name, error in errors:
            self._warn_of_an_error(name, error, f"By t = {state.time:.6g}", self._cure())

    def _cure(self) -> str:
        if self.schedule.remesh:
            return "Lower time.tolerance."
        if self.schedule.tolerance:
            return _MORE_NODES
        return "Set time.tolerance = 1e-4 to choose the steps, and curve.remesh = true for the nodes too."

    def _judge_the_mesh(self, state: State) -> None:
        """What straight edges miss: the area between them and the arcs, and the same for a field's graph."""
        curve = state.curve
        weights = (curve.mesh.gather(curve.edge_lengths, curve.edge_lengths) / 2) ** 2 / 12
        for name in self.names:
            if name == CURVE:
                error = np.abs(turning_angles(curve)) @ weights / self._size(name, state)
            else:
                size = self.notes.get(f"size of {name.name}") or math.inf
                slopes = np.diff(curve.mesh.unrolled(state.values[name])) / curve.edge_lengths
                kinks = self.problem.backend(curve.mesh).extended_to_ends(curve.mesh.gather(slopes, -slopes))
                error = np.abs(kinks) @ weights / curve.length / size
            self._warn_of_an_error(name, float(error), f"With {curve.nodes} nodes", _MORE_NODES)
        for each in (self.problem.start, state) if self.problem.landmarks else ():
            self._judge_the_sampling(each)

    def _judge_the_sampling(self, state: State) -> None:
        """Whether the nodes see as much of each coefficient in x and y as there is."""
        curve, snapshot = state.curve, self._snapshot(state)
        for coefficient in self.problem.landmarks:
            if coefficient.function:  # a user's code is called only for the run itself
                continue
            fine, found = survey.along(curve, snapshot, [coefficient])
            seen = curve.integrate(np.abs(snapshot.evaluate(coefficient))) / curve.length
            whole = sum(fine.integrate(np.abs(values)) for values in found) / fine.length
            if found and abs(seen - whole) > 2 * LIMIT * whole and not self.notes.get("warned"):
                self.notes["warned"] = 1
                warn(f"With {curve.nodes} nodes, {coefficient} has detail that the nodes miss. {_MORE_NODES}")

    def _look_for_unresolved_detail(self, state: State) -> None:
        """Remeshing has a shortest edge. What is finer than that stays a corner or a jump."""
        curve, found = state.curve, []
        if self.problem.plan.moves and (turns := np.abs(turning_angles(curve))).max() > CORNER:
            found.append(("the curve has a corner", turns.argmax()))
        for name, size in zip(self.problem.plan.dynamic_fields, state.clock.sizes, strict=True):
            steps = np.abs(np.diff(state.mesh.unrolled(state.values[name])))
            if steps.max() > JUMP * size:
                found.append((f"the field '{name.label}' has a jump", steps.argmax()))
        if found and "unresolved" not in self.notes:
            self.notes["unresolved"] = 1
            (what, node), *_ = found
            x, y = curve.points[node]
            warn(
                f"At t = {state.time:.6g}, {what} near ({x:.6g}, {y:.6g}) that the shortest edges do not "
                "resolve, so the tolerance is not met there. A lower time.tolerance allows shorter ones."
            )

    def _look_for_flow_past_an_end(self, state: State) -> None:
        """Nodes that do not slide go with the source. An end cannot, so they pile up there or drain away."""
        model = self.problem.model
        equation = curve_equation(model)
        if state.mesh.closed or "flow past an end" in self.notes:
            return
        if not equation or equation.slides or equation.size > 2 or not equation.sources:
            return
        snapshot = self._snapshot(state)
        velocity = np.sum([[*map(snapshot.evaluate, parts)] for parts in equation.sources], axis=0)
        for end, rule in equation.end_rules.items():
            past = snapshot.backend.end_node(velocity, end)
            if rule.wall:
                x, y = snapshot.backend.end_node(state.values[CURVE], end)
                across = np.array(rule.wall.at(x, y, model.parameters)[1:])
                past = past @ across / np.hypot(*across)
            if CURVE not in rule.values and np.abs(past).max() > 1e-3 * np.abs(velocity).max():
                self.notes["flow past an end"] = 1
                warn(
                    f"The source moves the nodes, but the {end} end cannot go with them. That takes very "
                    "short steps, and makes fields inaccurate there. Set motion.scheme to 'deturck' or 'bgn'."
                )
                return

    def _warn_of_an_error(self, name: Unknown, error: float, cause: str, cure: str) -> None:
        if error > LIMIT and not self.notes.get("warned"):
            self.notes["warned"] = 1
            what = "the curve" if name == CURVE else f"the field '{name.label}'"
            percent = float(f"{100 * error:.1g}")
            amount = f"by {percent:g}% or more" if percent < 100 else "altogether"
            warn(f"{cause}, {what} is likely off {amount}. {cure}")

    def _look_for_undershoot(self, state: State) -> None:
        for name in self.unsigned:
            lowest, highest = state.values[name].min(), float(state.values[name].max())
            if (
                lowest < -UNDERSHOOT * self._largest(f"largest {name.name}", highest)
                and f"negative {name.name}" not in self.notes
            ):
                self.notes[f"negative {name.name}"] = 1
                key = (
                    "time.tolerance"
                    if name in self.problem.plan.positive
                    else f"fields.{name.label}.positive = true"
                )
                warn(
                    f"By t = {state.time:.6g}, the field '{name.label}' has gone negative, to {lowest:.3g}. "
                    f"Set {key}."
                )


def _known_area_rate(problem: Problem) -> float | None:
    """dA/dt, where the law alone gives it."""
    equation = curve_equation(problem.model)
    motion, curve = equation and equation.recipe, problem.curve
    if not equation or not isinstance(motion, Motion) or not curve.orientation:
        return None
    if motion.forcing.number != 0 or equation.sources or equation.carriers or equation.keep_area:
        return None
    if motion.law == "surface-diffusion" and walls_hold_the_chord(problem.model, curve):
        return 0.0
    if motion.law == "curvature" and problem.began_simple and motion.strength.number is not None:
        return -2 * math.pi * motion.strength.number
    return None


def _fields_that_keep_their_sign(problem: Problem) -> list[Unknown]:
    """Those that are declared positive, and those that start nowhere negative and only diffuse."""
    names = list(problem.plan.positive)
    for equation in problem.model.equations:
        name = equation.unknowns[0]
        if name in (CURVE, *names) or not equation.recipe or equation.load:
            continue
        ends = [value.number for rule in equation.end_rules.values() for value in rule.values.get(name, ())]
        if problem.start.values[name].min() >= 0 and all(end is not None and end >= 0 for end in ends):
            names.append(name)
    return names
