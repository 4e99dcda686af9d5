"""Every combination of some settings of a case, each in a result folder of its own."""

import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from hashlib import sha256
from itertools import product
from pathlib import Path
from time import monotonic
from typing import Any

from .. import limits
from ..cases.build import build
from ..cases.case import Case
from ..errors import CurvefemWarning, InputError, describe
from ..results.folder import locked
from .tables import write_csv

Row = dict[str, Any]


def _folder_name(values: Mapping[str, Any]) -> str:
    """Readable, safe on any file system, and the same whenever the sweep is run."""
    name = "_".join(f"{key.removeprefix('parameters.')}={value}" for key, value in values.items())
    plain = re.sub(r"[^A-Za-z0-9_.=+-]", "-", name)[:100]
    return name if plain == name else f"{plain}_{sha256(name.encode()).hexdigest()[:8]}"


def _run(case: Case, folder: Path, engine: str, overwrite: bool) -> Row:
    with warnings.catch_warnings(record=True, action="always", category=CurvefemWarning) as caught:
        try:
            job = build(case)
            result = (
                job.run_into(folder, engine, overwrite=True) if overwrite else job.complete(folder, engine)
            )
        except InputError as error:
            return {"status": "invalid", "message": " ".join(str(error).split())}
    notes = [str(each.message) for each in caught if each.category is CurvefemWarning]
    last = {
        name: float(values[-1]) for name, values in result.diagnostics.items() if name not in ("step", "time")
    }
    facts = {"status": result.status, "message": " ".join([result.message, *notes]), "time": result.time}
    return facts | {"steps": result.steps, "engine": result.engine, **last, **result.errors}


def _check_one_is_valid(cases: list[Case]) -> None:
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


def sweep(
    case: Case,
    vary: Mapping[str, Sequence[Any]],
    out: Path,
    executor: Executor,
    *,
    engine: str,
    overwrite: bool,
    report: Callable[[Row], None],
) -> list[Row]:
    """Do what is missing of each run, and keep sweep.csv up to date. `report` sees each row as it comes."""
    if math.prod(map(len, vary.values())) > limits.SWEEP_RUNS:
        raise InputError(f"A sweep has at most {limits.SWEEP_RUNS:,} runs.")
    combinations = (dict(zip(vary, values, strict=True)) for values in product(*vary.values()))
    runs = {_folder_name(values): values for values in combinations}
    cases = {name: case.with_values(values) for name, values in runs.items()}
    _check_one_is_valid(list(cases.values()))
    rows = {name: {"folder": name, **values, "status": "pending"} for name, values in runs.items()}
    table = out / "sweep.csv"
    with locked(out):
        if table.exists() and not table.read_bytes().startswith(b"folder,"):
            raise InputError(
                f"{table} is in the way, and is not the table of a sweep. Choose another folder."
            )
        write_csv(table, list(rows.values()))
        written = monotonic()
        futures = {
            executor.submit(_run, cases[name], out.absolute() / name, engine, overwrite): name
            for name in runs
        }
        try:
            for future in as_completed(futures):
                row = rows[futures[future]]
                try:
                    row |= future.result()
                except Exception as error:  # the worker was killed, or ran out of disk or memory
                    row |= {"status": "failed", "message": " ".join(describe(error).split())}
                report(row)
                if monotonic() - written > len(rows) / 1000:
                    write_csv(table, list(rows.values()))
                    written = monotonic()
        finally:
            write_csv(table, list(rows.values()))
    return list(rows.values())
