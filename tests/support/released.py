"""The models whose numbers the first release has pinned."""

import numpy as np
from skfem import BilinearForm, LinearForm

import curvefem as cf
from curvefem.forms import d, dot, inner, length_element, lumped, normal, perp, tangent


def built_in(**options):
    a = cf.field("a", diffusivity="0.1 + b^2", reaction="k*b - a*mean(b) + sin(theta + t)")
    b = cf.field("b", diffusivity=0.5, reaction=lambda a, b, x, area: a - b * np.cos(x) / area)
    curve = [cf.motion(forcing="a - 2*pi/length", **options)] if options else []
    return cf.Model(*curve, a, b, parameters={"k": 0.7})


def reads_everything():
    @BilinearForm
    def mass(u, v, w):
        return inner(u, v) * length_element(w.u)

    @BilinearForm(quadrature=([0.1, 0.5, 0.9], [0.3, 0.4, 0.3]))
    def stiffness(u, v, w):
        return (1 + w.h + w.x[0] * w.p) * inner(d(u), d(v)) / length_element(w.u)

    @LinearForm
    def push(v, w):
        speed = w.a * w.k + w["side"] + w.side * w.orientation / 3 + np.sin(w.theta + w.t) + w.u_
        drag = dot(w.velocity, perp(tangent(w.u))) / 10
        return (speed + drag) * dot(normal(w), v) * length_element(w.u)

    @LinearForm
    def gain(v, w):
        newest = w.length + w.area + w.mean("a") + d(w.a) / 20 + w.velocity[0] / 10 + w.u[1]
        lagged = w.lagged.length - w.lagged.area * w.lagged.mean("b") + w.lagged.a + w.lagged.u[0]
        return (newest - lagged + w.evaluate("a*y") + w.interpolate(lambda b, p: b * p)) * v

    return cf.Model(
        cf.field("u", reaction="a - u"),
        cf.Equation("u", mass=lumped(mass), stiffness=stiffness, load=lumped(push), source=("y", "-x*t")),
        cf.Equation("a", mass=mass, stiffness=stiffness, source="b*u", conserved=True),
        cf.Equation("b", mass=mass, stiffness=stiffness, load=gain),
        parameters={"k": 0.7, "side": 0.2},
        normal="left",
    )


MODELS = {
    "dziuk": built_in(scheme="dziuk", source=("y", "t")),
    "deturck": built_in(scheme="deturck", alpha=0.3),
    "bgn": built_in(scheme="bgn"),
    "surface-diffusion": built_in(law="surface-diffusion"),
    "elastic": built_in(law="elastic"),
    "keep_area": built_in(scheme="deturck", keep_area=True),
    "none": built_in(),
    "own": reads_everything(),
}


def shifted(curve, x):
    return cf.Curve(np.add(curve.points, [x, 0]), closed=curve.closed)


THREE = [
    cf.ellipse(1.5, 1, 9),
    shifted(cf.circle(0.1, 7), 4),
    cf.Curve.from_function(lambda p: (8 - np.cos(np.pi * p), np.sin(np.pi * p)), 6, closed=False),
]
NOISY = cf.Model(cf.motion(), cf.field("c", noise=0.1))
# Runs of the release d11a6d4 with the field c: the model, the curves, and the arguments of `run`.
RUNS = {
    "noise on a curve": (NOISY, THREE[0], {"step": 1e-3, "end": 0.005}),
    "noise on a list": (NOISY, THREE, {"step": 1e-3, "end": 0.003}),
    "noise on a network": (NOISY, cf.voronoi(4, 2), {"step": 1e-4, "end": 0.0005}),
    "ripening": (
        cf.Model(cf.motion(keep_area="total"), cf.field("c", reaction="total(c) - c")),
        THREE[:2],
        {"step": 1e-3, "order": 2, "end": 0.003},
    ),
    "grains": (
        cf.Model(cf.motion(tension="1 + 0.01*(left_region + right_region)"), cf.field("c")),
        cf.voronoi(5, 1),
        {"step": 1e-3, "order": 2, "end": 0.005},
    ),
    "foam": (
        cf.Model(cf.motion(keep_area=True), cf.field("c")),
        cf.voronoi(4, 8),
        {"step": 1e-3, "end": 0.005},
    ),
    "fixed square": (
        cf.Model(cf.field("c")),
        cf.Curve([(0, 0), (1, 0), (1, 1), (0, 1)]),
        {"tolerance": 1e-2, "remesh": True, "end": 0.05},
    ),
}


def run_as_released(name, **options):
    model, curves, arguments = RUNS[name]
    return cf.run(
        model, curves, initial={"c": "2 + x + random()"}, seed=3, check=False, **arguments | options
    )
