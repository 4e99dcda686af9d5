"""The watch on what a run and its twin would both get wrong. It only warns."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ..errors import warn
from ..events import survey
from ..forms.overall import overall
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, TENSION, VELOCITY
from ..geometry.polygons import turning_angles
from ..models.model import curve_equation
from ..stepping.numeric import one_curve
from ..stepping.problem import Problem
from ..stepping.state import State
from . import signs
from .loop import Observer
from .outcome import Outcome

MISSED = 0.06  # of a coefficient's integral
COMPRESSED = 1.1  # times the strength of curvature flow, which a tension cancels where nothing pushes
UNDERSHOOT = 1e-3  # of a field's largest value
CORNER, JUMP = 1.2, 0.4  # a turn at a node, and a change along an edge relative to the field
HEALING = 0.05  # of the time so far: for so long a new neck, which zips up fast, may keep its corners
MOST_CURVES = 100  # that are looked at one by one


class Watch(Observer):
    """All that it has learnt is in `notes`, which go into the checkpoint."""

    def __init__(self, problem: Problem, notes: dict[str, float]) -> None:
        self.problem, self.schedule, self.notes = problem, problem.schedule, notes
        self.unsigned = signs.candidates(problem)
        self.looks_early = bool(self.unsigned) and not self.schedule.tolerance

    def next_look(self, state: State) -> float:
        """An undershoot of fixed steps is often over after the first few, and has done its harm."""
        return 2 ** state.steps.bit_length() if self.looks_early else np.inf

    def update(self, state: State) -> None:
        is_frame = self.schedule.is_frame(state)
        if is_frame:
            self._look_for_flow_past_an_end(state)
            self._look_at_the_stop(state)
            self._look_for_features(state)
            if self.schedule.remesh and state.steps:
                self._look_for_unresolved_detail(state)
        if is_frame or (self.looks_early and state.steps.bit_count() == 1):
            self._look_for_undershoot(state)
            self._look_for_compression(state)

    def finish(self, state: State, outcome: Outcome) -> None:
        if outcome.status == "interrupted":
            return
        self._look_for_undershoot(state)
        self._look_for_flow_past_an_end(state)
        self._look_at_the_stop(state)
        self._look_for_compression(state)
        if self.problem.landmarks and state.steps and not self.schedule.remesh:
            for each in (self.problem.start, state):
                for snapshot in self._of_each_curve(each):
                    self._judge_the_sampling(snapshot)

    def _warn_once(self, note: str, message: str) -> None:
        if note not in self.notes:
            self.notes[note] = 1
            warn(message)

    def _snapshot(self, state: State) -> Snapshot:
        return self.problem.snapshot(state) if state.steps else self.problem.probed

    def _of_each_curve(self, state: State) -> Iterator[Snapshot]:
        """Of a great many, some stand for all."""
        whole, count = self._snapshot(state), len(state.mesh)
        return (one_curve(whole, k) for k in range(0, count, 1 + count // MOST_CURVES))

    def _look_at_the_stop(self, state: State) -> None:
        stop = self.problem.stop
        if not stop or not state.steps:
            return
        snapshot, parts = self._snapshot(state), self.problem.margins + ([stop] if stop.text else [])
        if any(np.isnan(overall(snapshot).evaluate(each)).any() for each in parts):
            self._warn_once(
                "stop",
                f"At t = {state.time:.6g}, the condition time.stop meets a value that is not a number, and "
                "counts as false there. Check its roots, logarithms and divisions.",
            )

    @cached_property
    def _narrowest_feature(self) -> float:
        is_surveyed = self.problem.mesh.is_joined.any() and self.problem.landmarks
        return survey.across_a_network(self.problem) if is_surveyed else np.inf

    def _look_for_features(self, state: State) -> None:
        """The steps and the nodes of joined curves do not follow them."""
        if not state.steps or np.isinf(width := self._narrowest_feature):
            return
        stride = state.clock.last_step * np.hypot(*state.values[VELOCITY]).mean()
        if max(stride, state.curves.edge_lengths.mean() / 2) > width:
            self._warn_once(
                "features",
                f"A coefficient in x and y has detail below {2 * width:.1g} in width, which the steps or "
                "the nodes of this network may miss. Lower time.step and time.tolerance.",
            )

    def _judge_the_sampling(self, snapshot: Snapshot) -> None:
        """Whether the nodes see as much of each coefficient in x and y as there is."""
        curve = snapshot.polygons
        for coefficient in self.problem.landmarks:
            if coefficient.function:  # a user's code is called only for the run itself
                continue
            fine, found = survey.along(snapshot, [coefficient])
            seen = curve.integrate(np.abs(snapshot.evaluate(coefficient))) / curve.length
            whole = sum(fine.integrate(np.abs(values)) for values in found) / fine.length
            if found and abs(seen - whole) > MISSED * whole:
                self._warn_once(
                    "sampling",
                    f"With {curve.nodes} nodes, {coefficient} has detail that the nodes miss. Set "
                    "curve.remesh = true, or raise curve.nodes.",
                )

    def _look_for_unresolved_detail(self, state: State) -> None:
        """Remeshing has a shortest edge. What is finer than that stays a corner or a jump."""
        curve, found = state.curves, []
        if state.events and state.events[-1].time >= (1 - HEALING) * state.time:
            return
        may_kink = self.problem.handles_collisions and state.events  # fronts that have met do, by rights
        if (
            self.problem.plan.moves
            and not may_kink
            and (turns := np.abs(turning_angles(curve))).max() > CORNER
        ):
            found.append(("the curve has a corner", turns.argmax()))
        for name, size in zip(self.problem.plan.dynamic_fields, state.clock.sizes, strict=True):
            steps = state.mesh.ahead(name.size(state.mesh.across(state.values[name])))
            if steps.max() > JUMP * size:
                found.append((f"the field '{name.label}' has a jump", steps.argmax()))
        if found:
            (what, node), *_ = found
            x, y = curve.points[node]
            self._warn_once(
                "unresolved",
                f"At t = {state.time:.6g}, {what} near ({x:.6g}, {y:.6g}) that the shortest edges do not "
                "resolve, so the tolerance is not met there. A lower time.tolerance allows shorter ones.",
            )

    def _look_for_flow_past_an_end(self, state: State) -> None:
        """Nodes that do not slide go with the source. An end cannot, so they pile up there or drain away."""
        model = self.problem.model
        equation = curve_equation(model)
        if state.mesh.closed or "flow past an end" in self.notes:
            return
        if not equation or equation.slides or equation.size > 2 or not equation.sources:
            return
        for snapshot in self._of_each_curve(state):
            velocity = np.sum([[*map(snapshot.evaluate, parts)] for parts in equation.sources], axis=0)
            for end in snapshot.backend.ends:
                rule, past = equation.end_rules[end], snapshot.backend.end_node(velocity, end)
                if rule.wall:
                    x, y = snapshot.backend.end_node(snapshot.read(CURVE), end)
                    across = np.array(rule.wall.at(x, y, model.parameters)[1:])
                    past = past @ across / np.hypot(*across)
                if CURVE not in rule.values and np.abs(past).max() > 1e-3 * np.abs(velocity).max():
                    self._warn_once(
                        "flow past an end",
                        f"The source moves the nodes, but the {end} end cannot go with them. That takes very "
                        "short steps, and makes fields inaccurate there. Set motion.scheme to 'deturck' or "
                        "'bgn'.",
                    )

    def _look_for_compression(self, state: State) -> None:
        """Nothing but the strength of curvature flow offsets a negative tension."""
        motion = getattr(curve_equation(self.problem.model), "recipe", None)
        if TENSION not in state.values or not motion or motion.law != "curvature":
            return
        if (-state.values[TENSION] > COMPRESSED * self._snapshot(state).evaluate(motion.strength)).any():
            self._warn_once(
                "compressed",
                f"At t = {state.time:.6g}, keeping its length compresses the curve. Without stiffness it "
                'then wrinkles on every scale, and the model has no solution. Take law = "elastic".',
            )

    def _look_for_undershoot(self, state: State) -> None:
        for field in self.unsigned:
            values, note = state.values[field], f"largest {field.name}"
            self.notes[note] = max(self.notes.get(note, 0.0), float(values.max()))
            if values.min() >= -UNDERSHOOT * self.notes[note] or f"negative {field.name}" in self.notes:
                continue
            self.notes[f"negative {field.name}"] = 1
            if field not in signs.kept_nonnegative(self.problem, state):
                continue
            cures = [] if field in self.problem.plan.positive else [f"fields.{field.label}.positive = true"]
            of_steps = "a smaller time.step" if self.problem.plan.noises else "time.tolerance"
            cures += [] if self.schedule.tolerance else [of_steps]
            warn(
                f"By t = {state.time:.6g}, the field '{field.label}' has gone negative, to "
                f"{values.min():.3g}, though its equation keeps its sign. Set {' and '.join(cures)}.",
            )
