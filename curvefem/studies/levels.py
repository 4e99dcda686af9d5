"""The levels of a convergence study, and the orders that its errors show."""

import math
from collections.abc import Sequence
from itertools import pairwise
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, choose
from ..forms.coefficient import Coefficient, Definition
from ..geometry.curve import check_nodes


class Level(NamedTuple):
    """What is None stays as the case or the curve has it."""

    nodes: int | None
    step: float | None
    tolerance: float | None

    @property
    def sizes(self) -> dict[str, float]:
        """All that a finer level makes smaller, in the order in which orders refer to them."""
        return {"h": 1 / (self.nodes or 1), "tolerance": self.tolerance or 1.0, "step": self.step or 1.0}


def refined_variable(levels: Sequence[Level]) -> str:
    """The first size that differs among the levels."""
    differing = (name for name in levels[0].sizes if len({level.sizes[name] for level in levels}) > 1)
    return next(differing, "tolerance" if levels[0].tolerance else "step")


def _step(definition: Definition, nodes: int | None) -> float:
    def lookup(name: str) -> float:
        choose("name in the step", name, ["h"])
        if nodes is None:
            raise InputError("A step that reads h = 1/nodes needs a list of nodes.")
        return 1 / nodes

    step = float(Coefficient(definition)(lookup))
    if not 0 < step < math.inf:
        raise InputError(f"The step must be a positive number, not {step}.")
    return step


def make_levels(nodes: object, step: object, tolerance: object, remesh: bool) -> list[Level]:
    """Pair node counts, steps and tolerances. Steps may be functions of h = 1/nodes. One value serves all."""
    given = {"node counts": nodes, "steps": step, "tolerances": tolerance}
    lists: dict[str, list[Any]] = {
        name: np.atleast_1d(np.array(each, dtype=object)).tolist() for name, each in given.items()
    }
    count = max(map(len, lists.values()))
    if any(len(each) not in (1, count) or not each for each in lists.values()):
        sizes = " and ".join(f"{len(each)} {name}" for name, each in lists.items() if each != [None])
        raise InputError(f"There are {sizes}. Give one, or as many.")
    counts, steps, tolerances = (each * (count // len(each)) for each in lists.values())
    if not all(each is None or isinstance(each, Real) for each in tolerances):
        raise InputError(f"Tolerances must be numbers, not {tolerance!r}.")
    counts = [None if each is None else check_nodes(each) for each in counts]
    steps = [None if each is None else _step(each, n) for each, n in zip(steps, counts, strict=True)]
    levels = [*map(Level, counts, steps, tolerances)]

    if any([*b.sizes.values()] >= [*a.sizes.values()] for a, b in pairwise(levels)):
        raise InputError(
            "Each level must be finer than the one before: more nodes, a smaller step or tolerance."
        )
    variable = refined_variable(levels)
    if len(levels) > 1 and (
        (remesh and variable != "tolerance") or (tolerance is not None and variable == "step")
    ):
        chosen = "nodes and steps" if remesh else "steps"
        raise InputError(
            f"This run chooses its {chosen}. Compare tolerances instead, as in --tolerance 1e-3,1e-4,1e-5."
        )
    return levels


def order_from_errors(levels: Sequence[Level], errors: Sequence[float]) -> float | None:
    """The order that the errors on two levels show."""
    coarse, fine = (level.sizes[refined_variable(levels)] for level in levels)
    return math.log(errors[0] / errors[1]) / math.log(coarse / fine) if min(errors) > 0 else None


def is_geometric(levels: Sequence[Level]) -> bool:
    """Whether each level is finer than the last by the same factor."""
    sizes = np.log([level.sizes[refined_variable(levels)] for level in levels])
    return bool(np.ptp(np.diff(sizes)) < 1e-9)


def order_from_differences(levels: Sequence[Level], differences: Sequence[float]) -> float | None:
    """The order p for which errors C·size^p on three levels have these two differences."""
    from scipy.optimize import brentq

    coarse, middle, fine = (level.sizes[refined_variable(levels)] for level in levels)
    if min(differences) <= 0 or not coarse > middle > fine:
        return None
    if is_geometric(levels):
        return order_from_errors(levels[:2], differences)

    def mismatch(order: float) -> float:
        ratio = math.expm1(order * math.log(coarse / middle)) / -math.expm1(order * math.log(fine / middle))
        return math.log(ratio * differences[1] / differences[0])

    low, high = -10.1, 20.0
    return brentq(mismatch, low, high) if mismatch(low) < 0 < mismatch(high) else None
