"""A circle at rest needs even edges.

The error in a polygon's curvature goes with the squared edge. Where the edges differ, that is a force. It is
within the tolerance, but nothing holds a circle in its place, so in a long run it would wander off.
"""

import numpy as np

from ..forms.unknown import VELOCITY
from ..geometry.arrays import Array, Mask
from ..geometry.polygons import Polygons
from ..stepping.problem import Problem
from ..stepping.state import State

EVEN = 1.02  # the longest edge over the shortest
MOST_EDGES = 8  # times those that the curve needs
ROUND = 10  # times the tolerance: by what share L² may exceed 4πA
FAR = 10  # times the tolerance and the radius: a way that counts


def keeps_its_area(problem: Problem, state: State) -> Mask:
    """For each curve: whether it is a ring whose area hardly changes in the time so far."""
    curves, may_rest = state.curves, problem.plan.moves & state.mesh.is_ring
    if not may_rest.any():
        return may_rest
    change = np.abs(curves.integrals(_speeds(state))) * state.time
    return may_rest & (change < problem.constants.tolerance * np.abs(curves.areas))


def needs_even_edges(problem: Problem, state: State, wanted: Array) -> Mask:
    """Whether it is a circle that would drift, or has them already, and can afford them."""
    curves, mesh, tolerance = state.curves, state.mesh, problem.constants.tolerance
    is_round = curves.lengths**2 < 4 * np.pi * np.abs(curves.areas) * (1 + ROUND * tolerance)
    way = mesh.largest(np.abs(_speeds(state))) * (problem.schedule.end - state.time)
    drifts = way > FAR * tolerance * curves.lengths / (2 * np.pi)
    is_cheap = curves.lengths / mesh.smallest(wanted) < MOST_EDGES * curves.integrals(1 / wanted)
    return is_round & is_cheap & (drifts | has_even_edges(curves))


def has_even_edges(curves: Polygons) -> Mask:
    return curves.mesh.largest(curves.edge_lengths) < EVEN * curves.mesh.smallest(curves.edge_lengths)


def _speeds(state: State) -> Array:
    return VELOCITY.dot(state.values[VELOCITY], state.curves.normals.T)
