"""Which fields cannot go below 0 in the exact solution: those that nothing drives down once they are 0."""

import numpy as np

from ..forms.snapshot import Snapshot
from ..forms.unknown import Unknown
from ..models.recipes import Diffusion
from ..stepping.problem import Problem
from ..stepping.state import State

TRIALS = 64  # times, each with other values of the other fields
DECADES = 3  # by which those may differ from their present size


def candidates(problem: Problem) -> list[Unknown]:
    """The fields that are declared positive, and the built-in ones that start nowhere negative."""
    built_in = [each.unknowns[0] for each in problem.model.equations if isinstance(each.recipe, Diffusion)]
    unsigned = [each for each in built_in if problem.values[each].min() >= 0]
    others = [] if problem.draws or problem.plan.noises else unsigned
    return list(dict.fromkeys([*problem.plan.positive, *others]))


def kept_nonnegative(problem: Problem, state: State) -> list[Unknown]:
    """Up to this state. A field that may turn negative can take others with it."""
    kept = candidates(problem)
    while lost := [each for each in kept if _is_driven_down(problem, each, kept, state)]:
        kept = [each for each in kept if each not in lost]
    return kept


def _is_driven_down(problem: Problem, field: Unknown, kept: list[Unknown], state: State) -> bool:
    if field in problem.plan.positive:
        return False
    equation = next(each for each in problem.model.equations if field in each.unknowns)
    drives = [part for parts in equation.sources for part in parts]
    drives += [value for end in state.mesh.ends for value in equation.end_rules[end].values.get(field, ())]
    random = np.random.default_rng(0)
    for trial in range(1, TRIALS + 1):
        base = state if trial % 2 else problem.start
        values = dict(base.values)
        for other in problem.model.named.values():
            size = (np.abs(state.values[other]).max() or 1) * 10 ** random.uniform(-DECADES, DECADES)
            sign = 0 if other == field else 1 if other in kept else random.choice([-1, 1])
            values[other] = np.full_like(values[other], sign * size)
        snapshot = Snapshot(problem.backend(base.mesh), values, state.time * trial / TRIALS)
        try:
            if any((snapshot.evaluate(drive) < 0).any() for drive in drives):
                return True
        except (ArithmeticError, ValueError):  # a user's function need not take such values
            return True
    return False
