"""The event that notices chosen steps which stay so short that the run would hardly end."""

from dataclasses import replace

from ..errors import warn
from ..stepping.endings import Ending, EndingError
from ..stepping.problem import Handler, Problem
from ..stepping.state import State

PATIENCE = 20_000  # chosen steps, after which their pace is judged
SLOW, HOPELESS = 2e6, 5e7  # steps that are still to go at this pace
STRETCH = 1e-3  # a curve whose length changes by more is getting somewhere, as when a thin finger retracts
GROWTH = 1.2  # steps that grow by more may soon be long enough
ASKED_FOR = 0.1  # of time.step. Longer steps are the user's own choice


def judge_pace(problem: Problem, state: State) -> State:
    schedule, last, length = problem.schedule, state.marks, state.curves.length
    mean_step = (state.time - last.pace_time) / PATIENCE
    marks = last._replace(pace_time=state.time, pace_length=length, pace_step=mean_step)
    keeps_its_length = abs(length - float(last.pace_length)) <= STRETCH * length
    is_stuck = keeps_its_length and mean_step <= GROWTH * last.pace_step
    if is_stuck and mean_step <= ASKED_FOR * schedule.step:
        to_go = (schedule.end - state.time) / mean_step
        if to_go > HOPELESS:
            raise EndingError(Ending.TOO_MANY_STEPS)
        if to_go > SLOW and not marks.pace_warned:
            marks = marks._replace(pace_warned=1.0)
            warn(
                f"At t = {state.time:.6g} the steps stay near {mean_step:.1g}, so about {to_go:.0e} "
                'are still to go. If a reaction is stiff, set time.reactions = "implicit".'
            )
    return replace(state, marks=marks)


HANDLER = Handler(
    applies=lambda problem: bool(problem.schedule.tolerance),
    is_due=lambda problem, arrival: arrival.clock.counts_a_multiple_of(PATIENCE),
    act=judge_pace,
)
