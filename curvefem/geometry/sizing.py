"""How long edges may be for a tolerance, and polygons that are refined to that."""

from collections.abc import Callable, Sequence

import numpy as np

from .. import limits
from ..errors import InputError
from .curve import Curve, thickness
from .mesh import Array, Mesh

FEWEST_EDGES = 16
SLACK = 1.4  # an edge is halved once it is so many times as long as wanted
_SURVEY = 4096  # places at which initial values are looked at, so that a narrow peak is seen


@np.errstate(all="ignore")
def wanted_lengths(
    curve: Curve, fields: Sequence[Array], sizes: Sequence[float], tolerance: float, bends: bool = True
) -> Array:
    """The edge length at each node with which the curve, and fields of these sizes, meet the tolerance.

    An edge of the length h is off by h² |κ| / 8 from the curve, and by h² |c_ss| / 8 from a field. A corner
    or a kink would ask for ever shorter edges, so there is a floor. A field goes below it only where it
    would otherwise change by much along one edge, as at a jump or a narrow peak.
    """
    mesh, edges, length = curve.mesh, curve.edge_lengths, curve.length
    scale, root = thickness(curve.area, length), np.sqrt(tolerance)
    floor = scale * root / 4
    angle = min(0.4, 15 * root)  # by which the curve may turn at a node
    curvature = np.abs(curve.curvature) if bends else np.zeros(curve.nodes)
    wanted = np.fmin(angle / (curvature + 2 * np.pi / length), np.sqrt(8 * tolerance * scale / curvature))
    wanted = np.minimum(np.maximum(wanted, floor), length / FEWEST_EDGES)
    weights = mesh.gather(edges, edges) / 2
    for field, size in zip(fields, sizes, strict=True):
        steps = np.abs(mesh.second(field) - mesh.first(field))
        slopes = mesh.gather(steps, steps) / (2 * weights)
        lowest = np.maximum(np.fmin(floor, min(0.1, 5 * root) * size / slopes), scale * tolerance / 4)
        wanted = np.fmin(
            wanted, np.maximum(np.sqrt(8 * tolerance * size * weights / kinks(curve, field)), lowest)
        )
    return _graded(curve, wanted, slope=min(0.2, 10 * root))


def kinks(curve: Curve, field: Array) -> Array:
    """By how much a field's slope changes at each node. An end takes its neighbour's value."""
    slopes = (curve.mesh.second(field) - curve.mesh.first(field)) / curve.edge_lengths
    changes = np.abs(curve.mesh.gather(slopes, -slopes))
    if not curve.closed:
        changes[[0, -1]] = changes[[1, -2]]
    return changes


def _graded(curve: Curve, wanted: Array, slope: float) -> Array:
    """The largest lengths below these that change by at most `slope` per length along the curve."""
    arc = np.append(0.0, np.cumsum(curve.edge_lengths))[: curve.nodes]
    turns = (-1, 0, 1) if curve.closed else (0,)
    rise = slope * np.concatenate([arc + turn * curve.length for turn in turns])
    wanted = np.tile(wanted, len(turns))
    forward = np.minimum.accumulate(wanted - rise) + rise
    backward = np.minimum.accumulate((wanted + rise)[::-1])[::-1] - rise
    return np.minimum(forward, backward).reshape(len(turns), -1)[len(turns) // 2]


def distinct_places(curve: Curve) -> Array:
    """The places p of the nodes, but for those that repeat the node before."""
    repeats = np.flatnonzero(curve.edge_lengths <= 1e-8 * curve.length / curve.nodes) + 1
    repeats[repeats == curve.mesh.elements] -= 1  # the node at p = 1 stays
    return np.delete(curve.p, repeats)


def refined(
    along: Callable[[Array], Curve],
    p: Array,
    tolerance: float,
    *,
    bends: bool = True,
    fields_on: Callable[[Curve], list[Array]] | None = None,
) -> Curve:
    """The curve `along(p)`, with edges halved until they meet the tolerance. Every node stays."""

    def wanted_on(curve: Curve, bends: bool) -> Array:
        fields = fields_on(curve) if fields_on else []
        return wanted_lengths(curve, fields, [np.abs(field).max() for field in fields], tolerance, bends)

    curve = along(p)
    if not fields_on:
        return halved(along, curve, lambda curve: wanted_on(curve, bends))
    survey = halved(along, curve, lambda each: np.full(each.nodes, curve.length / _SURVEY))
    seen = wanted_on(survey, bends=False)
    return halved(
        along, curve, lambda each: np.minimum(wanted_on(each, bends), survey.mesh.interpolate(seen, each.p))
    )


def halved(along: Callable[[Array], Curve], curve: Curve, wanted_on: Callable[[Curve], Array]) -> Curve:
    for _ in range(60):
        mesh: Mesh = curve.mesh
        wanted = wanted_on(curve)
        too_long = curve.edge_lengths > SLACK * np.minimum(mesh.first(wanted), mesh.second(wanted))
        (edges,) = np.nonzero(too_long & (mesh.h > 1e-14))
        if not len(edges):
            break
        if curve.nodes + len(edges) > limits.NODES:
            raise InputError(f"This tolerance needs more than {limits.NODES:,} nodes. Raise time.tolerance.")
        curve = along(np.insert(mesh.p, edges + 1, mesh.p[edges] + mesh.h[edges] / 2))
    return curve
