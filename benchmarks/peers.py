"""The paper's time step as users would otherwise write it: speed baselines on one problem.

Each baseline takes (nodes, steps, dt) and returns (seconds spent stepping, points, c).
"""

import ctypes
import subprocess
import tempfile
from functools import cache
from pathlib import Path
from time import perf_counter

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg.lapack import dptsv
from scipy.sparse.linalg import splu


def forcing(c):
    return 2 * c - 1


def initial(nodes):
    """A clockwise ellipse, so that the paper's normal points outward, and its field."""
    theta = 2 * np.pi * np.arange(nodes) / nodes
    return np.c_[1.5 * np.cos(theta), -np.sin(theta)], 1 + 0.3 * np.sin(3 * theta)


def airfoil():
    """A NACA 0010 section with the area π."""
    x = (1 + np.cos(np.linspace(0, np.pi, 81))) / 2
    y = 0.5 * (0.2969 * np.sqrt(x) - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
    points = np.vstack([np.c_[x, y], np.c_[x, -y][-2:0:-1]])
    return points * np.sqrt(np.pi / abs(2 * np.trapezoid(y, x)))


def method_of_lines(points, c, end, tolerance):
    """The paper's model with lumped masses, handed to SciPy's BDF. The curve runs clockwise."""
    nodes = len(points)

    def geometry(u):
        edges = np.roll(u, -1, 1) - u
        q = np.hypot(*edges)
        return edges, q, (q + np.roll(q, 1)) / 2

    def rates(_, z):
        u, amount = z.reshape(3, nodes)[:2], z[2 * nodes :]
        edges, q, weights = geometry(u)
        c, tangent, chord = amount / weights, edges / q, edges + np.roll(edges, 1, 1)
        force = tangent - np.roll(tangent, 1, 1) + forcing(c) / 2 * np.array([-chord[1], chord[0]])
        flux = (np.roll(c, -1) - c) / q
        return np.append(force / weights, flux - np.roll(flux, 1))

    band = sum(sparse.eye(nodes, k=k) for k in (-2, -1, 0, 1, 2, nodes - 2, nodes - 1, 1 - nodes, 2 - nodes))
    start = np.append(points.T, c * geometry(points.T)[2])
    sizes = np.append(np.ones(2 * nodes), start[2 * nodes :])
    pattern = sparse.kron(np.ones((3, 3)), band)
    z = solve_ivp(
        rates, (0, end), start, "BDF", rtol=tolerance, atol=tolerance * sizes, jac_sparsity=pattern
    ).y[:, -1]
    u = z.reshape(3, nodes)[:2]
    return u.T, z[2 * nodes :] / geometry(u)[2]


def solve_cyclic(diagonal, upper, rhs):
    """Solve a positive definite cyclic tridiagonal system; upper[j] couples j and j + 1."""
    shift, corner = -diagonal[0], upper[-1]
    diagonal = diagonal.copy()
    diagonal[0] -= shift
    diagonal[-1] -= corner**2 / shift
    columns = np.zeros((len(diagonal), rhs.shape[1] + 1), order="F")
    columns[:, :-1], columns[0, -1], columns[-1, -1] = rhs, shift, corner
    y = dptsv(diagonal, upper[:-1], columns)[2]
    ends = y[0] + corner / shift * y[-1]
    return y[:, :-1] - np.outer(y[:, -1], ends[:-1] / (1 + ends[-1]))


def numpy_step(u, c, dt, f):
    ahead = np.roll(u, -1, 0)
    q = np.hypot(*(ahead - u).T)
    q_back = np.roll(q, 1)
    mass = (q + q_back) / (2 * dt)
    chord = ahead - np.roll(u, 1, 0)
    load = mass[:, None] * u + 0.5 * f(c)[:, None] * np.c_[-chord[:, 1], chord[:, 0]]
    u = solve_cyclic(mass + 1 / q + 1 / q_back, -1 / q, load)
    load = (q * (2 * c + np.roll(c, -1)) + q_back * (2 * c + np.roll(c, 1))) / (6 * dt)
    q = np.hypot(*(np.roll(u, -1, 0) - u).T)
    local = q / (3 * dt) + 1 / q
    return u, solve_cyclic(local + np.roll(local, 1), q / (6 * dt) - 1 / q, load[:, None])[:, 0]


def hand_numpy(nodes, steps, dt):
    u, c = initial(nodes)
    start = perf_counter()
    for _ in range(steps):
        u, c = numpy_step(u, c, dt, forcing)
    return perf_counter() - start, u, c


@cache
def _c_library():
    with tempfile.TemporaryDirectory() as folder:
        target, source = Path(folder, "step.so"), Path(__file__).with_name("step.c")
        flags = ["-O3", "-march=native", "-fno-math-errno", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-o", target, "-lm"], check=True)
        return ctypes.CDLL(str(target))


def hand_c(nodes, steps, dt):
    u, c = initial(nodes)
    x, y = u.T.copy()
    run = _c_library().run
    start = perf_counter()
    run(nodes, steps, ctypes.c_double(dt), *(ctypes.c_void_p(a.ctypes.data) for a in (x, y, c)))
    return perf_counter() - start, np.c_[x, y], c


def plain_skfem(nodes, steps, dt):
    from skfem import Basis, BilinearForm, ElementLineP1, LinearForm, MeshLine, MeshLine1DG

    mesh = MeshLine1DG.periodic(MeshLine(np.linspace(0, 1, nodes + 1)), [nodes], [0])
    gauss = Basis(mesh, ElementLineP1())
    lumped = Basis(mesh, ElementLineP1(), quadrature=(np.array([[0.0, 1.0]]), np.array([0.5, 0.5])))

    def q(w):
        return np.hypot(w.ux.grad[0], w.uy.grad[0])

    mass = BilinearForm(lambda u, v, w: u * v * q(w))
    stiffness = BilinearForm(lambda u, v, w: u.grad[0] * v.grad[0] / q(w))
    push_x = LinearForm(lambda v, w: -forcing(w.c) * w.uy.grad[0] * v)
    push_y = LinearForm(lambda v, w: forcing(w.c) * w.ux.grad[0] * v)

    u, c = initial(nodes)
    start = perf_counter()
    for _ in range(steps):
        w = {"ux": lumped.interpolate(u[:, 0]), "uy": lumped.interpolate(u[:, 1]), "c": lumped.interpolate(c)}
        load_c = mass.assemble(gauss, ux=u[:, 0], uy=u[:, 1]) @ c / dt
        m = mass.assemble(lumped, **w) / dt
        load_u = m @ u + np.c_[push_x.assemble(lumped, **w), push_y.assemble(lumped, **w)]
        u = splu((m + stiffness.assemble(lumped, **w)).tocsc()).solve(load_u)
        w = {"ux": gauss.interpolate(u[:, 0]), "uy": gauss.interpolate(u[:, 1])}
        c = splu((mass.assemble(gauss, **w) / dt + stiffness.assemble(gauss, **w)).tocsc()).solve(load_c)
    return perf_counter() - start, u, c


def plain_ngsolve(nodes, steps, dt):
    import ngsolve as ng
    from ngsolve.meshes import Make1DMesh

    space = ng.Compress(ng.Periodic(ng.H1(Make1DMesh(nodes, periodic=True), order=1)))
    u, v = space.TnT()
    x, y, c = unknowns = [ng.GridFunction(space) for _ in range(3)]
    views = [z.vec.FV().NumPy() for z in unknowns]
    points, views[2][:] = initial(nodes)
    views[0][:], views[1][:] = points.T

    def d(z):
        return ng.grad(z)[0]

    q = ng.sqrt(d(x) ** 2 + d(y) ** 2)
    lumped = ng.dx(intrules={ng.SEGM: ng.IntegrationRule([(0,), (1,)], [0.5, 0.5])})
    heat = (u * v * q / dt + d(u) * d(v) / q).Compile()
    curve, field = (ng.BilinearForm(heat * dx, symmetric=True).Assemble() for dx in (lumped, ng.dx))
    solve_curve, solve_field = (a.mat.Inverse(inverse="sparsecholesky") for a in (curve, field))
    load_x = ng.LinearForm(((x * q / dt - forcing(c) * d(y)) * v).Compile() * lumped)
    load_y = ng.LinearForm(((y * q / dt + forcing(c) * d(x)) * v).Compile() * lumped)
    load_c = ng.LinearForm((c * q / dt * v).Compile() * ng.dx)

    start = perf_counter()
    for _ in range(steps):
        for form in (curve, load_x, load_y, load_c):
            form.Assemble()
        solve_curve.Update()
        x.vec.data, y.vec.data = solve_curve * load_x.vec, solve_curve * load_y.vec
        field.Assemble()
        solve_field.Update()
        c.vec.data = solve_field * load_c.vec
    return perf_counter() - start, np.c_[views[0], views[1]], views[2].copy()
