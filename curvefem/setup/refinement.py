"""The first mesh of a remeshed run: the given polygons, with edges halved until they meet the tolerance."""

import numpy as np

from ..errors import warn
from ..forms.unknown import CURVE, VELOCITY, Home, Values
from ..geometry.areas import with_areas
from ..geometry.arrays import Array
from ..geometry.interpolation import Resampling
from ..geometry.local import thickness
from ..geometry.mesh import Mesh
from ..geometry.polygons import Polygons
from ..geometry.remeshing import SLACK, Along, graded, halved, without_spikes
from ..stepping.sizing import Sizing
from .initial import InitialData

SURVEY = 4096  # places at which initial values are looked at, so that a narrow peak is seen
REPEATED = 1e-8  # of the mean edge. A node that is nearer to the one before repeats it
SPIKE = 0.005  # of the length. Less is only the tip of a sharp corner
SPIKE_WIDTH = 0.1  # times the tolerance and the curve's thickness. A thinner spike is cut back


def fewest_nodes(mesh: Mesh, tolerance: float) -> float:
    """Whatever its shape, a curve that meets no other gets edges for one whole turn."""
    return float((~mesh.is_joined).sum() * 2 * np.pi / (SLACK * Sizing(tolerance, bends=False).turn))


def for_the_shape(data: InitialData, tolerance: float, smooth: bool) -> tuple[Polygons, Along]:
    """The curves with the nodes that their shapes need, and what gives them further ones."""
    given = Polygons(data.given.mesh, data.given.points)
    sizing = Sizing(tolerance, CURVE in data.model.unknowns)
    mesh = _without_repeats(given)
    along = _smoothly_along(given.on(mesh)) if smooth else given.on
    return refined(along, mesh, sizing), along


def refined(along: Along, mesh: Mesh, sizing: Sizing) -> Polygons:
    """The curves `along(mesh)`, with further nodes."""

    def wanted_on(curves: Polygons) -> Array:
        """An end may have yet to turn, as to its contact angle, which its curvature does not show."""
        mesh, wanted = curves.mesh, sizing.on(curves)
        if not sizing.bends or mesh.closed:
            return wanted
        may_turn = ~mesh.is_ring & ~mesh.is_joined
        wanted[mesh.end_nodes[:, may_turn]] = sizing.floor(thickness(curves.areas, curves.lengths)[may_turn])
        return graded(curves, wanted, float(sizing.grading))

    return halved(along, along(mesh), wanted_on)


def for_the_fields(data: InitialData, curves: Polygons, along: Along, tolerance: float) -> Polygons:
    """With the further nodes that the initial values need."""
    sizing, fields = Sizing(tolerance, CURVE in data.model.unknowns), data.model.field_unknowns.values()
    if not fields:
        return curves

    def fields_on(finer: Polygons) -> list[Array]:
        values = data.values(finer)
        return [row for field in fields for row in field.rows(values[field])]

    survey = halved(along, curves, lambda each: np.full(each.nodes, curves.length / SURVEY))
    seen = Sizing(tolerance, bends=False).on(survey, fields_on(survey))

    def wanted_on(each: Polygons) -> Array:
        """Noise is not followed on joined curves, where it would take too many nodes."""
        wanted = np.minimum(sizing.on(each, fields_on(each)), survey.mesh.interpolate(seen, each.mesh))
        return np.where(each.mesh.spread(each.mesh.is_joined & data.reads.noise), np.inf, wanted)

    return halved(along, curves, wanted_on)


def blunted(curves: Polygons, values: Values, tolerance: float) -> tuple[Polygons, Values]:
    """What the fields have on a spike that is cut back is left at its foot."""
    widths = SPIKE_WIDTH * tolerance * thickness(curves.areas, curves.lengths)
    kept, feet = without_spikes(curves, widths)
    if kept.all():
        return curves, values
    blunt = Polygons(curves.mesh.with_only(kept), curves.points[kept])
    if (blunt.lengths < (1 - SPIKE) * curves.lengths).any():
        warn("The curve has a spike of next to no width. It would retract in no time, and is left out.")
    foot = feet[kept] / blunt.mesh.spread(np.maximum(blunt.integrals(feet[kept].astype(float)), 1e-300))
    found = {unknown: each[..., kept] for unknown, each in values.items()}
    for unknown, each in found.items():
        if unknown.home is Home.NODES and unknown not in (CURVE, VELOCITY):
            each += blunt.mesh.spread(curves.integrals(values[unknown]) - blunt.integrals(each)) * foot
    return blunt, found


def _without_repeats(polygons: Polygons) -> Mesh:
    """Of two nodes in one place the second goes, unless it is at p = 1."""
    mesh, (first, second) = polygons.mesh, polygons.mesh.pairs
    repeats = polygons.edge_lengths <= mesh.first(mesh.spread(REPEATED * polygons.lengths / mesh.counts))
    goes, kept = second.copy(), np.ones(mesh.nodes, bool)
    goes[mesh.end_elements[1]] = first[mesh.end_elements[1]]
    kept[goes[repeats]] = False
    return mesh if kept.all() else mesh.with_only(kept)


def _smoothly_along(polygons: Polygons) -> Along:
    """The curves that are smooth between the polygons' corners, and have their areas."""

    def along(mesh: Mesh) -> Polygons:
        u = Resampling(polygons, mesh)(polygons.points.T)
        return Polygons(mesh, with_areas(mesh, u, polygons.signed_areas).T)

    return along
