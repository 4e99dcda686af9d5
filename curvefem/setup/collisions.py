"""What curves need at the start if they are to stop or reconnect where they touch."""

import numpy as np

from ..errors import InputError, place
from ..geometry.carrier import Carrier
from ..geometry.curves import Curves
from ..geometry.nesting import windings
from ..stepping.nearest import crossings, distances
from ..stepping.problem import Problem

TOUCHING = 1e-9  # of an edge: a distance that is none


def check_collisions(problem: Problem) -> None:
    if problem.collisions != "ignore" and problem.measures:
        raise InputError("[exact] describes one curve, and does not go with collisions.")
    if problem.touches == "reconnect" and not problem.schedule.remesh:
        raise InputError('collisions = "reconnect" needs new nodes at the joints. Set curve.remesh = true.')
    if problem.touches != "ignore":
        _check_apart(problem.curves, problem.collisions)
    if problem.touches == "reconnect":
        _check_nesting(problem.curves)


def facing_alike(curves: list[Carrier]) -> list[Carrier]:
    """Curves can only be joined if their normals point to the same side of the node order."""
    sides = [each.mesh.curves.side[0] or -each.mesh.curves.orientation[0] for each in curves]
    of_open = {side: k + 1 for k, side in enumerate(sides) if not curves[k].mesh.closed}
    if len(of_open) > 1:
        raise InputError(
            f"The open curves {min(of_open.values())} and {max(of_open.values())} have their outward sides "
            "on different hands, so they could not be joined. Reverse the nodes of one of them."
        )
    wanted = next(iter(of_open), sides[0])
    return [each if side == wanted else _reversed(each) for each, side in zip(curves, sides, strict=True)]


def _reversed(ring: Carrier) -> Carrier:
    mesh, table = ring.mesh.with_sizes(ring.mesh.h[::-1]), ring.mesh.curves
    mesh = mesh.with_columns(orientation=-table.orientation, side=-table.side)
    return Carrier(mesh, ring.z[..., -np.arange(mesh.nodes)])


def _check_apart(curves: Curves, collisions: str) -> None:
    clearance = distances(curves.mesh, curves.points.T)
    found, ids = crossings(curves, clearance), curves.mesh.spread(curves.ids)
    touching = np.flatnonzero(clearance < TOUCHING * curves.mesh.ahead(curves.edge_lengths))
    cure = f'collisions = "{collisions}" needs curves that are apart at the start.'
    if len(found.edges):
        one, other = curves.mesh.first(ids)[found.edges[0]]
        what = f"Curve {one} crosses itself" if one == other else f"The curves {one} and {other} overlap"
        raise InputError(f"{what} near {place(found.places[0])}. {cure}")
    if len(touching):
        raise InputError(
            f"Curve {ids[touching[0]]} touches another or itself near "
            f"{place(curves.points[touching[0]])}. {cure}"
        )


def _check_nesting(curves: Curves) -> None:
    """Just outside each closed curve, as many others must have been entered as left."""
    table, closed = curves.mesh.curves, np.flatnonzero(curves.mesh.is_ring)
    outward = np.where(table.side == 0, table.orientation, -table.side)
    signs = np.sign(outward * curves.signed_areas)
    depths = (np.minimum(signs, 0) + windings(curves, signs, curves.mesh.is_ring))[closed]
    if len(set(depths)) > 1:
        odd = np.abs(depths).argmax()
        raise InputError(
            f"The inside of curve {curves.ids[closed[odd]]} overlaps that of another, so they cannot be "
            "reconnected. A curve within another must be a hole, and a hole must lie within a curve."
        )
