"""The model of a case: the built-in equations of its tables, as a model file may have changed them."""

import runpy
import sys
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path

from .. import limits
from ..errors import InputError, describe, warn
from ..forms.coefficient import Coefficient
from ..forms.unknown import CURVE, field_named
from ..geometry.mesh import ENDS
from ..models.equation import Equation
from ..models.fields import field
from ..models.model import Model, curve_equation
from ..models.motion import motion
from ..models.unknowns import Global, ode
from ..text import read_text
from .case import Case
from .data import Data, data_calls
from .formulas import checked, checked_on_the_curve, names_on_the_curve
from .schema import Settings, Table

_KEPT = ("keep_area", "keep_length")


def build_model(case: Case, data: Mapping[str, Data]) -> Model:
    settings = case.settings
    built_in = _built_in_model(settings).with_parameters(**{name: each.grid for name, each in data.items()})
    if case.model_file is None:
        if settings.needs_model:
            raise InputError(
                f"This case needs its model: add --model {case.path.parent / settings.needs_model}"
            )
        return built_in
    read_text(case.model_file, limits.CASE_FILE_BYTES)
    model = _users_model(case.model_file, built_in)
    equation = curve_equation(model)
    for key in _KEPT:
        if getattr(settings.motion, key) and equation and not getattr(equation, key):
            raise InputError(f"motion.{key}: the equation for u in {case.model_file} has no {key} form.")
    _warn_of_replaced_keys(settings, built_in, model, case.model_file)
    if equation and settings.motion.keep_area == "total":
        model = model.replace(equation := equation.changed(keeps_area_of="total"))
    if equation and settings.motion.collisions != "ignore":
        model = model.replace(equation.changed(collisions=settings.motion.collisions))
    return model


def changed_keys(table: Table, but: Iterable[str] = ()) -> list[str]:
    """Those that differ from their defaults. A formula such as "0" counts as its number."""
    changed = []
    for name, info in type(table).model_fields.items():
        value = getattr(table, name)
        if isinstance(info.default, float) and isinstance(value, str):
            value = Coefficient(value).number
        if value != info.default and name not in but:
            changed.append(name)
    return changed


def _built_in_model(settings: Settings) -> Model:
    names = [*settings.fields, *settings.globals, *settings.parameters, *data_calls(settings.data)]
    for name, entry in settings.fields.items():
        if isinstance(entry.initial, list):  # a vector, whose equation a model file brings
            names += [f"{name}_{axis}" for axis in "xy"]
    names += names_on_the_curve(settings)
    equations = _motion(settings, names)
    for name, entry in settings.fields.items():
        options = entry.model_dump(exclude={"initial"}, exclude_none=True)
        for option in options.keys() - {"positive"}:
            checked_on_the_curve(f"fields.{name}.{option}", options[option], names)
        equations.append(field(name, **options))
    for name, table in settings.globals.items():
        if name in settings.fields:
            raise InputError(f"'{name}' is both a global unknown and a field. Rename one of them.")
        checked_on_the_curve(f"globals.{name}.rate", table.rate, names)
        equations.append(ode(name, rate=table.rate))
    return Model(*equations, parameters=settings.parameters, normal=settings.motion.normal)


def _motion(settings: Settings, names: list[str]) -> list[Equation]:
    table = settings.motion
    for option in ("forcing", "strength", "tension", "noise"):
        checked_on_the_curve(f"motion.{option}", getattr(table, option), names)
    for component in table.source or ():
        checked_on_the_curve("motion.source", component, names)
    for end in ENDS:
        if (keys := getattr(table, end)) and keys.wall is not None:
            checked(f"motion.{end}.wall", keys.wall, ["x", "y", *settings.parameters])
    if table.law == "none":
        for option in changed_keys(table, but=["law", "normal"]):
            if option in ("forcing", "source", "noise"):
                raise InputError(
                    f"motion.{option}: the law 'none' keeps the curve fixed, so it takes no {option}."
                )
            warn(f"motion.{option} has no effect, because the law 'none' keeps the curve fixed.")
        return []
    options = table.model_dump(exclude={"law", "normal"}, exclude_defaults=True)
    if settings.curve.remesh and table.law == "curvature":
        options.setdefault("scheme", "deturck")
    return [motion(table.law, **options)]


def _users_model(path: Path, built_in: Model) -> Model:
    """Run the file. Its `model` is a Model, or a function that makes one from the case's own."""
    sys.path.insert(0, str(path.parent))
    try:
        model = runpy.run_path(str(path)).get("model")
        model = model(built_in) if callable(model) else model
    except (Exception, SystemExit) as error:
        lines = [at.lineno for at in traceback.extract_tb(error.__traceback__) if at.filename == str(path)]
        place = f", line {lines[-1]}" if lines else ""
        raise InputError(f"{path}{place}: {describe(error)}") from error
    finally:
        sys.path.remove(str(path.parent))
    if not isinstance(model, Model):
        raise InputError(
            f"{path} must define `model`: a Model, or a function that takes one and returns one."
        )
    # Where the file and the case both set a parameter, the case wins.
    normal = "left" if "left" in (model.normal, built_in.normal) else "outward"
    return Model(*model.equations, parameters=model.parameters | built_in.parameters, normal=normal)


def _warn_of_replaced_keys(settings: Settings, built_in: Model, model: Model, path: Path) -> None:
    """The keys of a table act through its built-in equation, and so end with it."""
    kept = [id(equation.settings) for equation in model.equations]
    gone = {equation.unknowns[0] for equation in built_in.equations if id(equation.settings) not in kept}
    keys = []
    if CURVE in gone or (settings.motion.law == "none" and curve_equation(model)):
        satisfied = ["normal", "collisions", *_KEPT] if curve_equation(model) else ["normal"]
        keys += [f"motion.{name}" for name in changed_keys(settings.motion, but=satisfied)]
    for name, table in settings.fields.items():
        if field_named(name) in gone:
            keys += [f"fields.{name}.{option}" for option in changed_keys(table, but=["initial"])]
    for name, entry in settings.globals.items():
        if Global(name) in gone:
            keys += [f"globals.{name}.{option}" for option in changed_keys(entry, but=["initial"])]
    for name in keys:
        warn(f"{name} has no effect, because {path.name} replaces that equation.")
