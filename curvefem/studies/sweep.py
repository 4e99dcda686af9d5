"""Every combination of some settings of a case, each in a result folder of its own."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, as_completed
from hashlib import sha256
from numbers import Integral
from pathlib import Path
from time import monotonic

from ..cases.build import build
from ..cases.case import Case
from ..engines.selection import ENGINES
from ..errors import CurvefemWarning, InputError, RunError, choose, describe, warn
from ..results.folder import locked
from ..results.result import SUCCESSES, Result
from ..views import FIGURE
from .combinations import combinations, folder_name
from .executors import open_executor
from .sweep_table import TABLE, Row, Sweep, is_sweep, write_table


def sweep(
    path: str | Path,
    vary: Mapping[str, Iterable[object]],
    *,
    output: str | Path,
    settings: Mapping[str, object] | None = None,
    model: str | Path | None = None,
    engine: str = "auto",
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Sweep:
    """Run a case file for every combination of the values in `vary`, as `curvefem sweep` does.

    `vary` maps keys to lists, as in {"parameters.k": [1, 2]}; "curve.outline" may map to "all". Each run
    gets a folder in `output`. Runs that have ended there are not repeated, unless `overwrite` is true.
    They use `jobs` processes, by default one for each core, or the Dask cluster at `scheduler`.
    """
    choose("engine", engine, ENGINES)
    if jobs is not None and not (isinstance(jobs, Integral) and jobs >= 1):
        raise InputError(f"jobs must be a whole number from 1, not {jobs!r}.")
    case, out = Case.from_python(path, settings, model), Path(output)
    runs = {folder_name(values): values for values in combinations(case, vary)}
    cases = {name: case.with_values(values) for name, values in runs.items()}
    _check_one_is_valid(cases.values())
    rows: dict[str, Row] = {
        name: {"folder": name, **values, "status": "pending", "message": "", "warnings": []}
        for name, values in runs.items()
    }
    # The executor closes first, so that the folder stays locked until all runs have stopped.
    with locked(out), open_executor(jobs or (None if scheduler else _cores()), scheduler) as executor:
        assert executor is not None
        if (out / TABLE).exists() and not is_sweep(out):
            raise InputError(
                f"{out / TABLE} is in the way, and is not the table of a sweep. Choose another folder."
            )
        if overwrite and is_sweep(out):
            (out / FIGURE).unlink(missing_ok=True)
        digests = _carry_out(cases, rows, out, executor, engine, overwrite, progress)
    if warned := sum(bool(row["warnings"]) for row in rows.values()):
        warn(f"{warned} of {len(rows)} runs gave warnings. They are in the column 'warnings' of {TABLE}.")
    for key in vary:
        if _changes_nothing(key, list(vary), rows, digests):
            warn(f"All values of {key} gave identical results, so it has no effect on this case.")
    return Sweep(list(rows.values()), out)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _check_one_is_valid(cases: Iterable[Case]) -> None:
    """A mistake that all runs share is bad input. One that only some have shows in their rows."""
    errors = []
    with warnings.catch_warnings(action="ignore"):
        for case in cases:
            try:
                build(case)
            except InputError as error:
                errors.append(error)
            else:
                return
    raise errors[0]


def _carry_out(
    cases: Mapping[str, Case],
    rows: Mapping[str, Row],
    out: Path,
    executor: Executor,
    engine: str,
    overwrite: bool,
    progress: bool,
) -> dict[str, str]:
    """Fill in the rows as the runs end, and keep sweep.csv up to date. Gives a digest of each result."""
    write_table(out, rows.values())
    written, digests = monotonic(), {}
    futures = {
        executor.submit(_run, case, out.absolute() / name, engine, overwrite): name
        for name, case in cases.items()
    }
    try:
        for future in as_completed(futures):
            name = futures[future]
            try:
                outcome, digests[name] = future.result()
            except InputError as error:
                outcome = {"status": "invalid", "message": _one_line(str(error))}
            except Exception as error:  # the worker was killed, or ran out of disk or memory
                cause = str(error) if isinstance(error, RunError) else describe(error)
                outcome = {"status": "failed", "message": _one_line(cause)}
            rows[name].update(outcome)
            if progress:
                _show(rows[name])
            if monotonic() - written > len(rows) / 1000:
                write_table(out, rows.values())
                written = monotonic()
    finally:
        write_table(out, rows.values())
    return digests


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _run(case: Case, folder: Path, engine: str, overwrite: bool) -> tuple[Row, str]:
    """In a worker: do what is missing of one run. Gives its part of the row, and a digest of its result."""
    with warnings.catch_warnings(record=True, action="always", category=CurvefemWarning) as caught:
        job = build(case)
        result = job.run_into(folder, engine, overwrite=True) if overwrite else job.complete(folder, engine)
    raised = [str(each.message) for each in caught if each.category is CurvefemWarning]
    notes = list(dict.fromkeys(map(_one_line, [*result.warnings, *raised])))
    row: Row = {
        "status": result.status,
        "message": " ".join([result.message, *notes]),
        "warnings": notes,
        "time": result.time,
        "steps": result.steps,
        "engine": result.engine,
    }
    taken = {"folder", *row, *result.errors}
    for name, values in result.diagnostics.items():
        if name in result.monitor_names and name in taken:
            row[f"monitor_{name}"] = float(values[-1])
        elif name not in ("step", "time"):
            row[name] = float(values[-1])
    uncertainty = {f"uncertainty_{name}": error for name, error in result.uncertainty.items()}
    errors = {name: error for name, error in uncertainty.items() if name not in row}
    return row | dict(result.errors) | errors, _digest(result)


def _digest(result: Result) -> str:
    last = result.frames[-1]
    digest = sha256(repr((result.status, result.errors)).encode())
    for values in (last.geometry.points, *last.values.values(), *result.diagnostics.values()):
        digest.update(values.tobytes())
    return digest.hexdigest()


def _show(row: Row) -> None:
    message = row["message"].removesuffix(" ".join(row["warnings"])).rstrip()
    lines = [f"{row['folder']}  {row['status']}: {message}"]
    lines += [f"  Warning: {note}" for note in row["warnings"]]
    print("\n".join(lines), flush=True)


def _changes_nothing(key: str, keys: list[str], rows: Mapping[str, Row], digests: Mapping[str, str]) -> bool:
    """Whether some successful runs differ in this key alone, and all runs that do so have equal results."""
    groups = defaultdict(list)
    for name in digests:
        others = [rows[name][other] for other in keys if other != key]
        groups[repr(others)].append(name)
    compared = [names for names in groups.values() if len(names) > 1]
    if any(len({digests[name] for name in names}) > 1 for names in compared):
        return False
    return any(rows[names[0]]["status"] in SUCCESSES for names in compared)
