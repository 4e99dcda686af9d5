"""A twin's run, beside the frames of the run itself."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from ...engines.engine import Engine
from ...errors import collecting_warnings
from ...forms.unknown import VELOCITY
from ...frames import Event, Frame
from ...geometry.arrays import Array
from ...geometry.distance import Gaps
from ...geometry.polygons import Polygons
from ...models.recipes import Diffusion
from ...results.result import Result
from ...stepping.problem import Problem
from ...stepping.state import State
from ..loop import Observer, march
from ..observers import Progress
from ..outcome import Outcome
from ..summary import make_frame, monitor_values
from .frames import gap_of_areas, gaps_of
from .quantity import LOWEST_ORDER, Quantity
from .twin import NUDGE, Twin, with_ripple

LEAST_ERROR, MOST_ERROR = 0.003, 0.03  # of a quantity's range
A_REGION = 3  # times the mean: the range of a region's area, and of its place among very many
OTHER_REGION = 0.05  # of the mean area: a gap that shows other events
MANY = 10  # over the limit: so many curves that one more or less does not count
LATE = 4  # times the limit: by what share of its time an event may come later in one run
APART = 0.1  # of a range. Twins that differ by less may only have chosen other nodes
THROWN = 0.1  # of the largest area: that of a step's shifts, which is of second order in the step
LOOKS = 24  # at a twin between the frames, which may all miss how far a quantity swings
EVENTFUL = 0.04  # of the time so far: for so long before and after an event, its curves are not judged
BEFORE_A_SINGULARITY = 20  # times the gap between two endings. Later frames are judged by that gap alone


def limit_for(tolerance: float | None) -> float:
    """The share of its range by which a quantity may be off. A low enough tolerance must meet it."""
    return float(np.clip(math.sqrt(tolerance or 1), LEAST_ERROR, MOST_ERROR))


def each_region_counts(problem: Problem) -> bool:
    return len(problem.mesh) * limit_for(problem.schedule.tolerance) < MANY


class Comparison(Observer):
    """Follows a twin, and then holds each quantity's errors."""

    outcome: Outcome
    ending: Quantity | None = None  # its time
    has_other_regions = False  # whether events have gone another way, which is no error in proportion

    def __init__(self, problem: Problem, result: Result, twin: Twin) -> None:
        self.problem, self.result, self.twin = problem, result, twin
        self.limit = limit_for(problem.schedule.tolerance)
        self.times = result.diagnostics["time"]
        self.waiting = list(twin.frames)
        self.last = twin.problem.start
        self.is_singular = result.status not in ("finished", "stopped")
        self.between_looks = 1 + result.steps // round(LOOKS * twin.factor ** (2 / problem.schedule.order))
        # Only among many does one event more or less count little.
        self.has_many_events = sum(each.kind != "swap" for each in result.events) * self.limit > 1
        self.is_statistical = (
            self.has_many_events and problem.mesh.has_junctions and not each_region_counts(problem)
        )
        self.curve = Quantity("curve", "the curve", twin.factor)
        self.fields = [Quantity(name, f"the field '{name}'", twin.factor) for name in result.field_names]
        kinds = {name: "global" if name in result.global_names else "monitor" for name in problem.monitors}
        self.monitors = [Quantity(name, f"the {kind} '{name}'", twin.factor) for name, kind in kinds.items()]
        columns = {"length": "the length", "region_count": "the number of regions"}
        self.columns = [Quantity(*each, twin.factor) for each in columns.items() if problem.mesh.regions]
        self.areas = [Quantity("region_area", "the area of a region", twin.factor)] * bool(self.columns)
        self.quantities = [self.curve, *self.columns, *self.areas, *self.fields, *self.monitors]

    def next_look(self, state: State) -> float:
        if not state.steps:
            return 1
        look = (state.steps // self.between_looks + 1) * self.between_looks
        if self.problem.schedule.tolerance or not self.waiting:
            return look
        before_the_frame = math.floor(self.times[self.waiting[0]] / self.twin.problem.schedule.step + 1e-9)
        return min(look, max(before_the_frame, state.steps + 1))

    def update(self, state: State) -> None:
        if state.steps == 1 and self._is_thrown(state):
            raise FloatingPointError
        while self.waiting and self.times[self.waiting[0]] <= state.time * (1 + 1e-12):
            number = self.waiting.pop(0)
            self._compare(number, self._at(float(self.times[number]), state))
        is_far_from_the_end = state.time < self.result.time * (0.9 if self.is_singular else 1)
        if state.steps % self.between_looks == 0 and is_far_from_the_end:
            frame, monitors = make_frame(self.twin.problem, state), monitor_values(self.twin.problem, state)
            for quantities, values in ((self.fields, frame.values), (self.monitors, monitors)):
                for quantity in quantities:
                    quantity.glimpse(values[quantity.name])
        self.last = state

    def finish(self, state: State, outcome: Outcome) -> None:
        self.outcome = outcome

    def _is_thrown(self, state: State) -> bool:
        """Whether its first fixed step changes the curve altogether. So may the run's, and leave no gap."""
        if self.problem.schedule.tolerance or not (self.problem.plan.moves and self.problem.bounds_a_region):
            return False
        if state.mesh is not self.last.mesh:
            return False
        shift, areas = state.curves.points - self.last.curves.points, self.result.diagnostics["area"]
        thrown = np.abs(Polygons(state.mesh, shift).signed_areas) * ~state.mesh.is_joined
        return thrown.sum() > THROWN * max(np.abs(areas).max(), state.curves.length**2 / 800 / len(thrown))

    def _at(self, time: float, state: State) -> State:
        """Fixed steps pass the time of a frame, and are interpolated."""
        if state.time <= time * (1 + 1e-12) or state.mesh is not self.last.mesh:
            return state
        back = (state.time - time) / (state.time - self.last.time)
        values = {each: now + back * (self.last.values[each] - now) for each, now in state.values.items()}
        return replace(state, values=values, clock=state.clock._replace(time=time))

    def _compare(self, number: int, state: State) -> None:
        problem, time = self.twin.problem, float(self.times[number])
        of_both = *self.result.events, *state.events
        events = [each for each in of_both if abs(each.time - time) <= EVENTFUL * time]
        if number in self.twin.in_detail:
            self._compare_in_detail(time, self.result.frames[number], state, events)
        elif not events:
            self._compare_extremes(number, state)
        is_judged = not events or self.has_many_events
        row = make_frame(problem, state).diagnostics() if self.columns else {}
        if row:  # regions go a little before their time, and a twin's long steps take many at once
            row["region_count"] += sum(
                each.kind == "vanish" and each.time == state.time for each in state.events
            )
        for quantity in self.areas if number in self.twin.in_detail else ():
            gap, mean = gap_of_areas(self.result.frames[number], make_frame(problem, state))
            span = [0, A_REGION * mean]
            is_other = bool(of_both) and gap > OTHER_REGION * mean
            self.has_other_regions |= is_other
            quantity.add(time, span, span, gap, gap * each_region_counts(self.problem))
            if is_other and self.twin.factor > 1:
                quantity.order = LOWEST_ORDER
        row |= monitor_values(problem, state)
        for quantity in (*self.columns, *self.monitors):
            own = self.result.diagnostics[quantity.name][number]
            quantity.add_number(time, own, row[quantity.name], is_judged)
        if number in (self.twin.frames[0], self.twin.frames[-1]):
            self._measure_monitors(state)

    def _compare_extremes(self, number: int, state: State) -> None:
        diagnostics, fields = self.result.diagnostics, make_frame(self.twin.problem, state).values
        for field in self.fields:
            if f"min_{field.name}" in diagnostics:
                own = np.array([diagnostics[f"{end}_{field.name}"][number] for end in ("min", "max")])
                gap = np.abs(own - [fields[field.name].min(), fields[field.name].max()]).max()
                field.add(float(self.times[number]), own, fields[field.name], gap, gap)

    def _compare_in_detail(self, time: float, frame: Frame, state: State, events: list[Event]) -> None:
        """Curves near these events are left out, or else they are compared but not judged."""
        other = make_frame(self.twin.problem, state)
        found = gaps_of(frame, other, events, self.limit, spares_joined=not self.has_many_events)
        is_judged = found is not None
        if not is_judged and time < self.times[-1]:
            return
        found = found or gaps_of(frame, other, [], self.limit, spares_joined=False)
        assert found
        size = found.size * (A_REGION if self.is_statistical else 1)
        gaps, extent = found.gaps, np.array([0, max(size, self._way_of(frame))])
        distance, chords = (gaps.distance, gaps.chords) if self.problem.plan.moves else (0.0, 0.0)
        self.curve.add(time, extent, extent, distance, distance * is_judged, least=chords * is_judged)
        gaps = gaps._replace(unshifted={name: gap * is_judged for name, gap in gaps.unshifted.items()})
        self._add_fields(time, found.own, found.twin, gaps, state)

    def _way_of(self, frame: Frame) -> float:
        """How far the box around the curves has come, unless an event has changed it."""
        if any(event.time <= frame.time for event in self.result.events):
            return 0.0
        now, start = frame.geometry.points, self.problem.curves.points
        return max(np.abs(end(now, axis=0) - end(start, axis=0)).max() for end in (np.min, np.max))

    def _add_fields(
        self, time: float, own: Mapping[str, Array], twin: Mapping[str, Array], gaps: Gaps, state: State
    ) -> None:
        for field in self.fields:
            name = field.name
            field.add(time, own[name], twin[name], gaps.fields[name], gaps.unshifted[name])
            if self._is_upwinded(name, state):
                for quantity in (field, *self.monitors):
                    quantity.order = LOWEST_ORDER

    def _is_upwinded(self, name: str, state: State) -> bool:
        """Then a positive field's error goes with the edges' length, and not with its square."""
        problem, curve = self.twin.problem, state.curves
        field = problem.model.field_unknowns[name]
        recipe = next(each.recipe for each in problem.plan.equations if field in each.unknowns)
        if not (problem.setting.slides and field in problem.plan.positive and isinstance(recipe, Diffusion)):
            return False
        (x, y), (normal_x, normal_y) = state.values[VELOCITY], curve.normals.T
        upwind = np.abs(curve.mesh.first(x * normal_y - y * normal_x)) * curve.edge_lengths / 2
        own = curve.mesh.first(problem.snapshot(state).evaluate(recipe.diffusivity))
        return bool((upwind / self.twin.factor > own).any())

    def _measure_monitors(self, state: State) -> None:
        """A monitor may be 0 but for errors. Its size is then how strongly it follows the solution."""
        problem = self.twin.problem
        rippled = replace(state, values=with_ripple(problem, state.mesh, state.values))
        plain, changed = monitor_values(problem, state), monitor_values(problem, rippled)
        for monitor in self.monitors:
            monitor.size = np.fmax(monitor.size, abs(changed[monitor.name] - plain[monitor.name]) / NUDGE)

    def add_ending(self, state: State) -> None:
        """The twin has come to the same ending as the run, in this state."""
        result, schedule = self.result, self.problem.schedule
        gap, span = abs(state.time - result.time), np.array([0, result.time])
        located = schedule.tolerance * result.time / 2 if schedule.tolerance else schedule.step / 2
        self.ending = time = Quantity("time", "the time at which the run ends", self.twin.factor)
        time.add(result.time, span, span, gap, gap, least=located)
        if self.is_singular:
            if self.waiting:
                self._compare(self.twin.frames[-1], state)
            for quantity in self.quantities:
                quantity.judged_before = result.time - BEFORE_A_SINGULARITY * max(gap, located)
        self.quantities.insert(1, time)

    @property
    def estimates(self) -> dict[str, float]:
        """A user's name comes later than ours, and so wins. What is not finite has no estimate.

        Runs that have come to other regions may agree in one frame by chance, so their later frames count.
        """
        errors = {}
        for quantity in self.quantities:
            found = quantity.errors(self.limit)
            errors[quantity.name] = found[len(found) // 2 if self.has_other_regions else -1 :].max()
        return {name: float(error) for name, error in errors.items() if np.isfinite(error)}

    @property
    def doubted(self) -> list[Quantity]:
        """The quantities that are off by more than the limit, the earliest first."""
        found = [each for each in self.quantities if each.worst(self.limit) > self.limit]
        return sorted(found, key=lambda each: each.first_off(self.limit))

    @property
    def worst(self) -> float:
        return max(quantity.worst(self.limit) for quantity in self.quantities)

    @property
    def worst_at_first_order(self) -> float:
        return max(quantity.worst_at_first_order(self.limit) for quantity in self.quantities)

    @property
    def has_other_events(self) -> bool:
        """Whether curves or regions end at other times in the twin, by more than it locates them."""
        if self.has_many_events:
            return False
        both = ([each.time for each in run.events if each.kind != "swap"] for run in (self.result, self.last))
        own, twin = np.reshape([*zip_longest(*both, fillvalue=self.result.time)], (-1, 2)).T
        located = (
            2 * (self.twin.problem.schedule.tolerance or 0) * math.sqrt(self.problem.mesh.is_joined.sum())
        )
        return bool((np.abs(own - twin) > (LATE * self.limit + located) * np.maximum(own, twin)).any())

    def with_the_orders_from(self, coarse: "Comparison") -> "Comparison":
        """Gaps that are large, or come from other events, say nothing of an order."""
        if self.has_other_regions or coarse.has_other_regions or coarse.has_other_events:
            return self
        for own, other in zip(self.quantities, coarse.quantities, strict=True):
            if other.worst(self.limit) < APART:
                own.take_the_order_from(other)
        return self

    def differs_from(self, other: "Comparison") -> bool:
        """Whether two twins are far apart, as far as their gaps from the run show."""
        pairs = zip(self.quantities, other.quantities, strict=True)
        return any(own.apart(others, self.limit) > APART for own, others in pairs)


def compare(problem: Problem, engine: Engine, result: Result, twin: Twin) -> Comparison | None:
    """None if the twin fails, or ends otherwise than the run. It gives no warning."""
    with warnings.catch_warnings(action="ignore"), collecting_warnings():
        try:
            return _followed(Comparison(problem, result, twin), engine)
        except (ArithmeticError, ValueError, MemoryError):  # a user's function may fail on other values
            return None


def _followed(found: Comparison, engine: Engine) -> Comparison | None:
    twin, result = found.twin.problem, found.result

    def follow(problem: Problem, state: State) -> None:
        progress = Progress(problem, state.time, result.time, "checking, ")
        march(problem, engine.for_twin(problem), state, [found, progress])

    follow(twin if result.status == "stopped" else replace(twin, stop=None), twin.start)
    if found.outcome.status != result.status:
        return None
    ended = found.last
    if result.status == "stopped" and found.waiting:  # it has yet to reach the time of the last frame
        collisions = "ignore" if twin.collisions == "stop" else twin.collisions
        schedule = twin.schedule.until(result.time)
        follow(replace(twin, stop=None, schedule=schedule, collisions=collisions), ended)
        if found.waiting:
            return None
    if result.status != "finished":
        found.add_ending(ended)
    return found
