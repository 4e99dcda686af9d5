"""The keys of a case file, with their types and defaults."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, Literal, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainValidator,
    TypeAdapter,
    ValidationError,
)

from .. import limits
from ..errors import InputError, suggest
from ..forms.snapshot import RESERVED_NAMES
from ..formula import NAME
from ..stepping.problem import MIN_EDGE
from ..stepping.schedule import FRAMES, TOLERANCES


def _formula(value: Any) -> float | str:
    if isinstance(value, str):
        return value
    if type(value) in (int, float) and abs(value) < 1e308 and math.isfinite(value):
        return float(value)
    raise ValueError("Input should be a finite number, or a formula in quotes")


def _components(value: Any) -> float | str | list[float | str]:
    """A vector has two."""
    return [*map(_formula, value)] if isinstance(value, list) and len(value) == 2 else _formula(value)


def _for_each_curve(check: Callable[[Any], Any]) -> PlainValidator:
    """One value for all curves, or a list with one for each."""

    def validate(value: Any) -> Any:
        if isinstance(value, list) and not 1 <= len(value) <= limits.CURVES:
            raise ValueError(f"A list has one entry for each curve, from 1 to {limits.CURVES:,}")
        return [*map(check, value)] if isinstance(value, list) else check(value)

    return PlainValidator(validate)


def _like(kind: Any) -> Callable[[Any], Any]:
    return partial(TypeAdapter(kind).validate_python, strict=True)


def _outlines(value: Any) -> Any:
    if value == "all" or (isinstance(value, list) and all(type(each) is int for each in value)):
        return value
    raise ValueError('Input should be "all", or a list of numbers as in [1, 3]')


def _keep_area(value: Any) -> Any:
    if isinstance(value, bool) or value == "total":
        return value
    raise ValueError('Input should be true or false without quotes, or "total"')


def _name(name: str) -> str:
    if not (NAME.fullmatch(name) and name.isidentifier()) or len(name) > 64:
        raise ValueError("A name has up to 64 letters, digits and underscores, and starts with a letter")
    if name in RESERVED_NAMES:
        raise ValueError("This name has a built-in meaning; choose another one")
    return name


Definition = Annotated[float | str, PlainValidator(_formula)]
Components = Annotated[Any, PlainValidator(_components)]
Definitions = Annotated[Any, _for_each_curve(_formula)]
Name = Annotated[str, AfterValidator(_name)]
Positive = Annotated[float, Field(gt=0)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, frozen=True)


class CurveTable(Table):
    x: Definitions = None
    y: Definitions = None
    file: str | None = None
    outline: Annotated[int, Field(ge=1)] | None = None
    outlines: Annotated[Any, PlainValidator(_outlines)] = None
    network: bool = False
    voronoi: Annotated[int, Field(ge=2, le=limits.REGIONS)] | None = None
    border: Any = None  # a word or a polygon; the network checks it
    columns: list[str | int] | None = None
    page: int | None = None
    labels: Any = None  # a name, or a column's number; the reader checks it
    boundary_value: int | None = None
    scale: Any = None  # one factor or two; the reader checks them
    nodes: Annotated[Any, _for_each_curve(_like(Annotated[int, Field(ge=3, le=limits.NODES)]))] = None
    spacing: Literal["parameter", "arclength"] | None = None
    remesh: bool = False
    smooth: Positive | None = None
    closed: Annotated[Any, _for_each_curve(_like(bool))] = True


class EndTable(Table):
    wall: str | None = None
    angle: Annotated[float, Field(gt=0, lt=180)] | None = None
    hold: Literal["hinged", "clamped", "free"] | None = None


class MotionTable(Table):
    law: Literal["curvature", "surface-diffusion", "elastic", "none"] = "curvature"
    forcing: Definition = 0.0
    normal: Literal["outward", "left"] = "outward"
    scheme: Literal["dziuk", "deturck", "bgn"] | None = None
    alpha: Annotated[float, Field(gt=0, le=1)] = 0.1
    keep_area: Annotated[Any, PlainValidator(_keep_area)] = False
    keep_length: bool = False
    strength: Definition = 1.0
    tension: Definition = 1.0
    collisions: Literal["ignore", "stop", "reconnect"] = "ignore"
    noise: Definition = 0.0
    source: Annotated[list[Definition], Field(min_length=2, max_length=2)] | None = None
    first: EndTable | None = None
    last: EndTable | None = None


class FieldTable(Table):
    initial: Annotated[Any, _for_each_curve(_components)] = None
    diffusivity: Definition = 1.0
    reaction: Definition = 0.0
    noise: Definition = 0.0
    positive: bool = False
    first: Definition | None = None
    last: Definition | None = None


class GlobalTable(Table):
    initial: Definitions = None
    rate: Definition = 0.0


class DataTable(Table):
    file: str
    origin: Any = None  # one number or several; `Grid` checks them
    spacing: Any = None


class TimeTable(Table):
    end: Positive
    step: Positive | None = None
    tolerance: Annotated[float, Field(ge=TOLERANCES[0], le=TOLERANCES[1])] | None = None
    order: Annotated[int, Field(ge=1, le=2)] = 1
    min_edge: Annotated[float, Field(ge=0, lt=1)] = MIN_EDGE
    reactions: Literal["explicit", "implicit"] = "explicit"
    stop: str | None = None
    check: bool = True


class OutputTable(Table):
    frames: Annotated[int, Field(ge=1, le=limits.FRAMES)] = FRAMES
    times: list[Annotated[float, Field(ge=0)]] | None = None
    monitors: dict[str, Definition] = {}


class Settings(Table):
    needs_model: str | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    curve: CurveTable = CurveTable()
    parameters: dict[Name, float] = {}
    motion: MotionTable = MotionTable()
    fields: Annotated[dict[Name, FieldTable], Field(max_length=limits.FIELDS)] = {}
    globals: Annotated[dict[Name, GlobalTable], Field(max_length=limits.FIELDS)] = {}
    data: Annotated[dict[Name, DataTable], Field(max_length=limits.FIELDS)] = {}
    time: TimeTable
    output: OutputTable = OutputTable()
    exact: dict[str, Components] | None = None


# Checkpoints of format 1 lack these keys. So they tell runs apart only where they differ from their defaults.
ADDED_DEFAULTS = {
    "seed": 0,
    "curve.remesh": False,
    "curve.closed": True,
    "curve.network": False,
    "motion.strength": 1.0,
    "motion.tension": 1.0,
    "motion.collisions": "ignore",
    "motion.keep_length": False,
    "motion.noise": 0.0,
    "fields.*.noise": 0.0,
    "fields.*.positive": False,
    "time.reactions": "explicit",
}
_NAMED_TABLES = {"fields": FieldTable, "globals": GlobalTable, "data": DataTable}


def _table_at(path: tuple[Any, ...]) -> Any:
    if path and path[0] in _NAMED_TABLES:
        return _NAMED_TABLES[path[0]]
    if path in (("motion", "first"), ("motion", "last")):
        return EndTable
    return Settings.model_fields[path[0]].annotation if path else Settings


def _explain(error: Any) -> str:
    path, given = tuple(part for part in error["loc"] if part != "[key]"), error["input"]
    key = ".".join(map(str, path))
    match error["type"]:
        case "extra_forbidden":
            tables = {name: info.annotation for name, info in Settings.model_fields.items()}
            tables |= {f"{name}.NAME": table for name, table in _NAMED_TABLES.items()}
            tables |= {"motion.first": EndTable}
            homes = [name for name, table in tables.items() if path[-1] in getattr(table, "model_fields", ())]
            if homes:
                hint = f"It belongs under [{homes[0]}]."
            elif path[-1] in ("seed", "needs_model"):
                hint = "It belongs at the top of the file, before the first table."
            else:
                hint = suggest(path[-1], _table_at(path[:-1]).model_fields)
            return f"Unknown key '{key}'. {hint}"
        case "missing":
            return f"The key '{key}' is missing."
        case "literal_error":
            choices = get_args(_table_at(path[:-1]).model_fields[path[-1]].annotation)
            choices = get_args(choices[0]) or choices
            return f"{key}: {given!r} is not known. {suggest(str(given), choices)}"
        case "model_type" | "dict_type":
            return f"{key} must be a table, written [{key}], not {given!r:.60}."
        case "too_short" | "too_long" | "list_type" if path == ("motion", "source"):
            return f'{key} is a velocity with two components, as in ["-y", "x"], not {given!r:.60}.'
        case "greater_than" | "less_than" if path[-1] == "angle":
            return f"{key} must lie between 0 and 180 degrees, not {given!r}."
        case "float_type" | "int_type" if isinstance(given, str):
            return f"{key} must be a plain number without quotes, not {given!r:.60}."
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "It must")
    return f"{key}: {message} (found {given!r:.60})."


def validate(data: dict[str, Any]) -> Settings:
    try:
        return Settings.model_validate(data)
    except ValidationError as error:
        problems = sorted(error.errors(), key=lambda problem: problem["type"] == "missing")
        raise InputError("\n".join(map(_explain, problems[:10]))) from None
