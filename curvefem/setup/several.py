"""What a problem with several curves is refused for."""

import numpy as np

from ..errors import InputError
from ..forms.snapshot import Snapshot
from ..geometry.curves import Curves
from ..geometry.network import place
from ..models.model import curve_equation
from ..stepping.crossings import find_crossings
from ..stepping.nearest import distances
from ..stepping.problem import Problem
from .probe import reads_of_term, together

TOUCHING = 1e-9  # of an edge: a distance that is none


def check(problem: Problem, sample: Snapshot) -> None:
    tension = getattr(getattr(curve_equation(problem.model), "recipe", None), "tension", None)
    if tension and tension.number != 1 and not problem.setting.is_network:
        raise InputError(
            "motion.tension belongs to a network, where it sets the angles. Use motion.strength."
        )
    if not problem.is_several:
        return
    if problem.measures:
        raise InputError("[exact] describes one curve, and does not go with several, a hole or collisions.")
    if "curve" in problem.monitors:
        raise InputError("curves.csv has a column 'curve' already. Give the monitor or global another name.")
    if problem.setting.is_network:
        _check_the_names_in_a_network(problem)
    if problem.schedule.remesh:
        reads = together(
            reads_of_term(term, sample)
            for each in problem.plan.equations
            if each.conserved
            for term in each.mass
        )
        if reads.gap or reads.names & {"total", "total()", "curve_count"} - problem.setting.parameters.keys():
            raise InputError(
                "A conserved mass that reads gap, total or curve_count does not go with curve.remesh, which "
                "keeps the masses of one curve at a time."
            )
    if problem.collisions == "reconnect" and not problem.schedule.remesh:
        raise InputError(
            'collisions = "reconnect" needs new nodes where curves join. Set curve.remesh = true.'
        )
    if problem.collisions != "ignore":
        _check_apart(problem.curve, problem.collisions)
    if problem.collisions == "reconnect":
        _check_nesting(problem.curve)


def _check_the_names_in_a_network(problem: Problem) -> None:
    reads = together(stage.reads for stage in problem.plan.stages)
    if reads.gap or "area" in reads.names:
        raise InputError(
            "The equations of a network cannot read area or gap: its curves enclose nothing alone, and touch "
            "at every junction."
        )


def _check_apart(curves: Curves, collisions: str) -> None:
    clearance = distances(curves.mesh, curves.points.T)
    crossings, ids = find_crossings(curves, clearance), curves.mesh.spread(curves.ids)
    touching = np.flatnonzero(clearance < TOUCHING * curves.edge_lengths)
    cure = f'collisions = "{collisions}" needs curves that are apart at the start.'
    if len(crossings.edges):
        one, other = ids[crossings.edges[0]]
        what = f"Curve {one} crosses itself" if one == other else f"The curves {one} and {other} overlap"
        raise InputError(f"{what} near {place(crossings.places[0])}. {cure}")
    if len(touching):
        raise InputError(
            f"Curve {ids[touching[0]]} touches another or itself near "
            f"{place(curves.points[touching[0]])}. {cure}"
        )


def _check_nesting(curves: Curves) -> None:
    """Just outside each closed curve, as many others must have been entered as left."""
    import shapely

    traits = curves.mesh.traits
    (closed,) = np.nonzero(traits["closed"])
    outward = np.where(traits["side"] == 0, traits["orientation"], -traits["side"])
    signs = np.sign(outward * curves.signed_areas)[closed]
    polygons = [shapely.Polygon(curves[k].points) for k in closed] or [shapely.Polygon()]
    outer, inner = shapely.STRtree(shapely.points(curves.mesh.each(curves.points.T).T[closed])).query(
        polygons, "contains_properly"
    )
    depths = np.minimum(signs, 0) + np.bincount(inner, signs[outer], len(closed))
    if len(set(depths)) > 1:
        odd = np.abs(depths).argmax()
        raise InputError(
            f"The inside of curve {curves.ids[closed[odd]]} overlaps that of another, so they cannot be "
            "reconnected. A curve within another must be a hole, and a hole must lie within a curve."
        )
