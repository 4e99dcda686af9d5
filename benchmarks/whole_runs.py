"""Whole calls of `run`, once the model is compiled: what remeshing and the check add to the steps."""

from collections.abc import Callable
from time import perf_counter

from timing import EXAMPLES, row, table

import curvefem as cf
from curvefem.cases.build import build
from curvefem.cases.case import Case
from curvefem.engines.compiled.check import traced

BRUSSELATOR = cf.Model(cf.field("a", reaction="1 - 4*a + a^2*b"), cf.field("b", reaction="3*a - a^2*b"))
REMESHED = {"curve.remesh": True, "time.step": 1, "output.frames": 10}


def _best(*rivals: Callable[[], cf.Result], rounds: int = 5) -> list[tuple[float, float]]:
    """Of each, the seconds of the whole call and of its steps."""

    def timed(run: Callable[[], cf.Result]) -> tuple[float, float]:
        started = perf_counter()
        result = run()
        return perf_counter() - started, result.stepping_seconds

    times = [[*map(timed, rivals)] for _ in range(rounds)]
    return [*map(min, zip(*times, strict=True))]


def _example(name: str, settings: dict, check: bool) -> Callable[[], cf.Result]:
    settings = settings | {"time.check": check}
    return lambda: cf.run_case(EXAMPLES / f"{name}.toml", settings=settings, engine="compiled")


def remeshed_runs() -> None:
    def brusselator(remesh: bool) -> Callable[[], cf.Result]:
        options = {"initial": {"a": 2, "b": 1}, "end": 358, "frames": 10, "engine": "compiled"}
        return lambda: cf.run(BRUSSELATOR, cf.circle(nodes=32), remesh=remesh, check=False, **options)

    def tracing() -> float:
        started = perf_counter()
        traced(problem)
        return perf_counter() - started

    problem = build(Case.from_python(EXAMPLES / "pseudopods.toml", REMESHED, None)).problem
    (remeshed, _), (fixed, _), (whole, steps) = _best(
        brusselator(True), brusselator(False), _example("pseudopods", REMESHED, check=False)
    )
    untraced = whole - min(tracing() for _ in range(5))  # the part of compiling that each call repeats
    table("Without the check", "Seconds", "Seconds", "Ratio")
    for name, first, second in (
        ("A Brusselator, whose mesh needs no change: with remeshing; on fixed nodes", remeshed, fixed),
        ("`pseudopods.toml` with remeshing: the whole call, without compiling; its steps", untraced, steps),
        ("The same, with the tracing of the forms that each call repeats", whole, steps),
    ):
        row(name, f"{first:.2g}", f"{second:.2g}", f"{first / second:.2g}")


def check() -> None:
    runs = {
        "`coupled.toml`, fixed steps of first order": (
            "coupled",
            {"curve.nodes": 1024, "time.step": 1e-5, "time.order": 1},
        ),
        "`pseudopods.toml`, fixed steps of second order": ("pseudopods", {}),
        "`coupled.toml`, chosen steps": ("coupled", {"curve.nodes": 4096, "time.tolerance": 1e-8}),
        "`pseudopods.toml`, chosen steps and nodes": ("pseudopods", REMESHED | {"time.tolerance": 1e-5}),
        "`grain_growth.toml`": ("grain_growth", {}),
    }
    table("Run", "Seconds without the check", "The check adds")
    for title, (name, settings) in runs.items():
        (plain, _), (checked, _) = _best(
            *(_example(name, settings, each) for each in (False, True)), rounds=3
        )
        row(title, f"{plain:.2g}", f"{checked / plain - 1:.0%}")
