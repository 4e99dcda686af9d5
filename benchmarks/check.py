"""Whole calls of `run`, once the model is compiled: what the check adds."""

from collections.abc import Callable
from time import perf_counter

from timing import EXAMPLES, row, table

import curvefem as cf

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
