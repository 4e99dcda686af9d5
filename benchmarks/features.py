"""What chosen steps, Newton's method and open curves cost, and the time to a given accuracy."""

from itertools import product
from time import perf_counter
from unittest.mock import patch

import numpy as np
import peers
from skfem import BilinearForm, LinearForm
from timing import DELTA, row, table

import curvefem as cf
from curvefem.forms import d, length_element
from curvefem.geometry.distance import differences

NODES, STEPS = 1024, 1000


def timed_run(model, closed=True, **options):
    points, c = peers.initial(NODES if closed else 2 * NODES)
    curve, initial = cf.Curve(points[:NODES], closed=closed), dict.fromkeys(model.fields, c[:NODES])
    initial |= dict.fromkeys(model.globals, 1.0)
    return cf.run(
        model,
        curve,
        initial=initial,
        end=STEPS * DELTA,
        step=DELTA,
        frames=1,
        engine="compiled",
        check=False,
        **options,
    )


def _phases(implicit):
    """Cahn and Hilliard's equation, with c³ linearised about the lagged c or left to Newton's method."""

    @BilinearForm
    def mass(c, mu, zeta, eta, w):
        return c * zeta * length_element(w.u)

    @BilinearForm
    def stiffness(c, mu, zeta, eta, w):
        q, slope = length_element(w.u), w.c**2 if implicit else 3 * w.c**2
        return (d(mu) * d(zeta) - 0.01 * d(c) * d(eta)) / q + (mu + c - slope * c) * eta * q

    load = [] if implicit else LinearForm(lambda zeta, eta, w: -2 * w.c**3 * eta * length_element(w.u))
    return cf.Model(
        cf.Equation(("c", "mu"), mass=mass, stiffness=stiffness, load=load, conserved=True, implicit=implicit)
    )


def features() -> None:
    def per_step(model, options):
        result = timed_run(model, **options)
        return result.stepping_seconds / result.steps

    def pushed(scheme, **ends):
        return cf.Model(cf.motion(forcing="2*c - 1", scheme=scheme, **ends), cf.field("c"))

    heights = peers.initial(2 * NODES)[0][[0, NODES - 1], 1].tolist()
    first, last = ({"wall": f"y - ({height!r})", "angle": 80} for height in heights)
    pairs = {"A Newton iteration; a lagged solve. Two unknowns": ((_phases(True), {}), (_phases(False), {}))}
    for scheme in ("dziuk", "deturck", "bgn"):
        model, is_open = pushed(scheme), {"closed": False}
        pairs[f"A chosen step; a fixed one of second order. `{scheme}`"] = (
            (model, {"tolerance": 1e-3}),
            (model, {"order": 2}),
        )
        pairs[f"A step of an open curve; of a closed one. `{scheme}`"] = (model, is_open), (model, {})
        if scheme != "dziuk":
            oblique = pushed(scheme, first=first, last=last)
            pairs[f"A step with contact angles; of a closed curve. `{scheme}`"] = (
                (oblique, is_open),
                (model, {}),
            )
    table("Compiled, N = 1024", "µs", "µs", "Ratio")
    with patch("curvefem.stepping.newton.TOLERANCE", np.inf):  # so that a step is one iteration
        for name, rivals in sorted(pairs.items()):
            one, other = np.min([[per_step(*rival) for rival in rivals] for _ in range(7)], axis=0)
            row(name, f"{1e6 * one:.0f}", f"{1e6 * other:.0f}", f"{one / other:.2f}")


def against_solve_ivp() -> None:
    """Each takes its fastest settings that reach the error 1e-4 in the position and in the field."""
    model, end = cf.Model(cf.motion(forcing="2*c - 1"), cf.field("c")), 0.5

    def start(nodes):
        theta = 2 * np.pi * np.arange(nodes) / nodes
        return np.c_[3 * np.cos(theta), -0.6 * np.sin(theta)], 1 + 0.3 * np.sin(3 * theta)

    def ours(nodes, tolerance):
        """The whole call, which traces the model again but finds its machine code."""
        points, c = start(nodes)
        options = {"end": end, "tolerance": tolerance, "frames": 1, "engine": "compiled"}
        started = perf_counter()
        result = cf.run(model, cf.Curve(points), initial={"c": c}, check=False, **options)
        return perf_counter() - started, result.curve.points, result.fields["c"]

    def peer(nodes, tolerance):
        started = perf_counter()
        points, c = peers.method_of_lines(*start(nodes), end, tolerance)
        return perf_counter() - started, points, c

    def frame(_, points, c):
        return cf.Frame(end, cf.Curve(points), {"c": c}, points)

    reference = frame(*ours(8192, 1e-8))  # the peer is too slow for this, and confirms it by coming near
    table("To an error of 10⁻⁴", "N", "Tolerance", "Error", "ms", "Ratio to `compiled`")
    times = []
    for name, solver in {"`compiled`": ours, "`solve_ivp`, BDF": peer}.items():
        good = []
        for nodes, tolerance in product((640, 768, 1024), (1e-4, 3e-5, 1e-5)):
            found = differences(frame(*solver(nodes, tolerance)), reference)
            if (error := max(found["distance"], found["field_c"])) <= 1e-4:
                good.append((min(solver(nodes, tolerance)[0] for _ in range(2)), nodes, tolerance, error))
        seconds, nodes, tolerance, error = min(good)
        times.append(seconds)
        row(
            name, nodes, f"{tolerance:g}", f"{error:.1e}", f"{1e3 * seconds:.0f}", f"{seconds / times[0]:.1f}"
        )
