"""A commented case to start from."""

import math
from collections.abc import Mapping

import tomli_w

from ..forms.snapshot import RESERVED_NAMES
from ..geometry.curve import Curve
from ..readers import pixel_size

_SMOOTHING = 2  # pixels

_ELLIPSE = """\
x = "1.5*cos(theta)"    # formulas in p from 0 to 1, or in theta = 2*pi*p
y = "sin(theta)"
"""

_CASE = """\
# A curve that moves by its curvature. Run it with: curvefem run THIS_FILE

[curve]
{curve}\
remesh = true           # add, remove and move nodes to meet the tolerance

[parameters]            # names for use in formulas
# k = 2.0

[motion]                # with remesh, the scheme is "deturck" for curvature flow and "bgn" for other laws
law = "curvature"       # or "surface-diffusion", "elastic", "none"
forcing = "0"           # outward speed added to the law{balance}
keep_area = false

{ends}{fields}
[time]
end = {end:<17g} # {time_scale}
tolerance = 1e-4        # the accuracy for which the time steps and the nodes are chosen

[output]
frames = 100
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


def template(curve: Curve, source: Mapping[str, object] | None = None, is_frame: bool = False) -> str:
    """The case for the default ellipse, or for a curve that is read with the [curve] keys in `source`.

    The columns of a frame of an earlier run become fields.
    """
    if curve.closed:
        # Loops that run the other way take from the signed area, and a figure of eight has none.
        area = max(curve.area, curve.length**2 / 4000)
        lifetime = area / (2 * math.pi)
        time_scale = f"by curvature flow, the curve would vanish at area/(2*pi) = {lifetime:.3g}"
        balance = f"; about {math.sqrt(math.pi / area):.2g} balances this curve's curvature"
    else:
        lifetime = (curve.length / math.pi) ** 2
        time_scale = f"by curvature flow, the curve straightens in about (length/pi)^2 = {lifetime:.3g}"
        balance = ""
    return _CASE.format(
        curve=_file_keys(curve, source) if source else _ELLIPSE,
        balance=balance,
        ends="" if curve.closed else _ENDS,
        fields=_fields(curve, bool(source), is_frame),
        end=float(f"{lifetime / 4:.1g}"),
        time_scale=time_scale,
    )


def _file_keys(curve: Curve, source: Mapping[str, object]) -> str:
    keys = tomli_w.dumps(source)
    if not curve.closed:
        keys += "closed = false          # an open curve, with two ends\n"
    if pixel := pixel_size(curve):
        length = min(_SMOOTHING * pixel, curve.length / 20)  # a speck of a few pixels keeps its shape
        keys += f"smooth = {length:<14.3g} # rounds off the steps of its pixels, which add to the length\n"
    return keys


def _fields(curve: Curve, from_file: bool, is_frame: bool) -> str:
    columns = [name for name in curve.columns if name not in RESERVED_NAMES]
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
