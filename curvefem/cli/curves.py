"""Commands that read a curve file."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from ..atomic import write_text
from ..errors import InputError, collecting_warnings, warn
from ..progress import showing_progress
from .options import Json, reporting, split_list

if TYPE_CHECKING:
    from ..geometry.curve import Curve
    from ..geometry.network import Network
    from ..readers.outline import Outline as FoundOutline
    from ..readers.outline import Reading

_LISTED = 20  # regions

Outline = Annotated[int | None, Option(metavar="K", help="Which outline, from 1. Default: the largest.")]
Open = Annotated[bool, Option("--open", help="Read an open curve, with two ends.")]
IsNetwork = Annotated[bool, Option("--network", help="Read a network, such as a map of grains.")]
Border = Annotated[str | None, Option(metavar="wall|free", help="Whether a network's outer boundary moves.")]
Columns = Annotated[
    str | None, Option(metavar="X,Y", help="A table's coordinates, by name or by number from 1.")
]
Page = Annotated[int | None, Option(metavar="K", help="Which page of a stack, from 1; -1 is the last.")]
Labels = Annotated[str | None, Option(metavar="NAME", help="The array, column or cell tag with the labels.")]
BoundaryValue = Annotated[int | None, Option(metavar="V", help="The value that marks an image's boundaries.")]


def _listed(text: str | None) -> list[str | int] | None:
    return None if text is None else [int(item) if item.isdecimal() else item for item in split_list(text)]


def _check_options(network: bool, border: str | None, others: dict[str, object]) -> None:
    """The `others` say in other ways what is read."""
    given = [name for name, value in others.items() if value is not None]
    if network and given:
        raise InputError(f"{given[0]} does not go with --network. Leave out one of them.")
    if {"--outline", "--outlines"} <= {*given}:
        raise InputError("--outline does not go with --outlines. Leave out one of them.")
    if border is not None and not network:
        raise InputError("--border needs --network.")


def inspect(
    file: Annotated[Path, Argument(metavar="CURVE_FILE")],
    outline: Outline = None,
    columns: Columns = None,
    is_open: Open = False,
    network: IsNetwork = False,
    border: Border = None,
    page: Page = None,
    labels: Labels = None,
    boundary_value: BoundaryValue = None,
    as_json: Json = False,
) -> None:
    """Say what is read from a curve file, and list its outlines."""
    from ..geometry.crossings import find_crossing
    from ..readers import survey
    from ..readers.outline import Reading

    _check_options(network, border, {"--outline": outline, "--open": is_open or None})
    reading = Reading(_listed(columns), not (is_open or network), None, network, page, labels, boundary_value)
    if network:
        _inspect_network(file, border, reading, as_json)
        return
    with showing_progress():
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
        report(facts | {"pixel_size": _declared(reading), "all_outlines": rows})
    if as_json:
        return
    _print_facts(facts | {"simple": "no" if crossing else "yes"}, curve, reading)
    if len(rows) > 1:
        print("\noutline    nodes       length         area            x            y  name")
        for row in rows:
            line = "{outline:7} {nodes:8} {length:12.6g} {area:12.6g} {x:12.6g} {y:12.6g}  {name}"
            print(line.format_map(row).rstrip())


def _inspect_network(file: Path, border: Any, reading: "Reading", as_json: bool) -> None:
    from ..readers import survey_network

    with showing_progress():
        network = survey_network(file, border, reading)
    regions, arms = network.regions(), network.arms[~network.on_border]
    facts = {
        "regions": len(regions["region"]),
        "curves": len(network.closed),
        "junctions": int((arms > 2).sum()),
        "fourfold": int((arms > 3).sum()),
        "lone_ends": int((arms == 1).sum()),
        "border": "free" if network.border is None else "wall",
        "nodes": len(network.points),
        "length": float(network.lengths.sum()),
        "area": float(regions["area"].sum()),
        "columns": list(network.columns),
    }
    rows = [
        dict(zip(regions, row, strict=True))
        for row in zip(*(v.tolist() for v in regions.values()), strict=True)
    ]
    with reporting(as_json) as report:
        report(facts | {"pixel_size": _declared(reading), "all_regions": rows})
    if as_json:
        return
    _print_facts(facts, network, reading)
    if rows:
        print("\n  region sides         area            x            y")
    for row in rows[:_LISTED]:
        print("{region:8} {sides:5} {area:12.6g} {centroid_x:12.6g} {centroid_y:12.6g}".format_map(row))
    if rows[_LISTED:]:
        print(f"and {len(rows) - _LISTED:,} more, which --json lists")


def _print_facts(facts: dict[str, Any], found: "Curve | Network", reading: "Reading") -> None:
    from ..readers import pixel_size

    facts = facts | {"columns": ", ".join(found.columns) or "none"}
    if reading.pixel:
        facts["pixel size"] = _calibration(*reading.pixel)
    if pixel := pixel_size(found):
        facts["pixels"] = f"of size {pixel:.3g}; their steps add to the length, so `init` sets `smooth`"
    for name, value in facts.items():
        print(f"{name:12} {value:.9g}" if isinstance(value, float) else f"{name:12} {value}")


def _declared(reading: "Reading") -> dict[str, object] | None:
    return reading.pixel and dict(zip(("x", "y", "unit"), reading.pixel, strict=True))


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
    outlines: Annotated[str | None, Option(metavar="all|LIST", help="Several in one run, as in 1,3.")] = None,
    columns: Columns = None,
    is_open: Open = False,
    network: IsNetwork = False,
    border: Border = None,
    page: Page = None,
    labels: Labels = None,
    boundary_value: BoundaryValue = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the case to this new file.")] = None,
) -> None:
    """Print or write a case to start from, scaled to a curve."""
    from ..cases.template import template
    from ..geometry.curve import ellipse

    if out is not None and os.path.lexists(out):
        raise InputError(f"{out} exists already, and is left as it is. Give --out a new file's name.")
    _check_options(network, border, {"--outline": outline, "--outlines": outlines, "--open": is_open or None})
    keys = {
        "outline": outline,
        "outlines": outlines if outlines == "all" else _listed(outlines),
        "network": network or None,
        "border": border,
        "columns": _listed(columns),
        "page": page,
        "labels": labels,
        "boundary_value": boundary_value,
    }
    given = {key: value for key, value in keys.items() if value is not None}
    if file is not None:
        text = _case_for(file, given, not is_open, out.parent if out else Path())
    elif given or is_open:
        raise InputError(f"--{next(iter(given), 'open').replace('_', '-')} and the like need a curve file.")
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


@showing_progress()
def _case_for(file: Path, keys: dict[str, Any], closed: bool, folder: Path) -> str:
    """The case that reads a file with these keys of [curve], for saving in `folder`."""
    from ..cases.schema import CurveTable
    from ..cases.source import read_file
    from ..cases.template import template
    from ..readers.meshes.chains import OnlyOpenLines
    from ..readers.outline import CHOOSE_A_PAGE

    with collecting_warnings() as warnings:
        try:
            given = read_file(file, CurveTable.model_construct(closed=closed, **keys))
        except OnlyOpenLines:
            given = read_file(file, CurveTable.model_construct(closed=False, **keys))
    are_overlaid = any(CHOOSE_A_PAGE in each for each in warnings)
    if isinstance(given, list) and not are_overlaid and (pair := _touching(given)):
        warn(
            f"The curves {pair[0]} and {pair[1]} touch or overlap. Each will move as if alone; for regions "
            "that share their boundaries, give --network."
        )
    return template(given, {"file": _relative(file, folder), **keys}, is_frame=file.suffix.lower() == ".vtu")


def _touching(curves: "list[Curve]") -> list[int]:
    """The numbers of two that have a point in common, if any do."""
    import shapely

    lines = [shapely.linestrings(each.mesh.unrolled(each.points.T).T) for each in curves]
    first, second = shapely.STRtree(lines).query(lines, "intersects") + 1
    return next(([a, b] for a, b in zip(first.tolist(), second.tolist(), strict=True) if a < b), [])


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
