"""Curvature flow of a network: V = −aσκ + f, with the strength a and the tension σ.

Within a curve it is the scheme `deturck`. The row of an end is divided by a q and has α = 0, so the rows that
a junction adds up give Σ σ τ = 0 to second order. That row takes the exact derivative of the tangent, since
the lagged 1/q would make a short edge a stiff spring.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from skfem import BilinearForm, LinearForm

from ..errors import InputError, place
from ..forms import d, dot, length_element, lumped, perp, tangent
from ..forms.coefficient import Coefficient
from ..forms.context import Context, element_size, is_end, once
from ..forms.field import Field
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE
from ..geometry.arrays import Array
from ..geometry.local import TINY, magnitude
from ..geometry.mesh import Mesh
from . import deturck
from .equation import Equation
from .model import Model, curve_equation
from .motion import forcing_form
from .recipes import Motion

TURN = 0.01  # the angle of a difference quotient
_OUTWARD = np.array([-1.0, 1.0])  # of an element, at the two points of a lumped form


def on_a_network(model: Model, mesh: Mesh) -> Model:
    """The model with the motion of a network. Its fields need no change.

    Without junctions, nothing is in the way of a model that runs on separate curves.
    """
    given = curve_equation(model)
    if given and given.keeps_area_of == "total":
        raise InputError('A network does not go with keep_area = "total": it has regions.')
    if given and given.collisions == "reconnect":  # as it does in any case
        model = model.replace(given := given.changed(collisions="ignore"))
    obstacle = next(obstacles(model), None)
    if obstacle and (mesh.has_junctions or (given and given.tension.number != 1)):
        raise InputError(f"A network with junctions or a tension does not go with {obstacle}.")
    return model.replace(_motion(given)) if given and not any(obstacles(Model(given))) else model


def obstacles(model: Model) -> Iterator[str]:
    """What the model has that junctions do not go with."""
    for equation in model.equations:
        if equation.needs_an_end:
            yield f"a condition at an end (first or last), as {equation.title} has: nothing flows out there"
    for name in model.globals:
        yield f"the global unknown '{name}', one number for each curve: curves begin and end all the time"
    if not (given := curve_equation(model)):
        return
    if not isinstance(spec := given.recipe, Motion) or spec.law != "curvature":
        yield "further forms in motion(), or a law other than 'curvature', which need conditions at junctions"
    elif spec.chosen_scheme not in (None, "deturck"):
        yield f"the scheme '{spec.chosen_scheme}': its junctions need 'deturck'"
    if given.keep_length:
        yield "keep_length: its curves begin and end all the time"
    if given.carriers or given.sources or given.noises:
        yield "a source or noise in the motion, which its junctions cannot follow"


def tension_of(model: Model) -> Coefficient | None:
    """None if all curves have the same."""
    motion = curve_equation(model)
    return motion.tension if motion and motion.tension.number is None else None


def is_undriven(model: Model) -> bool:
    """Whether all curves move alike, and by their curvature alone."""
    motion = curve_equation(model)
    if not motion or motion.keep_area or motion.keeps_area_of != "regions":  # or it is not the one below
        return False
    spec = motion.recipe
    assert isinstance(spec, Motion)
    return spec.forcing.number == 0 and None not in (spec.strength.number, spec.tension.number)


def unbalanced(model: Model, snapshot: Snapshot) -> str | None:
    """Words about a junction at which one tension is as large as the other two together, if there is one."""
    if not (tension := tension_of(model)):
        return None
    mesh = snapshot.backend.mesh
    nodes, (junctions, count) = mesh.end_nodes, mesh.meetings.vertices
    tensions = snapshot.evaluate(tension)[nodes]
    arms, sums = (np.bincount(junctions.ravel(), each, count)[junctions] for each in (None, tensions.ravel()))
    if not (wets := (arms == 3) & (2 * tensions >= sums)).any():
        return None
    end, curve = np.argwhere(wets)[0]
    left, right = mesh.labels[curve].tolist()
    return (
        f"near {place(snapshot.read(CURVE)[:, nodes[end, curve]])}, the tension between the regions {left} "
        f"and {right} is at least the sum of the other two, so that no angles balance the junction. The "
        "third region would wet that boundary at once. Bring the values of motion.tension closer."
    )


def _motion(given: Equation) -> Equation:
    spec = given.recipe
    assert isinstance(spec, Motion)

    @once
    def at_an_end(w: Context) -> Array:
        return np.logical_or(is_end(w, "first"), is_end(w, "last"))

    @once
    def weight(w: Context) -> Array:
        factor = w.lagged.interpolate(spec.strength) * length_element(w.u)
        return np.where(at_an_end(w), 1 / (factor + 1e-100), 1.0)

    @once
    def inertia(w: Context) -> Array:
        return weight(w) * length_element(w.u) ** 2

    @once
    def sliding(w: Context) -> Array:
        return np.where(at_an_end(w), 0.0, w.evaluate(spec.alpha) * inertia(w))

    @once
    def pull(w: Context) -> Array:
        """(g, φ_p) is g times this, tested with φ itself."""
        return 2 * _OUTWARD / element_size(w) * w.lagged.interpolate(spec.tension)

    @once
    def springs(w: Context) -> Array:
        """Across the curve, and along it."""
        inside, at_end = pull(w) * w.lagged.interpolate(spec.strength), pull(w) / length_element(w.u)
        shares = 1.0, _imbalance(spec, w)
        return np.stack([np.where(at_an_end(w), share * at_end, inside) for share in shares])

    @once
    def turning(w: Context) -> Array | None:
        """How an end's pull grows as it turns. Were that lagged, the steps would go with the edge squared."""
        left, right = (w._lagged.turned(spec.tension, angle) for angle in (TURN, -TURN))
        if left is None or right is None:
            return None
        slope = w._interpolant("slope of the tension", w._backend.hold((left - right) / (2 * TURN)))
        return np.where(at_an_end(w), 2 * _OUTWARD / element_size(w) * slope / length_element(w.u), 0.0)

    @lumped
    @BilinearForm
    def mass(u: Field, phi: Field, w: Context) -> Array:
        along, n = sliding(w), left(w)
        return along * dot(u, phi) + (inertia(w) - along) * dot(u, n) * dot(phi, n)

    @lumped
    @BilinearForm
    def stiffness(u: Field, phi: Field, w: Context) -> Array:
        (across, along), n = springs(w), left(w)
        springy = along * dot(d(u), phi) + (across - along) * dot(d(u), n) * dot(phi, n)
        return (
            springy
            if (rate := turning(w)) is None
            else springy + rate * dot(d(u), n) * dot(phi, tangent(w.u))
        )

    @lumped
    @LinearForm
    def forces(phi: Field, w: Context) -> Array:
        return np.where(at_an_end(w), pull(w) * (_imbalance(spec, w) - 1) * dot(tangent(w.u), phi), 0.0)

    def push(phi: Field, w: Context) -> Array:
        return weight(w) * deturck.push(phi, w)

    left = once(lambda w: perp(tangent(w.u)))
    equation = Equation(
        CURVE,
        mass=mass,
        stiffness=stiffness,
        load=[forces] + [forcing_form(spec.forcing, push)] * (spec.forcing.number != 0),
        slides=True,
        keep_area=lumped(LinearForm(push)) if given.keep_area else None,
        nonnegative={**given.nonnegative, "the tension": spec.tension},
    )
    recipe = replace(spec, scheme="deturck")
    return equation.changed(
        recipe=recipe, settings=given.settings, keeps_area_of="regions", collisions=given.collisions
    )


def _imbalance(spec: Motion, w: Context) -> Field:
    """At a junction, the squared net force over the tension, up to 1.

    So much of the lagged 1/q stays. Without it, a junction whose arms are nearly parallel is singular.
    """
    lagged, backend = w._lagged, w._backend

    def nodal() -> Array:
        if not backend.ends:
            return 0 * backend.p
        pulls, tension = [], lagged.evaluate(spec.tension) + 0 * backend.p
        for end, inward in zip(backend.ends, (1, -1), strict=True):
            edge, own = backend.end_element(lagged.edges(), end), backend.end_node(tension, end)
            pulls.append([*(inward * own * edge / (magnitude(edge) + TINY)), own])
        first, last = backend.among_curves(_net_forces, backend.table(pulls), rows=2)
        return backend.with_ends(0 * backend.p, first, last)

    return w._interpolant("imbalance", lagged.keep("imbalance", nodal))


def _net_forces(mesh: Mesh, pulls: Array) -> Array:
    """From [end, x or y or the tension, curve] to [end, curve]."""
    junctions, count = mesh.meetings.vertices
    at_ends, ((xx, xy), (_, yy)) = junctions.ravel(), mesh.meetings.with_fixed_ends
    x, y, whole = (np.bincount(at_ends, pulls[:, row].ravel(), count) for row in range(3))
    mean = whole / np.bincount(at_ends, minlength=count) + TINY
    u, v = x / mean, y / mean
    return np.minimum(1.0, u * (xx * u + 2 * xy * v) + yy * v * v)[junctions]
