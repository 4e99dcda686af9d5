"""Problems whose solutions are known. Each returns its result, with the true errors of its last frame."""

import math
import warnings
from pathlib import Path

import numpy as np
import shapely
from scipy.integrate import quad, solve_ivp
from scipy.optimize import brentq
from skfem import BilinearForm, LinearForm

import curvefem as cf
from curvefem.forms import length_element, lumped

from .networks import SQUARE, areas, box, island, pushing, region_at

PROBLEMS = {}
RING = cf.circle(1, 32)
FLOW = cf.Model(cf.motion(scheme="deturck"))


def problem(function):
    PROBLEMS[function.__name__] = function
    return function


def run(model, curve, **options):
    with warnings.catch_warnings(action="ignore", category=cf.CurvefemWarning):
        return cf.run(model, curve, **{"engine": "compiled", "frames": 10} | options)


def case(name, settings=None):
    with warnings.catch_warnings(action="ignore", category=cf.CurvefemWarning):
        return cf.run_case(
            Path(__file__).parents[1] / f"data/runs/{name}.toml", settings=settings, engine="compiled"
        )


def ode(rate, start, end):
    return solve_ivp(rate, (0, end), start, rtol=1e-12, atol=1e-14, method="DOP853").y[:, -1]


def line(start, stop, nodes=65):
    return cf.Curve.from_function(lambda p: (start + (stop - start) * p, 0), nodes, closed=False)


def off(result, distance=None, time=None, **right):
    """`distance` is that of (x, y) from the true curve. It is taken at the nodes and between them."""
    errors = {}
    for name, value in right.items():
        found = result.fields[name] if name in result.field_names else result.diagnostics[name][-1]
        errors[name] = np.abs(found - value).max()
    if distance:
        points = result.curve.points
        errors["curve"] = np.abs(distance(*np.vstack([points, (points[1:] + points[:-1]) / 2]).T)).max()
    if time:
        errors["time"] = abs(result.time - time)
    return result, errors


def size_of(result, name):
    if name == "curve":
        return result.curve.length / (2 * np.pi)
    if name == "region_area":
        return np.mean([*areas(result.frames[-1]).values()])
    if name in result.field_names:
        return np.abs(result.fields[name]).max()
    return abs(result.diagnostics[name][-1])


def from_circle(radius, x0=0.0, y0=0.0):
    return lambda x, y: np.hypot(x - x0, y - y0) - radius


# Fronts


@problem
def fisher_wave():
    return off(case("fisher"), invaded=161.75)  # by finite differences of fourth order


@problem
def barrier():
    radius = brentq(lambda r: 1 - 2 * math.exp(-(((r - 55.5) / 0.1) ** 2)) - 1 / r, 55, 55.5, xtol=1e-12)
    return off(case("barrier"), from_circle(radius), radius=radius)


def nagumo(**options):
    model = cf.Model(cf.field("c", reaction="c*(1 - c)*(c - 0.25)"))
    result = run(model, line(-40, 40, 257), initial={"c": "1/(1 + exp(x/sqrt(2)))"}, end=30, **options)
    travelled = (1 - 2 * 0.25) / math.sqrt(2) * 30
    return off(result, c=1 / (1 + np.exp((result.curve.points[:, 0] - travelled) / math.sqrt(2))))


PROBLEMS["nagumo_front"] = lambda: nagumo(remesh=True)
PROBLEMS["nagumo_front_with_fixed_steps"] = lambda: nagumo(step=0.01)


@problem
def grim_reaper():
    ends = {"first": {"wall": "x + 1", "angle": 90 + math.degrees(1)}}
    ends["last"] = {"wall": "x - 1", "angle": 90 + math.degrees(1)}
    curve = cf.Curve.from_function(lambda p: (2 * p - 1, np.log(np.cos(2 * p - 1))), 257, closed=False)
    result = run(cf.Model(cf.motion(scheme="deturck", **ends), normal="left"), curve, end=2)
    return off(result, lambda x, y: (y + 2 - np.log(np.cos(x))) * np.cos(x))


@problem
def label_on_a_growing_circle():
    model = cf.Model(cf.motion(forcing=1, strength=0), cf.field("c"))
    result = run(model, cf.circle(1, 256), initial={"c": "2 + cos(3*theta)"}, end=0.2, step=1e-3)
    angle = 2 * np.pi * result.curve.p
    return off(result, from_circle(1.2), c=(2 + np.cos(3 * angle) * math.exp(-9 * (1 - 1 / 1.2))) / 1.2)


# Oscillators


def brusselator_rate(_, z):
    return 1 - 4 * z[0] + z[0] ** 2 * z[1], 3 * z[0] - z[0] ** 2 * z[1]


@problem
def brusselator():
    model = cf.Model(cf.field("a", reaction="1 - 4*a + a^2*b"), cf.field("b", reaction="3*a - a^2*b"))
    result = run(model, RING, initial={"a": 2, "b": 1}, end=358, remesh=True)
    return off(result, **dict(zip("ab", ode(brusselator_rate, [2, 1], 358), strict=True)))


@problem
def hopf():
    result = case("hopf", {"time.end": 200})
    return off(result, **dict(zip("ab", ode(brusselator_rate, [1 + 1e-5, 3], 200), strict=True)))


@problem
def van_der_pol():
    model = cf.Model(cf.field("a", reaction="b"), cf.field("b", reaction="2*(1 - a^2)*b - a"))
    right = ode(lambda _, z: (z[1], 2 * (1 - z[0] ** 2) * z[1] - z[0]), [2, 0], 18)
    return off(run(model, RING, initial={"a": 2, "b": 0}, end=18), a=right[0], b=right[1])


@problem
def predator_and_prey():
    model = cf.Model(cf.field("a", reaction="a*(1 - b)"), cf.field("b", reaction="b*(a - 1)"))
    right = ode(lambda _, z: (z[0] * (1 - z[1]), z[1] * (z[0] - 1)), [3, 1], 20)
    return off(run(model, RING, initial={"a": 3, "b": 1}, end=20, step=0.01, order=2), a=right[0], b=right[1])


@problem
def circle_with_inertia():
    mass = lumped(BilinearForm(lambda v, z, w: v * z * length_element(w.u)))
    pull = lumped(LinearForm(lambda z, w: -w.curvature * z * length_element(w.u)))
    model = cf.Model(cf.motion(strength=0, forcing="v"), cf.Equation("v", mass=mass, load=pull))
    result = run(model, cf.circle(), initial={"v": 0}, end=1, remesh=True)
    radius, speed = ode(lambda _, z: (z[1], -1 / z[0]), [math.sqrt(cf.circle().area / math.pi), 0], 1)
    return off(result, from_circle(radius), v=speed)


@problem
def circle_that_is_carried_around():
    model = cf.Model(cf.motion(scheme="deturck", source=("-y", "x")))
    curve = cf.Curve(cf.circle(1, 256).points + np.array([2, 0]))
    return off(run(model, curve, end=0.3), from_circle(0.4**0.5, 2 * math.cos(0.3), 2 * math.sin(0.3)))


# Instabilities


@problem
def nucleus():
    result = run(cf.Model(cf.motion(forcing=1)), cf.circle(1.01, 64), end=6, step=0.01)
    return off(result, from_circle(ode(lambda _, r: 1 - 1 / r, [1.01], 6)[0]))


@problem
def growing_mode():
    model = cf.Model(cf.field("c", diffusivity=0.1, reaction="2*c"))
    result = run(model, cf.circle(1, 256), initial={"c": "1e-3*sin(3*theta)"}, end=4)
    return off(result, c=1e-3 * np.sin(6 * np.pi * result.curve.p) * math.exp(1.1 * 4))


@problem
def leaving_an_equilibrium():
    model = cf.Model(cf.field("c", reaction="(c - 5)*(1 - (c - 5)^2)"))
    result = run(model, RING, initial={"c": 5 + 1e-7}, end=16, reactions="implicit")
    return off(result, c=5 + 1 / math.sqrt(1 + (1e14 - 1) * math.exp(-32)))


@problem
def revival():
    model = cf.Model(cf.field("c", reaction="(t - 6)*c"))  # it falls to e⁻¹⁸ and returns
    return off(run(model, RING, initial={"c": 1}, end=12), c=1)


@problem
def blow_up():
    return off(run(cf.Model(cf.field("c", reaction="c^2")), RING, initial={"c": 1}, end=2), time=1)


# Curves and walls


@problem
def paperclip():
    """Angenent's oval cos x = eᵗ cosh y, from t = −2."""

    def oval(p):
        rays = np.column_stack([np.cos(2 * np.pi * p), np.sin(2 * np.pi * p)])
        radii = [
            brentq(lambda r, x=x, y=y: np.cos(min(abs(r * x), 2)) - np.cosh(r * y) / math.e**2, 0, 9)
            for x, y in rays
        ]
        return (rays * np.array(radii)[:, None]).T

    def distance(x, y):
        return (np.cos(x) - np.cosh(y) / math.e) / np.hypot(np.sin(x), np.sinh(y) / math.e)

    return off(run(FLOW, cf.Curve.from_function(oval, 1024), end=1, remesh=True), distance)


@problem
def elastic_circle():
    return off(run(cf.Model(cf.motion("elastic")), cf.circle(1, 128), end=2), from_circle(5**0.25))


@problem
def arc_in_a_wedge():
    model = cf.Model(cf.motion(scheme="deturck", first={"wall": "y"}, last={"wall": "y - x"}))
    arc = cf.Curve.from_function(lambda p: (np.cos(np.pi * p / 4), np.sin(np.pi * p / 4)), 33, closed=False)
    return off(run(model, arc, end=0.3, step=1e-4), from_circle(0.4**0.5))


@problem
def pinned_line():
    model = cf.Model(cf.motion(scheme="deturck", forcing=0.5), normal="left")
    return off(run(model, line(-1, 1), end=20, remesh=True), from_circle(2, 0, -math.sqrt(3)))


@problem
def film_that_becomes_a_cap():
    wall = {"wall": "y", "angle": 60}
    film = cf.Curve([[-1, 0], [-1, 0.5], [1, 0.5], [1, 0]], closed=False)
    result = run(cf.Model(cf.motion("surface-diffusion", first=wall, last=wall)), film, end=3, remesh=True)
    radius = math.sqrt(1 / (math.pi / 3 - math.sqrt(3) / 4))
    return off(result, from_circle(radius, 0, -radius / 2))


# Stops and endings


@problem
def decay_to_a_millionth():
    return off(case("decay"), time=math.log(1e6))


@problem
def coming_to_rest():
    return off(case("at-rest"), time=4.782)  # on fixed nodes with short steps


@problem
def brief_stop():
    model = cf.Model(cf.field("a", reaction="b"), cf.field("b", reaction="-a"))
    result = run(model, RING, initial={"a": 1, "b": 0}, end=9, stop="abs(max(a) + 0.5) < 1e-3")
    return off(result, time=math.acos(-0.499))


@problem
def vanishing_circle():
    return off(run(FLOW, cf.circle(1, 128), end=1), time=0.5 * (1 - 1e-6))


@problem
def vanishing_ellipse_with_fixed_steps():
    return off(run(FLOW, cf.ellipse(2, 1, 256), end=2, step=2e-4), time=1)


# SI units


@problem
def thermal_groove():
    """Mullins's depth holds for small slopes."""
    result = case("groove", {"motion.first.angle": 90.5})
    return off(result, depth=math.tan(math.radians(0.5)) * 1e-7 / (math.sqrt(2) * math.gamma(1.25)))


@problem
def cooling_wire():
    model = cf.Model(cf.field("T", diffusivity=1.1e-4, first=300, last=300))
    result = run(model, line(0, 0.05), initial={"T": "300 + sin(pi*x/0.05)"}, end=5, remesh=True)
    mode = np.sin(np.pi * result.curve.points[:, 0] / 0.05)
    return off(result, T=300 + mode * math.exp(-1.1e-4 * (np.pi / 0.05) ** 2 * 5))


@problem
def shrinking_grain():
    model = cf.Model(cf.motion(scheme="deturck", strength=2e-14))
    result = run(model, cf.circle(1e-5, 1024), end=1800, remesh=True)
    return off(result, from_circle(math.sqrt(1e-10 - 2 * 2e-14 * 1800)))


# Windows


@problem
def cooling_through_a_window():
    return off(case("cooling"), X=1 - 0.9 / math.e)


@problem
def daily_dose():
    model = cf.Model(cf.field("c", reaction="(t % 1 > 0.3)*(t % 1 < 0.31) - 0.05*c"))
    doses = sum(math.exp(-0.05 * (day + 0.69)) for day in range(100)) * (1 - math.exp(-5e-4)) / 0.05
    return off(run(model, RING, initial={"c": 1}, end=100), c=math.exp(-5) + doses)


@problem
def stop_on_a_crest():
    return off(case("crest"), time=math.asin(0.9995) / 2)


# Changes of topology


@problem
def merging_discs():
    radius = ode(lambda _, r: 1 - 1e-3 / r, [1], 1)[0]
    half = math.acos(1.1 / radius)
    return off(case("two-discs"), A=2 * radius**2 * (math.pi - half + math.sin(2 * half) / 2))


@problem
def merging_drops():
    radius = math.sqrt(math.pi / (math.pi / 6 - math.sqrt(3) / 4))
    return off(case("two-drops"), H=radius * (1 - math.sqrt(3) / 2))


def of_grains(motion, network, end, tolerance, **options):
    return run(cf.Model(motion), network, end=end, remesh=True, tolerance=tolerance, **options)


@problem
def thirty_grains():
    return off(
        of_grains(cf.motion(), cf.voronoi(30, 1), 0.03, 1e-3), length=5.9896
    )  # with 10 times the steps


@problem
def nucleus_among_grains(tolerance=1e-3):
    """It lies in the largest inner grain, and touches nothing: R′ = f − 1/R."""
    grains = cf.voronoi(100, 1)
    table = grains.regions()
    largest = np.argmax(table["area"] * (table["wall_length"] == 0))
    centre = table["centroid_x"][largest], table["centroid_y"][largest]
    network = cf.Network([*grains.curves, nucleus := island(0.004, *centre, 256)], border=SQUARE)
    label, f, start = region_at(network, *centre), 1.05 / 0.004, math.sqrt(nucleus.area / math.pi)
    end = (0.03 - start) / f + math.log((f * 0.03 - 1) / (f * start - 1)) / f**2
    result = of_grains(cf.motion(forcing=f"{f}*{pushing(label)}"), network, end, tolerance)
    return result, {"region_area": abs(areas(result.frames[-1])[label] - math.pi * 0.03**2)}


@problem
def nucleus_that_reaches_the_wall():
    network = cf.Network([island(0.2, 0.5, 0.5)], border=SQUARE)
    label, radius = region_at(network, 0.5, 0.5), ode(lambda _, r: 1 - 1e-4 / r, [0.2], 0.4)[0]
    result = of_grains(cf.motion(forcing=pushing(label), strength=1e-4), network, 0.4, 1e-4)
    inside = shapely.Point(0.5, 0.5).buffer(radius, 1024).intersection(shapely.Polygon(SQUARE))
    return result, {"region_area": abs(areas(result.frames[-1])[label] - inside.area)}


def junction_between_walls(left, right, top):
    """Two wings, as points from the junction at (0, 2) to the walls, on a stalk."""
    wings = [cf.Curve(np.column_stack([x, 2 + y]), closed=False) for x, y in (left, right)]
    stalk = cf.Curve(np.linspace((0, 2), (0, 0), 9), closed=False)
    return cf.Network([*wings, stalk], border=box(left[0][-1], 0, right[0][-1], top))


@problem
def slow_wing(tolerance=1e-3):
    """Mullins's wave is unstable with a narrow, slow wing. This one is 3% wider, so it survives."""
    x, angle = np.linspace(0, 1, 65), math.pi / 6
    shape = np.log(np.cos(angle * (1 - x)) / math.cos(angle)) / angle
    network = junction_between_walls((-0.97 * x, 0.97 * shape), (0.031 * x, 0.031 * shape), 3)
    strength = f"where(abs(left_region + right_region - {network.sides[1].sum()}) < 0.5, 0.03, 1)"
    return off(
        of_grains(cf.motion(strength=strength), network, 1.8, tolerance), length=2.50
    )  # with 10 times the steps


@problem
def anisotropic_junction(tolerance=1e-4):
    """Mullins's wave without torque: 2 g(θ) sin θ = g(π/2), and the speed is 2 ∫ g from 0 to θ."""

    def g(angle):
        return 1 + 0.3 * np.cos(4 * angle)

    angle = brentq(lambda each: 2 * g(each) * math.sin(each) - g(math.pi / 2), 0, 1.2)
    speed, angles = 2 * quad(g, 0, angle)[0], np.linspace(angle, 0, 201)
    x, y = (
        np.array([quad(f, each, angle)[0] for each in angles]) / speed
        for f in (g, lambda a: g(a) * np.tan(a))
    )
    x[-1] = 0.5
    motion = cf.motion(tension="1 + 0.3*cos(4*atan2(normal_y, normal_x))")
    network = junction_between_walls((-x, y), (x, y), 4)
    return off(of_grains(motion, network, 1 / speed, tolerance, monitors={"top": "max(y)"}), top=1 + y[-1])
