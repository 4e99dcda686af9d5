"""From a case to the job that runs it."""

import runpy
import sys
import traceback
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from .. import limits
from ..errors import InputError, describe, suggest
from ..forms.context import BUILT_IN_NAMES
from ..formula import Formula
from ..geometry.curve import Curve
from ..models.fields import field
from ..models.model import Model, curve_equation
from ..models.motion import motion
from ..models.problem import Problem
from ..readers import read_curve
from ..simulation.runner import Job, digest
from ..text import read_text
from .case import Case
from .schema import Settings


def _checked(key: str, value: float | str, names: Iterable[str], fields: Iterable[str] = ()) -> Formula:
    try:
        formula = Formula(str(value))
        formula.check_names(names, fields)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return formula


def _built_in_model(settings: Settings) -> Model:
    names, table = [*settings.fields, *settings.parameters, *BUILT_IN_NAMES], settings.motion
    forcing = _checked("motion.forcing", table.forcing, names, settings.fields)
    equations = []
    if table.law != "none":
        options = table.model_dump(include={"forcing", "scheme", "alpha", "keep_area"})
        try:
            equations.append(motion(table.law, **options))
        except InputError as error:
            raise InputError(f"motion.scheme: {error}") from None
    elif forcing.names or forcing.means or forcing(str):
        raise InputError("motion.forcing: the law 'none' keeps the curve fixed, so it takes no forcing.")
    for name, entry in settings.fields.items():
        for key in ("diffusivity", "reaction"):
            _checked(f"fields.{name}.{key}", getattr(entry, key), names, settings.fields)
        equations.append(field(name, diffusivity=entry.diffusivity, reaction=entry.reaction))
    return Model(*equations, parameters=settings.parameters, normal=table.normal)


def _users_model(path: Path, built_in: Model) -> Model:
    """Run the file. Its `model` is a Model, or a function that makes one from the case's own."""
    sys.path.insert(0, str(path.parent))
    try:
        model = runpy.run_path(str(path)).get("model")
        model = model(built_in) if callable(model) else model
    except (Exception, SystemExit) as error:
        lines = [
            f", line {at.lineno}"
            for at in traceback.extract_tb(error.__traceback__)
            if at.filename == str(path)
        ]
        raise InputError(f"{path}{''.join(lines[-1:])}: {describe(error)}") from error
    finally:
        sys.path.remove(str(path.parent))
    if not isinstance(model, Model):
        raise InputError(
            f"{path} must define `model`: a Model, or a function that takes one and returns one."
        )
    normal = "left" if "left" in (model.normal, built_in.normal) else "outward"
    return Model(*model.equations, parameters=model.parameters | built_in.parameters, normal=normal)


def build_model(case: Case) -> Model:
    settings = case.settings
    model = _built_in_model(settings)
    if case.model_file is None:
        if settings.needs_model:
            raise InputError(
                f"This case needs its model: add --model {case.path.parent / settings.needs_model}"
            )
        return model
    read_text(case.model_file, limits.CASE_FILE_BYTES)
    model = _users_model(case.model_file, model)
    equation = curve_equation(model)
    if settings.motion.keep_area and equation and not equation.keep_area:
        raise InputError(f"motion.keep_area: the equation for u in {case.model_file} has no keep_area form.")
    return model


def _formula_curve(settings: Settings) -> Curve:
    table = settings.curve
    if missing := [f"'curve.{key}'" for key in ("x", "y", "nodes") if getattr(table, key) is None]:
        raise InputError(f"The curve needs 'curve.file', or x, y and nodes. Missing: {', '.join(missing)}.")
    names = ["p", "theta", "t", *settings.parameters]
    formulas = {key: _checked(f"curve.{key}", getattr(table, key), names) for key in "xy"}

    def position(p: Any) -> list[Any]:
        lookup = {"p": p, "theta": 2 * np.pi * p, "t": 0.0, **settings.parameters}.__getitem__
        with np.errstate(all="ignore"):
            values = [formula(lookup) + 0 * p for formula in formulas.values()]
        for key, value in zip("xy", values, strict=True):
            if not np.isfinite(value).all():
                raise InputError(f"curve.{key} is not finite at p = {p[np.argmin(np.isfinite(value))]:.6g}.")
        return values

    nodes = table.nodes or 0
    if table.spacing != "arclength":
        return Curve.from_function(position, nodes)
    fine = Curve.from_function(position, min(max(16 * nodes, 2**14), limits.NODES))
    arc = np.append(0, np.cumsum(fine.edge_lengths))
    return Curve.from_function(lambda s: position(np.interp(s * arc[-1], arc, np.append(fine.p, 1))), nodes)


def _check_curve_keys(settings: Settings) -> None:
    table = settings.curve
    if settings.exact is not None:
        source, unused = (
            "[exact]",
            ["file", "outline", "columns", *["spacing"] * (table.spacing == "arclength")],
        )
    elif table.file is not None:
        source, unused = "curve.file", ["x", "y", *["spacing"] * (table.spacing == "parameter")]
    else:
        source, unused = "formulas", ["outline", "columns"]
    for key in unused:
        if getattr(table, key) is not None:
            raise InputError(f"curve.{key} does not go with a curve from {source}. Remove one of them.")


def _problem(case: Case, model: Model, outline: Curve | None, quadrature: str) -> Problem:
    settings, nodes = case.settings, case.settings.curve.nodes
    if settings.exact is not None:
        from ..verification.manufactured import Exact
        from ..verification.norms import exact_problem

        if nodes is None:
            raise InputError("The key 'curve.nodes' is missing.")
        for name, formula in settings.exact.items():
            if name not in (known := ["x", "y", *model.fields]):
                raise InputError(f"exact.{name} has no table [fields.{name}]. {suggest(name, known)}")
            _checked(f"exact.{name}", formula, ["p", "theta", "t", *model.parameters])
        exact, p = Exact(model, settings.exact), np.arange(nodes) / nodes
        return exact_problem(exact, p, end=settings.time.end, step=settings.time.step, quadrature=quadrature)

    curve = _formula_curve(settings) if outline is None else outline.resample(nodes) if nodes else outline
    initial = {name: entry.initial for name, entry in settings.fields.items() if entry.initial is not None}
    for name in model.fields:
        if name not in initial and name not in curve.columns:
            raise InputError(f"The key 'fields.{name}.initial' is missing.")
    for name in settings.fields:
        if name not in model.fields:
            raise InputError(f"fields.{name}: the model in {case.model_file} has no equation for it.")
        earlier = model.fields[: model.fields.index(name)]
        names = [*BUILT_IN_NAMES, *model.parameters, *curve.columns, *earlier]
        _checked(f"fields.{name}.initial", initial.get(name, 0), names, earlier)
    return Problem(model, curve, initial, settings.time.end, settings.time.step)


def _as_csv(curve: Curve) -> str:
    rows = np.column_stack([curve.points, *curve.columns.values()]).tolist()
    return "\n".join([",".join(["x", "y", *curve.columns]), *(",".join(map(repr, row)) for row in rows), ""])


def _flatten(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def build(case: Case, quadrature: str = "gauss") -> Job:
    """The job, with copies of its inputs from which it runs again inside its result folder."""
    settings, table = case.settings, case.settings.curve
    _check_curve_keys(settings)
    model, outline, inputs = build_model(case), None, {}
    as_run = settings.model_dump(exclude_none=True, exclude={"curve": {"outline"}})
    if table.file is not None:
        try:
            outline = read_curve(case.path.parent / table.file, outline=table.outline, columns=table.columns)
        except InputError as error:
            raise InputError(f"curve.file: {error}") from None
        as_run["curve"] |= {"file": "curve.csv", "columns": [1, 2]}
        inputs["curve.csv"] = _as_csv(outline)
    if case.model_file:
        as_run["needs_model"], inputs["model.py"] = (
            "model.py",
            read_text(case.model_file, limits.CASE_FILE_BYTES),
        )
    problem = _problem(case, model, outline, quadrature)
    problem = replace(
        problem, order=settings.time.order, min_edge=settings.time.min_edge, frames=settings.output.frames
    )

    names = {"curve.csv": "curve.file (its points)", "model.py": "the model file"}
    identity = _flatten(as_run) | {names[name]: digest(text.encode()) for name, text in inputs.items()}
    del identity["time.end"]
    inputs["case.toml"] = tomli_w.dumps({key: value for key, value in as_run.items() if value})
    return Job(problem, case.path.stem, inputs, identity)
