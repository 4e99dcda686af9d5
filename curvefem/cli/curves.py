"""Commands that read a curve file."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..atomic import write_text
from ..errors import InputError, warn
from .options import Json, reporting, split_list

if TYPE_CHECKING:
    from ..readers.outline import Outline as FoundOutline

Outline = Annotated[int | None, Option(metavar="K", help="Which outline, from 1. Default: the largest.")]
Open = Annotated[bool, Option("--open", help="Read an open curve, with two ends.")]
Columns = Annotated[
    str | None, Option(metavar="X,Y", help="A table's coordinates, by name or by number from 1.")
]


def _columns(text: str | None) -> list[str | int] | None:
    return None if text is None else [int(item) if item.isdecimal() else item for item in split_list(text)]


def inspect(
    file: Annotated[Path, Argument(metavar="CURVE_FILE")],
    outline: Outline = None,
    columns: Columns = None,
    is_open: Open = False,
    as_json: Json = False,
) -> None:
    """Say what is read from a curve file, and list its outlines."""
    from ..geometry.crossings import find_crossing
    from ..readers import pixel_size, survey
    from ..readers.outline import Reading

    reading = Reading(_columns(columns), closed=not is_open)
    curve, outlines = survey(file, outline, reading)
    if crossing := find_crossing(curve):
        warn(f"The curve crosses itself, or touches, near ({crossing[0]:.6g}, {crossing[1]:.6g}).")
    facts = {
        "nodes": curve.nodes,
        "length": curve.length,
        "area": curve.area,
        "orientation": {1: "counter-clockwise", -1: "clockwise", 0: "none"}[curve.orientation],
        "simple": crossing is None,
        "outlines": len(outlines),
        "columns": list(curve.columns),
    }
    rows = [_describe(number, each, curve.closed) for number, each in enumerate(outlines, 1)]
    with reporting(as_json) as report:
        declared = reading.pixel and dict(zip(("x", "y", "unit"), reading.pixel, strict=True))
        report(facts | {"pixel_size": declared, "all_outlines": rows})
    if as_json:
        return
    facts |= {"simple": "no" if crossing else "yes", "columns": ", ".join(curve.columns) or "none"}
    if reading.pixel:
        facts["pixel size"] = _calibration(*reading.pixel)
    if pixel := pixel_size(curve):
        facts["pixels"] = f"of size {pixel:.3g}; their steps add to the length, so `init` sets `smooth`"
    for name, value in facts.items():
        print(f"{name:12} {value:.9g}" if isinstance(value, float) else f"{name:12} {value}")
    if len(rows) > 1:
        print("\noutline    nodes       length         area            x            y  name")
        for row in rows:
            line = "{outline:7} {nodes:8} {length:12.6g} {area:12.6g} {x:12.6g} {y:12.6g}  {name}"
            print(line.format_map(row).rstrip())


def _calibration(width: float, height: float, unit: str) -> str:
    scale = f"{width:.6g}" if width == height else f"[{width:.6g}, {height:.6g}]"
    unit = "".join(filter(str.isprintable, unit[:40]))
    return f"{width:.6g} × {height:.6g} {unit}, which is not applied; set `scale = {scale}` under [curve]"


def _describe(number: int, outline: "FoundOutline", closed: bool) -> dict[str, int | float | str]:
    """An outline's size, and the middle of the box around it."""
    x, y = (outline.points.min(axis=0) + outline.points.max(axis=0)) / 2
    return {
        "outline": number,
        "name": "".join(filter(str.isprintable, outline.name[:200])),
        "nodes": max(len(outline.points), 3),
        "length": outline.length(closed),
        "area": outline.area,
        "x": float(x),
        "y": float(y),
    }


def init(
    file: Annotated[Path | None, Argument(metavar="[CURVE_FILE]")] = None,
    outline: Outline = None,
    columns: Columns = None,
    is_open: Open = False,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the case to this new file.")] = None,
) -> None:
    """Print or write a case to start from, scaled to a curve."""
    from ..cases.template import template
    from ..geometry.curve import ellipse

    if out is not None and os.path.lexists(out):
        raise InputError(f"{out} exists already, and is left as it is. Give --out a new file's name.")
    if file is not None:
        text = _case_for(file, outline, _columns(columns), not is_open, out.parent if out else Path())
    elif outline is not None or columns or is_open:
        raise InputError("--outline, --columns and --open need a curve file.")
    else:
        text = template(ellipse(1.5, 1.0))
    if out is None:
        print(text, end="")
        return
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"--out: {out.parent} is not a folder.") from None
    write_text(out, text)
    print(f"Wrote {out}")


def _case_for(
    file: Path, outline: int | None, columns: list[str | int] | None, closed: bool, folder: Path
) -> str:
    """The case that starts from a file, for saving in `folder`."""
    from ..cases.template import template
    from ..readers import read_curve
    from ..readers.chains import OnlyOpenLines

    try:
        curve = read_curve(file, outline=outline, columns=columns, closed=closed)
    except OnlyOpenLines:
        curve = read_curve(file, outline=outline, columns=columns, closed=False)
    source = {"file": _relative(file, folder), "outline": outline, "columns": columns}
    given = {key: value for key, value in source.items() if value is not None}
    return template(curve, given, is_frame=file.suffix.lower() == ".vtu")


def _relative(file: Path, folder: Path) -> str:
    """The way from the folder to the file. Links are resolved, since ".." leaves a link's target."""
    target = file.parent.resolve() / file.name
    try:
        name = Path(os.path.relpath(target, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        name = target.as_posix()
    if name.encode(errors="replace").decode() != name:
        raise InputError(
            f"A case cannot hold the name {name!r}, which is not valid Unicode. Rename the file."
        )
    return name
