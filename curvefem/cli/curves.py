"""Commands that read a curve file."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import InputError, warn
from .options import Json, reporting, split_list

Outline = Annotated[int | None, Option(metavar="K", help="Which outline, from 1. Default: the largest.")]
Columns = Annotated[
    str | None, Option(metavar="X,Y", help="A table's coordinates, by name or by number from 1.")
]


def _columns(text: str | None) -> list[str | int] | None:
    return None if text is None else [int(item) if item.isdecimal() else item for item in split_list(text)]


def inspect(
    file: Annotated[Path, Argument(metavar="CURVE_FILE")],
    outline: Outline = None,
    columns: Columns = None,
    as_json: Json = False,
) -> None:
    """Say what is read from a curve file."""
    from ..geometry.crossings import find_crossing
    from ..readers import read_outlines

    curve, outlines = read_outlines(file, outline=outline, columns=_columns(columns))
    if crossing := find_crossing(curve):
        warn(f"The curve crosses itself, or touches, near ({crossing[0]:.6g}, {crossing[1]:.6g}).")
    facts = {
        "nodes": curve.nodes,
        "length": curve.length,
        "area": curve.area,
        "orientation": {1: "counter-clockwise", -1: "clockwise", 0: "none"}[curve.orientation],
        "simple": crossing is None,
        "outlines": outlines,
        "columns": list(curve.columns),
    }
    with reporting(as_json) as report:
        report(facts)
    if not as_json:
        facts |= {"simple": "no" if crossing else "yes", "columns": ", ".join(curve.columns) or "none"}
        for name, value in facts.items():
            print(f"{name:12} {value:.9g}" if isinstance(value, float) else f"{name:12} {value}")


def init(
    file: Annotated[Path | None, Argument(metavar="[CURVE_FILE]")] = None,
    outline: Outline = None,
    columns: Columns = None,
) -> None:
    """Print a case to start from, scaled to a curve."""
    from ..cases.template import template
    from ..geometry.curve import ellipse
    from ..readers import read_curve

    if file is None:
        if outline or columns:
            raise InputError("--outline and --columns need a curve file.")
        print(template(ellipse(1.5, 1.0)), end="")
        return
    options: dict[str, Any] = {"outline": outline, "columns": _columns(columns)}
    source = {"file": str(file.absolute())} | {key: value for key, value in options.items() if value}
    print(template(read_curve(file, **options), source, is_frame=file.suffix.lower() == ".vtu"), end="")
