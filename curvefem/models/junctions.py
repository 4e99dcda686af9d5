"""Curvature flow of a network: V = −aσκ + f, with the strength a and the tension σ.

Within a curve it is the scheme `deturck`. The row of an end is divided by a q and has α = 0, so the rows that
a junction adds up give Σ σ τ = 0 to second order. That row takes the exact derivative of the tangent, since
the lagged 1/q would make a short edge a stiff spring.
"""

from collections.abc import Callable

import numpy as np
from skfem import BilinearForm, LinearForm

from ..errors import InputError
from ..forms import d, dot, length_element, lumped, perp, tangent
from ..forms.coefficient import Coefficient
from ..forms.context import Context, element_size, is_end
from ..forms.field import Field
from ..forms.snapshot import Snapshot
from ..forms.unknown import CURVE, Home
from ..geometry.local import TINY, magnitude
from ..geometry.mesh import Array
from ..geometry.meshes import Meshes
from ..geometry.network import place
from . import deturck
from .ends import EndRule
from .equation import Equation
from .model import Model, curve_equation
from .motion import forcing_form
from .recipes import Motion

_OUTWARD = np.array([-1.0, 1.0])  # of an element, at the two points of a lumped form


def on_a_network(model: Model) -> Model:
    """The model with the motion of a network. Its fields need no change."""
    for equation in model.equations:
        if any(rule.needs_an_end for rule in equation.end_rules.values()) or any(
            t.end for t in equation.terms
        ):
            raise InputError(
                f"{equation.title.capitalize()} has a condition at an end (first or last), but the ends of a "
                "network meet in junctions, slide on its border or are fixed, and nothing flows out there."
            )
    if names := [each.label for each in model.unknowns if each.home is Home.CURVE]:
        raise InputError(
            f"A network cannot have the global unknown '{names[0]}', which is one number for each curve: its "
            "curves begin and end all the time."
        )
    given = curve_equation(model)
    return model.replace(_motion(given, _checked(given))) if given else model


def tension_of(model: Model) -> Coefficient | None:
    """None if all curves have the same."""
    spec = getattr(curve_equation(model), "recipe", None)
    return spec.tension if spec and spec.tension.number is None else None


def unbalanced(model: Model, snapshot: Snapshot, mesh: Meshes) -> str | None:
    """Words about a junction at which one tension is as large as the other two together, if there is one."""
    if not (tension := tension_of(model)):
        return None
    nodes, (junctions, count) = np.array([*mesh.end_nodes.values()]), mesh.junctions
    tensions = snapshot.evaluate(tension)[nodes]
    arms, sums = (np.bincount(junctions.ravel(), each, count)[junctions] for each in (None, tensions.ravel()))
    if not (wets := (arms == 3) & (2 * tensions >= sums)).any():
        return None
    end, curve = np.argwhere(wets)[0]
    left, right = mesh.traits[["left_region", "right_region"]][curve].tolist()
    return (
        f"near {place(snapshot.read(CURVE)[:, nodes[end, curve]])}, the tension between the regions {left} "
        f"and {right} is at least the sum of the other two, so that no angles balance the junction. The "
        "third region would wet that boundary at once. Bring the values of motion.tension closer."
    )


def _checked(given: Equation) -> Motion:
    spec = given.recipe
    if not isinstance(spec, Motion) or spec.law != "curvature":
        raise InputError(
            "A network moves by motion() with the law 'curvature' and no further forms. Other laws need "
            "further conditions at the junctions."
        )
    refused = {
        f"the scheme '{spec.chosen_scheme}': its junctions need 'deturck'": spec.chosen_scheme
        not in (None, "deturck"),
        "keep_length: its curves begin and end all the time": given.keep_length,
        'keep_area = "total": its regions share their boundaries': given.shares_area,
        "collisions: it changes its topology by rules of its own": given.collisions != "ignore",
        "a source or noise in the motion, which its junctions cannot follow": given.carriers
        or given.sources
        or given.noises,
    }
    for reason in (reason for reason, holds in refused.items() if holds):
        raise InputError(f"A network does not go with {reason}.")
    return spec


def _once(compute: Callable[[Context], Array]) -> Callable[[Context], Array]:
    """For what all entries of the local matrices share."""
    return lambda w: w._snapshot.keep((compute, w._rule), lambda: compute(w))


def _motion(given: Equation, spec: Motion) -> Equation:
    @_once
    def at_an_end(w: Context) -> Array:
        return np.logical_or(is_end(w, "first"), is_end(w, "last"))

    @_once
    def weight(w: Context) -> Array:
        return np.where(
            at_an_end(w), 1 / (w.lagged.interpolate(spec.strength) * length_element(w.u) + 1e-100), 1.0
        )

    @_once
    def inertia(w: Context) -> Array:
        return weight(w) * length_element(w.u) ** 2

    @_once
    def sliding(w: Context) -> Array:
        return np.where(at_an_end(w), 0.0, w.evaluate(spec.alpha) * inertia(w))

    @_once
    def pull(w: Context) -> Array:
        """(g, φ_p) is g times this, tested with φ itself."""
        return 2 * _OUTWARD / element_size(w) * w.lagged.interpolate(spec.tension)

    @_once
    def springs(w: Context) -> Array:
        """Across the curve, and along it."""
        inside, at_end = pull(w) * w.lagged.interpolate(spec.strength), pull(w) / length_element(w.u)
        return np.stack(
            [np.where(at_an_end(w), each * at_end, inside) for each in (1.0, _imbalance(spec, w))]
        )

    @lumped
    @BilinearForm
    def mass(u: Field, phi: Field, w: Context) -> Array:
        along, n = sliding(w), left(w)
        return along * dot(u, phi) + (inertia(w) - along) * dot(u, n) * dot(phi, n)

    @lumped
    @BilinearForm
    def stiffness(u: Field, phi: Field, w: Context) -> Array:
        (across, along), n = springs(w), left(w)
        return along * dot(d(u), phi) + (across - along) * dot(d(u), n) * dot(phi, n)

    @lumped
    @LinearForm
    def forces(phi: Field, w: Context) -> Array:
        return np.where(at_an_end(w), pull(w) * (_imbalance(spec, w) - 1) * dot(tangent(w.u), phi), 0.0)

    def push(phi: Field, w: Context) -> Array:
        return weight(w) * deturck.push(phi, w)

    left, free = _once(lambda w: perp(tangent(w.u))), EndRule(hold="natural")
    equation = Equation(
        CURVE,
        mass=mass,
        stiffness=stiffness,
        load=[forces] + [forcing_form(spec.forcing, push)] * (spec.forcing.number != 0),
        slides=True,
        keep_area=lumped(LinearForm(push)) if given.keep_area else None,
        nonnegative={**given.nonnegative, "the tension": spec.tension},
        first=free,
        last=free,
    )
    return equation.changed(recipe=spec, settings=given.settings)


def _imbalance(spec: Motion, w: Context) -> Field:
    """At a junction, the squared net force over the tension, up to 1.

    So much of the lagged 1/q stays. Without it, a junction whose arms are nearly parallel is singular.
    """
    lagged, backend = w._lagged, w._backend

    def nodal() -> Array:
        return backend.outside(
            _net_forces, np.stack([*lagged.read(CURVE), lagged.evaluate(spec.tension)]), 1
        )[0]

    return w._interpolant("imbalance", lagged.keep("imbalance", nodal))


def _net_forces(mesh: Meshes, rows: Array) -> Array:
    nodes, (junctions, count) = np.array([*mesh.end_nodes.values()]), mesh.junctions
    edges, tensions = rows[:2, nodes + np.array([[1], [-1]])] - rows[:2, nodes], rows[2, nodes]
    pulls = [*(tensions * edges / (magnitude(edges) + TINY)), tensions]
    *net, whole = (np.bincount(junctions.ravel(), each.ravel(), count) for each in pulls)
    free = (
        (mesh.freedoms * net).sum(axis=1) * np.bincount(junctions.ravel(), minlength=count) / (whole + TINY)
    )
    found = np.zeros((1, mesh.nodes))
    found[0, nodes] = np.minimum(1.0, (free * free).sum(axis=0))[junctions]
    return found
