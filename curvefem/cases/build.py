"""From a case to the job that runs it."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any

import tomli_w

from .. import limits
from ..errors import InputError, collecting_warnings, suggest, warn
from ..forms.coefficient import Coefficient
from ..formula import NAME, Formula
from ..geometry.curve import Curve
from ..geometry.mesh import Mesh
from ..models.model import Model
from ..setup.initial import Initial
from ..setup.prepare import SEED, prepare
from ..simulation.job import Job, digest
from ..stepping.problem import Measure, Problem
from ..stepping.schedule import Schedule
from ..text import read_text
from .case import Case
from .curve import build_curves
from .data import data_calls, read_data
from .formulas import checked, checked_on_the_curve, names_on_the_curve
from .model import build_model
from .schema import ADDED_DEFAULTS, Settings
from .source import READING, Given, check_curve_keys, copy_of, read_given


def build(case: Case, quadrature: str = "gauss") -> Job:
    """The job, with copies of its inputs from which it runs again inside its result folder."""
    settings = case.settings
    with collecting_warnings() as warnings:
        check_curve_keys(settings)
        data = read_data(case)
        model, given = build_model(case, data), read_given(case)
        problem = _problem(case, model, given, quadrature)

    as_run = settings.model_dump(exclude_none=True, exclude={"curve": {"outline", *READING}})
    inputs: dict[str, str | bytes] = {each.file: each.content for each in data.values()}
    identity = {f"data.{name}.file (its values)": digest(each.content) for name, each in data.items()}
    for name, each in data.items():
        as_run["data"][name]["file"] = each.file
    if given and settings.curve.file:
        keys, content, points = copy_of(given)
        inputs[keys["file"]], identity["curve.file (its points)"] = content, digest(points)
        as_run["curve"] = {key: value for key, value in (as_run["curve"] | keys).items() if value is not None}
    if case.model_file:
        as_run["needs_model"] = "model.py"
        inputs["model.py"] = code = read_text(case.model_file, limits.CASE_FILE_BYTES)
        identity["the model file"] = digest(code.encode())
    for key, value in _flatten(as_run).items():
        is_new_default = any(
            fnmatchcase(key, added) and value == default for added, default in ADDED_DEFAULTS.items()
        )
        if key not in ("time.end", "time.check") and not is_new_default:
            identity[key] = value
    if not settings.output.monitors:
        del as_run["output"]["monitors"]
    inputs["case.toml"] = tomli_w.dumps({key: value for key, value in as_run.items() if value})
    return Job(problem, case.path.stem, inputs, identity, warnings, check=settings.time.check)


def _problem(case: Case, model: Model, given: Given | None, quadrature: str) -> Problem:
    settings, time, output = case.settings, case.settings.time, case.settings.output
    schedule = Schedule(
        time.end,
        time.step,
        tolerance=time.tolerance,
        order=time.order,
        frames=output.frames,
        times=output.times,
        remesh=settings.curve.remesh,
    )
    measures: tuple[Measure, ...] = ()
    if settings.exact is None:
        if quadrature != "gauss":
            warn("--quadrature has no effect, because the case has no [exact] solution.")
        curve = build_curves(settings, given, schedule.tolerance)
        initial = _initial(case, model, curve)
    else:
        model, curve, initial, measures = _from_exact(settings, model, quadrature)

    def on_the_curve(key: str, formula: float | str) -> Coefficient:
        names = [*_labels(model, model.named), *_given_names(model), *names_on_the_curve(settings), "area"]
        checked_on_the_curve(key, formula, names)
        return Coefficient(formula)

    return prepare(
        model,
        curve,
        initial,
        schedule,
        min_edge=time.min_edge,
        reactions=time.reactions,
        stop=None if time.stop is None else on_the_curve("time.stop", time.stop),
        monitors={
            name: on_the_curve(f"output.monitors.{name}", each) for name, each in output.monitors.items()
        },
        seed=settings.seed,
        measures=measures,
        used=_parameters_used(case),
    )


def _parameters_used(case: Case) -> frozenset[str]:
    """Those that the curve's formulas name, and that a model file may take from `.parameters`."""
    table = case.settings.curve
    formulas = [] if case.settings.exact else _listed([table.x, table.y])
    names = [name for formula in formulas if isinstance(formula, str) for name in Formula(formula).names]
    code = read_text(case.model_file, limits.CASE_FILE_BYTES) if case.model_file else ""
    if re.search(r"\.parameters\b", code):
        names += NAME.findall(code)
    return frozenset(names + [SEED] * bool(table.voronoi))


def _initial(case: Case, model: Model, curve: Given) -> Initial:
    parts = curve if isinstance(curve, list) else [curve]
    columns = [name for name in parts[0].columns if all(name in each.columns for each in parts)]
    tables = _tables_of_unknowns(case.settings)
    initial = {name: given for (_, name), given in tables.items() if given is not None}
    for name, field in model.field_unknowns.items():
        if name not in initial and not set(field.labels) <= set(columns):
            raise InputError(f"The key 'fields.{name}.initial' is missing.")
    for (table, name), given in tables.items():
        if name not in model.named:
            raise InputError(f"{table}.{name}: the model in {case.model_file} has no equation for it.")
        if isinstance(given, list) and model.named[name].components == 1 and not isinstance(curve, list):
            raise InputError(
                f"{table}.{name}.initial is a {'pair' if len(given) == 2 else 'list'}, but {name} has one "
                "component. A list is for separate curves, and a vector needs a model file with an equation "
                f'for Vector("{name}").'
            )
        earlier = model.fields[: model.fields.index(name)] if name in model.fields else model.fields
        names = [*_given_names(model), *columns, *model.globals, *_labels(model, earlier)]
        names += names_on_the_curve(case.settings)
        for formula in _listed(given or 0):
            checked_on_the_curve(f"{table}.{name}.initial", formula, names, "random")
    return initial


def _tables_of_unknowns(settings: Settings) -> dict[tuple[str, str], Any]:
    """The key `initial` of each field and global unknown."""
    tables = ("fields", "globals")
    return {
        (table, name): each.initial for table in tables for name, each in getattr(settings, table).items()
    }


def _given_names(model: Model) -> list[str]:
    """Those of the parameters and the data, to which a model file may have added."""
    data = [name for name, value in model.parameters.items() if callable(value)]
    return [*(name for name in model.parameters if name not in data), *data_calls(data)]


def _labels(model: Model, names: Iterable[str]) -> list[str]:
    return [label for name in names for label in model.named[name].labels]


def _listed(given: Any) -> list[Any]:
    """With lists in lists taken apart."""
    return [each for item in given for each in _listed(item)] if isinstance(given, list) else [given]


def _from_exact(
    settings: Settings, model: Model, quadrature: str
) -> tuple[Model, Curve, Initial, tuple[Measure, ...]]:
    from ..verification.exact import Exact
    from ..verification.norms import error_measures, start_from

    table, formulas = settings.curve, settings.exact or {}
    if table.remesh:
        raise InputError("curve.remesh does not go with [exact], whose formulas in p remeshing would move.")
    if table.nodes is None:
        raise InputError("The key 'curve.nodes' is missing.")
    for name, formula in formulas.items():
        if name not in (known := ["x", "y", *model.named]):
            raise InputError(f"exact.{name} has no table [fields.{name}]. {suggest(name, known)}")
        for part in _listed(formula):
            checked(f"exact.{name}", part, ["p", "theta", "t", *model.parameters])
    replaced = [f"curve.{name}" for name in "xy" if getattr(table, name) is not None]
    initial = _tables_of_unknowns(settings)
    replaced += [f"{'.'.join(key)}.initial" for key, given in initial.items() if given is not None]
    for key in replaced:
        warn(f"{key} has no effect, because [exact] takes its place.")
    exact = Exact(model, formulas, table.closed)
    p = Mesh.even(table.nodes, table.closed).p
    return *start_from(exact, p, settings.time.end), error_measures(exact, quadrature)


def _flatten(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
