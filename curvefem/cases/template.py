"""A commented case to start from."""

import math
import re
from collections.abc import Iterable, Mapping

import numpy as np
import tomli_w

from ..forms.snapshot import RESERVED_NAMES
from ..geometry.curve import Curve
from ..geometry.curves import Curves
from ..geometry.network import Network
from ..readers import pixel_size
from .source import Given

_SMOOTHING = 2  # pixels

_ELLIPSE = """\
x = "1.5*cos(theta)"    # formulas in p from 0 to 1, or in theta = 2*pi*p
y = "sin(theta)"
"""

_CASE = """\
# {title}. Run it with: curvefem run THIS_FILE

[curve]
{curve}\
remesh = true           # add, remove and move nodes to meet the tolerance

[parameters]            # names for use in formulas
# k = 2.0

[motion]                # with remesh, the scheme is "deturck" for curvature flow and "bgn" for other laws
law = "curvature"       # or "surface-diffusion", "elastic", "none"
forcing = "0"           # outward speed added to the law{balance}
keep_area = false{several}

{ends}{fields}
[time]
end = {end:<17g} # {time_scale}
tolerance = {tolerance}        # the accuracy for which the time steps and the nodes are chosen

[output]
frames = 100
"""

_SEVERAL = """\
       # true keeps the area of each curve, and "total" that of all together
collisions = "ignore"   # curves that touch pass through each other; or "stop", "reconnect"\
"""

_NETWORK = """\
# A network that coarsens by curvature, with a solute on its boundaries. Run it with: curvefem run THIS_FILE

[curve]
{curve}\
remesh = true           # add, remove and move nodes to meet the tolerance

[motion]                # the normal speed is -strength*tension*curvature + forcing
strength = "1"          # the mobility; with "1/(1 + c)" the solute drags
tension = "1"           # may read left_region and right_region, and sets the angles at the junctions
keep_area = false       # true keeps the area of each region, as in a foam

{fields}
[time]
end = {end:<17g} # {time_scale}
tolerance = 1e-3        # the accuracy for which the time steps and the nodes are chosen

[output]
frames = 50
"""

_ENDS = """\
# Both ends are fixed. To let one slide along a wall, write [motion.first] or [motion.last]:
# [motion.first]
# wall = "y"            # the end stays where this formula in x and y is 0
# angle = 90            # degrees between the curve and the wall

"""

_FIELD = """\
[fields.{name}]
initial = "{initial}"
diffusivity = 1.0
reaction = "0"
"""


def template(given: Given, source: Mapping[str, object] | None = None, is_frame: bool = False) -> str:
    """The case for the default ellipse, or for what is read with the [curve] keys in `source`.

    The columns of a frame of an earlier run become fields.
    """
    keys = _file_keys(given, source) if source else _ELLIPSE
    if isinstance(given, Network):
        return _for_a_network(given, keys, is_frame)
    curves = [given] if isinstance(given, Curve) else given
    curve = _typical([each for each in curves if not each.hole] or curves)
    which, that = ("the", "this") if curve is given else ("a typical", "a typical")
    if curve.closed:
        # Loops that run the other way take from the signed area, and a figure of eight has none.
        area = max(abs(curve.area), curve.length**2 / 4000)
        lifetime = area / (2 * math.pi)
        time_scale = f"by curvature flow, {which} curve would vanish at area/(2*pi) = {lifetime:.3g}"
        balance = f"; about {math.sqrt(math.pi / area):.2g} balances {that} curve's curvature"
    else:
        lifetime = (curve.length / math.pi) ** 2
        time_scale = f"by curvature flow, {which} curve straightens in about (length/pi)^2 = {lifetime:.3g}"
        balance = ""
    return _CASE.format(
        title="A curve that moves by its curvature"
        if curve is given
        else "Curves that move by their curvature",
        curve=keys,
        balance=balance,
        tolerance="1e-4" if curve is given else "1e-3",
        several="" if curve is given else _SEVERAL,
        ends="" if curve.closed else _ENDS,
        fields=_fields(Curves.of(curves).columns, bool(source), is_frame),
        end=float(f"{lifetime / (4 if curve is given else 2):.1g}"),
        time_scale=time_scale,
    )


def _typical(curves: list[Curve]) -> Curve:
    """The median by length, where specks hardly count."""
    by_length = sorted(curves, key=lambda each: each.length)
    weights = np.cumsum([each.length**2 for each in by_length])
    return by_length[np.searchsorted(weights, weights[-1] / 2)]


def _for_a_network(network: Network, keys: str, is_frame: bool) -> str:
    areas = np.sort(network.regions()["area"])
    if len(areas):
        areas = areas[:-1] if len(areas) > 1 else areas  # the largest may be a matrix around all others
        end = float(areas[np.searchsorted(np.cumsum(areas), areas.sum() / 4)])
        end /= 1 if network.sides.all() and network.arms.any() else 8  # free ones shrink fast
        time_scale = f"an area (here about {areas.mean():.2g}) grows at the rate (sides - 6)*pi/3"
    else:
        end = float(network.lengths.max()) ** 2 / 2
        time_scale = "by curvature flow, the lines settle in about the square of their length"
    columns = [name for name in network.columns if is_frame and name not in RESERVED_NAMES]
    fields = [_FIELD.format(name=_key(name), initial=name) for name in columns]
    return _NETWORK.format(
        curve=keys,
        fields="\n".join(fields) or _FIELD.format(name="c", initial=1),
        end=float(f"{end:.1g}"),
        time_scale=time_scale,
    )


def _file_keys(given: Given, source: Mapping[str, object]) -> str:
    text = tomli_w.dumps(source).replace(",\n    ", ", ")
    keys = re.sub(r"\n    |,\n(?=])", "", text)  # a list in one line
    curve = _typical(given) if isinstance(given, list) else given
    if isinstance(curve, Curve) and not curve.closed:
        keys += "closed = false          # an open curve, with two ends\n"
    if pixel := pixel_size(given):
        longest = curve.length / 20 if isinstance(curve, Curve) else curve.lengths.max() / 4
        length = min(_SMOOTHING * pixel, longest)  # a speck of a few pixels keeps its shape
        keys += f"smooth = {length:<14.3g} # rounds off the steps of its pixels, which add to the length\n"
    return keys


def _fields(names: Iterable[str], from_file: bool, is_frame: bool) -> str:
    columns = [name for name in names if name not in RESERVED_NAMES]
    if is_frame and columns:
        return "\n".join(_FIELD.format(name=_key(name), initial=name) for name in columns)
    wave = "1 + 0.3*sin(3*theta)"
    example = _FIELD.format(name="c", initial=columns[0] if columns else wave)
    if not from_file:
        return example
    note = f"A field that diffuses on the curve. Columns of the file: {', '.join(columns) or 'none'}.\n"
    return "".join(f"# {line}" for line in (note + example).splitlines(keepends=True))


def _key(name: str) -> str:
    return name if name.isascii() else f'"{name}"'
