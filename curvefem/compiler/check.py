"""Never silently wrong: the compiled model must agree with scikit-fem on a perturbed state before it runs."""

from dataclasses import replace

import numpy as np

from ..engines.assembled import Assembler, SkfemEngine
from ..engines.sweep import measure_term
from ..forms.context import key
from ..geometry.curve import Array, Curve
from ..models.problem import Problem
from .engine import CompiledEngine
from .expr import UntraceableError
from .program import Program
from .trace import Replay

_NODES = 299  # more than a chunk, and odd on several levels of the solver


def _probe(problem: Problem) -> Problem:
    """The problem with perturbed data on a small uneven mesh, so that no error hides behind a symmetry."""
    random, curve = np.random.default_rng(0), problem.curve
    p = (np.arange(_NODES) + np.append(0, random.uniform(-0.3, 0.3, _NODES - 1))) / _NODES

    def perturbed(values: Array, size: Array | float) -> Array:
        wave = 1.2 + np.sin(2 * np.pi * (3 * p + random.random()))
        return np.interp(p, np.arange(curve.nodes) / curve.nodes, values, period=1) + size * wave

    points = np.column_stack([perturbed(x, 0.002 * curve.length) for x in curve.points.T])
    start = problem.layout.view(problem.start)
    fields = [start[key(name)] for name in problem.model.fields]
    initial = [perturbed(values, 0.02 * (np.abs(values).max() or 1)) for values in fields]
    probe = Curve(points, p=p)
    probe.orientation = curve.orientation
    return replace(problem, curve=probe, initial=dict(zip(problem.model.fields, initial, strict=True)))


def _differ(found: Array, expected: Array, tolerance: Array | float) -> bool:
    finite = np.isfinite(expected)
    return not np.all((np.abs(found - expected) <= tolerance)[finite])


def _check_forms(probe: Problem, assembler: Assembler) -> None:
    random, replay = np.random.default_rng(1), Replay(probe)
    level = probe.start.copy()
    level[2:4] = probe.curve.length / probe.end * random.normal(size=(2, _NODES))
    lagged = level + 0.1 * (np.roll(level, 1, axis=1) - level)
    snapshots = [assembler.snapshot(values, 0.618 * probe.end) for values in (level, lagged)]
    terms = [term for equation in probe.equations for term in equation.terms]
    for term in terms + [measure_term(measure) for measure in probe.measures]:
        found, expected = replay.assemble(term, *snapshots), assembler.assemble(term, *snapshots)
        size = np.abs(np.nan_to_num(expected, posinf=0, neginf=0)).max()
        if _differ(found, expected, 1e-7 * size):
            raise UntraceableError(
                f"{term.title} cannot be compiled: its trace disagrees with scikit-fem's assembly. "
                "Does it combine different elements, or keep a state of its own?"
            )


@np.errstate(all="ignore")
def check(problem: Problem) -> Program:
    """The problem's program, once each traced form and two whole steps have matched scikit-fem."""
    program, probe = Program(problem), _probe(problem)
    reference = SkfemEngine(probe)
    _check_forms(probe, reference.sweeper)
    reference.check()
    compiled, start = CompiledEngine(probe), reference.start()
    delta = problem.delta(0)
    found, _ = compiled.advance(start, 2, delta)
    expected, _ = reference.advance(start, found.step, delta)
    rows = [row for rows in probe.layout.unknowns.values() for row in rows]
    change, size = (
        np.abs(x[rows]).max(axis=1, keepdims=True) for x in (expected.now - start.now, expected.now)
    )
    if found.step != expected.step or _differ(
        found.now[rows], expected.now[rows], 1e-5 * change + 1e-9 * size
    ):
        raise UntraceableError("The compiled steps disagree with scikit-fem's on a test state.")
    return program
