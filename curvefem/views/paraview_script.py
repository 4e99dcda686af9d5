"""Show the curvefem run in this folder in ParaView.

paraview --script=view.py        opens it
pvbatch view.py [picture.png]    draws its last frame, by default into view.png in this folder
"""

import csv
import json
import os
import re
import subprocess
import sys
import unicodedata
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any, TypeVar
from xml.etree import ElementTree

SIZE = [1800, 1200]  # of the picture, at most, in pixels
INK = [0.13, 0.13, 0.13]
OUTLINES = 5  # earlier curves, in grey
PROBES = 25  # frames read to find the extent of the run
# The colours are listed, because the names of ParaView's presets change between its versions.
VIRIDIS = [
    "#440154", "#48186a", "#472d7b", "#424086", "#3b528b", "#33638d", "#2c728e", "#26828e", "#21918c",
    "#1fa088", "#28ae80", "#3fbc73", "#5ec962", "#84d44b", "#addc30", "#d8e219", "#fde725",
]  # fmt: skip
DIVERGING = ["#173f8f", "#3f8fd2", "#dadada", "#ee7b4a", "#99101c"]  # grey in the middle, to show on white
SIDES = ["#7fa8d6", "#a9c8e6", "#d5e5f2", "#f6f3ea", "#fbdcc4", "#f4b79c", "#e58f80"]  # from 3 to 9
FAMILIES = ["#2b7bba", "#f28522", "#2ca02c", "#d62f35", "#8c5cc4", "#8c564b", "#e868bc", "#c4b800", "#12b5c4"]
FILL = ""  # the text of a filter that fills curves and regions

Item = TypeVar("Item")


def find_folder() -> Path:
    """The application tells a script neither its file nor the arguments, so ask the system for them."""
    script = globals().get("__file__")
    if script is None and os.name == "posix":
        record = Path("/proc/self/cmdline")
        ask = ["ps", "-ww", "-o", "args=", "-p", str(os.getpid())]
        command = os.fsdecode(record.read_bytes() if record.exists() else subprocess.check_output(ask))
        found = re.search(r"--script[=\0 ](.*?\.py)(\0| -|$)", command)
        script = found and found[1]
    folder = Path(script).resolve().parent if script else Path.cwd()
    if not (folder / "series.pvd").is_file():
        raise FileNotFoundError(f"There is no series.pvd in {folder}. Start ParaView in the result folder.")
    return folder


def spread(items: list[Item], count: int) -> list[Item]:
    """At most `count` of the items, evenly spaced, with the first and the last."""
    return [items[k] for k in sorted({round(k * (len(items) - 1) / (count - 1)) for k in range(count)})]


def first_field(folder: Path) -> tuple[str, list[float]]:
    """Its name, and its extremes in every frame. Without fields: the curvature, and no values."""
    summary = json.loads((folder / "summary.json").read_bytes())
    with (folder / "diagnostics.csv").open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file)
        columns = list(rows.fieldnames or [])
        in_columns = [column[len("min_") :] for column in columns if column.startswith("min_")]
        names = summary.get("fields", in_columns)  # format 1 does not list them, and has no monitors
        if not names:
            return "curvature", []
        whole = (row for row in rows if row[columns[-1]])  # a killed run may leave half a row
        return names[0], [float(row[end + names[0]]) for row in whole for end in ("min_", "max_")]


def colour_range(values: list[float], noise: float) -> tuple[float, float]:
    """A field that is constant but for this relative noise lies in the middle of its range."""
    low, high = min(values), max(values)
    if high - low > noise * max(-low, high):
        return low, high
    half = abs(low + high) / 20 or 1.0
    return low - half, high + half


def is_signed(low: float, high: float) -> bool:
    """Whether a range has both signs in earnest, and not by a slight undershoot."""
    return min(-low, high) > 0.02 * max(-low, high)


def colour_points(low: float, high: float) -> list[float]:
    """The value, red, green and blue of each colour. Those of a signed range diverge from 0."""
    colours = VIRIDIS
    if is_signed(low, high):
        colours, low, high = DIVERGING, min(low, -high), max(-low, high)
    points = []
    for k, colour in enumerate(colours):
        value = low + (high - low) * k / (len(colours) - 1)
        points += [value, *(byte / 255 for byte in bytes.fromhex(colour[1:]))]
    return points


def survey(run: Any, times: list[float]) -> tuple[list[float], list[float], list[float], float]:
    """The extremes of x, y and the curvature in some frames, and the last time worth showing.

    That is the end, unless the curve vanishes: then it is a dot, and its curvature has no bound.
    """
    xs, ys, curvatures, shown, largest = [], [], [], times[0], 0.0
    for time in spread(times, PROBES):
        run.UpdatePipeline(time)
        left, right, bottom, top = run.GetDataInformation().GetBounds()[:4]
        xs += [left, right]
        ys += [bottom, top]
        size = max(right - left, top - bottom)
        largest = max(largest, size)
        if size >= largest / 10:
            curvatures += run.PointData["curvature"].GetRange()
            shown = time
    first, later = curvatures[:2], curvatures[2:]
    if later and max(map(abs, first)) > 2 * max(map(abs, later)):  # corners would bleach all that follows
        curvatures = later
    return xs, ys, curvatures, shown


def bulk(run: Any, name: str, times: list[float], extremes: list[float]) -> list[float]:
    """The range of a field, without a blow-up on the 1 % of the length that is about to vanish."""
    import numpy as np
    from paraview import servermanager
    from vtkmodules.util.numpy_support import vtk_to_numpy

    found = []
    for time in spread(times, 4):
        run.UpdatePipeline(time)
        frame = servermanager.Fetch(run)
        points, values = map(vtk_to_numpy, (frame.GetPoints().GetData(), frame.GetPointData().GetArray(name)))
        first, second = vtk_to_numpy(frame.GetCells().GetConnectivityArray()).reshape(-1, 2).T
        values = (values if values.ndim == 1 else np.linalg.norm(values, axis=1))[first]
        order = np.argsort(values)
        lengths = np.cumsum(np.linalg.norm(points[second] - points[first], axis=1)[order])
        found += values[order[np.searchsorted(lengths / lengths[-1], [0.01, 0.99])]].tolist()
    reach = 3 * (max(found) - min(found))
    return [
        usual if abs(end - usual) > reach > 0 else end
        for usual, end in [(min(found), min(extremes)), (max(found), max(extremes))]
    ]


def spelled(name: str) -> str:
    """ParaView's fonts have no Greek, so write such letters by their names."""
    return re.sub("[\u0391-\u03c9]", lambda letter: unicodedata.name(letter[0]).split()[-1].lower(), name)


def look_down(view: Any, xs: list[float], ys: list[float], batch: bool) -> None:
    """Fit the run into the left 85 % of the view. The rest is for the colour bar."""
    width, height = max(xs) - min(xs), max(ys) - min(ys)
    size = max(width, height) or 1.0
    if batch:
        shape = min(max(width / (height or size) * 1.1, 1.4), 2.6)
        view.ViewSize = [min(SIZE[0], round(SIZE[1] * shape)), min(SIZE[1], round(SIZE[0] / shape))]
    shape = view.ViewSize[0] / view.ViewSize[1]
    half_height = max(0.66 * height, 0.55 * width / (0.85 * shape)) or size
    x, y = (min(xs) + max(xs)) / 2 + 0.15 * shape * half_height, (min(ys) + max(ys)) / 2
    view.InteractionMode = "2D"
    view.CameraParallelProjection = 1
    view.CameraPosition = [x, y, 3 * size]
    view.CameraFocalPoint = view.CenterOfRotation = [x, y, 0]
    view.CameraViewUp = [0, 1, 0]
    view.CameraParallelScale = half_height


def wall_pieces(folder: Path, xs: list[float], ys: list[float]) -> list[list[float]]:
    """The walls near the run, each piece as x, y and z of one point after the other."""
    margin = 0.05 * max(max(xs) - min(xs), max(ys) - min(ys))
    left, right, bottom, top = min(xs) - margin, max(xs) + margin, min(ys) - margin, max(ys) + margin
    pieces = []
    for wall in json.loads((folder / "summary.json").read_bytes()).get("walls", []):
        points = [
            (x + (next_x - x) * k / 200, y + (next_y - y) * k / 200)
            for (x, y), (next_x, next_y) in pairwise(wall)
            for k in range(201)
        ]
        for is_near, run in groupby(points, lambda at: left <= at[0] <= right and bottom <= at[1] <= top):
            if is_near:
                pieces.append([value for x, y in run for value in (x, y, 0.0)])
    return pieces


def curve_count(folder: Path) -> float:
    """The most that a frame has."""
    if not (folder / "curves.csv").is_file():
        return 1
    with (folder / "diagnostics.csv").open(encoding="utf-8", newline="") as file:
        return max(1, *(float(row.get("curve_count") or 1) for row in csv.DictReader(file)))


def show_bar(view: Any, colours: Any, title: str, font: int, place: tuple[float, float]) -> Any:
    """`place` is where it starts and how long it is, as shares of the height."""
    from paraview import simple

    bar = simple.GetScalarBar(colours, view)
    bar.Title, bar.ComponentTitle, bar.HorizontalTitle, bar.Visibility = spelled(title), "", 1, 1
    bar.TitleColor = bar.LabelColor = INK
    bar.TitleFontSize, bar.LabelFontSize, bar.ScalarBarThickness = font, font * 7 // 8, font * 3 // 4
    bar.WindowLocation, bar.Position, bar.ScalarBarLength = "Any Location", [0.87, place[0]], place[1]
    bar.AddRangeLabels = 0
    return bar


def show_fill(view: Any, run: Any, folder: Path, is_network: bool, behind_field: bool) -> Any:
    """Regions by their sides, or curves by their family. Gives the colours."""
    from paraview import simple

    filled = simple.ProgrammableFilter(run, registrationName="inside", OutputDataSetType="vtkPolyData")
    call = f"fill(Path({str(folder)!a}), self.GetInputDataObject(0, 0), self.GetOutputDataObject(0))"
    filled.Script = (
        f"names = {{'self': self}}\nexec({FILL + call!a}, names)"  # clear of ParaView's own min and sum
    )
    name, bands, first, strength = ("sides", SIDES, 3, 1.0) if is_network else ("family", FAMILIES, 0, 0.5)
    strength *= 0.65 if behind_field else 1
    colours = simple.GetColorTransferFunction(f"inside {name}")
    inside = simple.Show(filled, view, ColorArrayName=["CELLS", name], LookupTable=colours)
    inside.Ambient, inside.Diffuse = 1, 0
    colours.AutomaticRescaleRangeMode, colours.ColorSpace, colours.NanColor = "Never", "RGB", [1, 1, 1]
    colours.RGBPoints = [
        number
        for value, band in enumerate(bands, first)
        for edge in (-0.499, 0.499)
        for number in (value + edge, *(1 - strength * (1 - byte / 255) for byte in bytes.fromhex(band[1:])))
    ]
    return colours


def main() -> None:
    from paraview import simple

    folder = find_folder()
    batch = Path(sys.argv[0]).suffix == ".py"
    frames = [entry.attrib for entry in ElementTree.parse(folder / "series.pvd").iter("DataSet")]
    times = [float(frame["timestep"]) for frame in frames]
    view = simple.GetActiveViewOrCreate("RenderView")
    view.UseColorPaletteForBackground = view.OrientationAxesVisibility = 0
    view.Background = [1, 1, 1]
    simple.Render(view)  # the first rendering resets the camera

    count, is_network = curve_count(folder), (folder / "regions.csv").is_file()
    several = is_network or count > 1
    for frame in [] if several else spread(frames, OUTLINES + 1)[:-1]:
        label = f"outline at t = {float(frame['timestep']):.4g}"
        outline = simple.XMLUnstructuredGridReader(
            registrationName=label, FileName=[str(folder / frame["file"])]
        )
        grey = simple.Show(outline, view, ColorArrayName=["POINTS", ""], LineWidth=2)
        grey.AmbientColor = grey.DiffuseColor = [0.75, 0.75, 0.75]
        grey.Ambient, grey.Diffuse = 1, 0

    run = simple.PVDReader(registrationName=folder.name, FileName=str(folder / "series.pvd"))
    xs, ys, curvatures, shown = survey(run, times)
    pieces = wall_pieces(folder, xs, ys)
    if border := json.loads((folder / "summary.json").read_bytes()).get("border"):
        xs, ys = ([corner[axis] for corner in border] for axis in (0, 1))
        pieces = [[value for x, y in [*border, border[0]] for value in (x, y, 0.0)]]
    for piece in pieces:
        wall = simple.Show(simple.PolyLineSource(registrationName="wall", Points=piece), view, LineWidth=4)
        wall.AmbientColor = wall.DiffuseColor = INK
        wall.Ambient, wall.Diffuse = 1, 0
    name, values = first_field(folder)
    if several and values:
        values = bulk(run, name, times, values)
    colours = simple.GetColorTransferFunction(name)
    curve = simple.Show(run, view, ColorArrayName=["POINTS", name], LookupTable=colours)
    width = min(7, 110 / count**0.5) / (1 if values else 2) if several else 12
    curve.LineWidth = max(1, width if batch else width / 2)
    curve.Ambient, curve.Diffuse = 1, 0  # unlit, so that the colours are those of the bar
    colours.AutomaticRescaleRangeMode = "Never"
    colours.ColorSpace = "RGB"
    colours.RGBPoints = colour_points(*colour_range(values or curvatures, 1e-8 if values else 1e-4))

    font = 32 if batch else 16
    if values or not several:
        show_bar(view, colours, name, font, (0.1, 0.33) if is_network else (0.15, 0.7))
    else:
        curve.ColorArrayName, curve.AmbientColor = ["POINTS", ""], INK
    clock = simple.AnnotateTimeFilter(run, registrationName="time", Format="t = {time:.4g}")
    simple.Show(clock, view, Color=INK, FontSize=font, WindowLocation="Upper Center")

    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    scene.AnimationTime = view.ViewTime = shown
    look_down(view, xs, ys, batch)
    if several:  # last, since the filter replaces this script's min, max and sum with ParaView's own
        bands = show_fill(view, run, folder, is_network, bool(values))
        if is_network:
            bar = show_bar(view, bands, "sides", font, (0.53, 0.33) if values else (0.15, 0.7))
            bar.UseCustomLabels, bar.CustomLabels = 1, list(range(3, 10))
    simple.SetActiveSource(run)
    simple.Render(view)
    if batch:
        simple.SaveScreenshot(sys.argv[1] if sys.argv[1:] else str(folder / "view.png"), view)


if __name__ == "__main__":
    main()
