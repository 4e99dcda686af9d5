"""A commented case to start from."""

import math
from collections.abc import Mapping
from typing import Any

import tomli_w

from ..forms.snapshot import RESERVED_NAMES
from ..geometry.curve import Curve

_ELLIPSE = """\
x = "1.5*cos(theta)"    # formulas in p from 0 to 1, or in theta = 2*pi*p
y = "sin(theta)"
nodes = 128
"""

_CASE = """\
# A curve that moves by its curvature. Run it with: curvefem run THIS_FILE

[curve]
{curve}
[parameters]            # names for use in formulas
# k = 2.0

[motion]
law = "curvature"       # or "surface-diffusion", "elastic" (both with scheme = "bgn"), "none"
forcing = "0"           # outward speed added to the law; about {balance:.2g} balances this curve's curvature
scheme = "deturck"      # keeps the nodes spread; "dziuk" is the paper's scheme
keep_area = false

{fields}
[time]
end = {end:<17g} # the curve would vanish at area/(2*pi) = {lifetime:.3g}
step = {step:.3g}
order = 1               # or 2

[output]
frames = 100
"""

_FIELD = """\
[fields.{name}]
initial = "{initial}"
diffusivity = 1.0
reaction = "0"
"""


def template(curve: Curve, source: Mapping[str, Any] | None = None, is_frame: bool = False) -> str:
    """The case for the default ellipse, or for a curve that is read with the [curve] keys in `source`.

    A frame of an earlier run keeps its number of nodes, and its columns become fields.
    """
    # Loops that run the other way take from the signed area, and a figure of eight has none.
    scale = max(curve.area, curve.length**2 / 4000)
    lifetime, radius = scale / (2 * math.pi), math.sqrt(scale / math.pi)
    nodes = min(max(128, 2 ** math.ceil(math.log2(20 * curve.length / radius))), 1024)
    nodes = max(nodes, curve.nodes) if is_frame else nodes
    end = float(f"{lifetime / 4:.1g}")
    table = _ELLIPSE
    if source:
        table = (
            tomli_w.dumps(source)
            + f"nodes = {nodes:<15} # evenly by arc length; leave out to keep its {curve.nodes} points\n"
        )

    columns = [name for name in curve.columns if name not in RESERVED_NAMES]
    if is_frame and columns:
        fields = "\n".join(_FIELD.format(name=_key(name), initial=name) for name in columns)
    elif source:
        example = _FIELD.format(name="c", initial=columns[0] if columns else "1 + 0.3*sin(3*theta)")
        note = f"A field that diffuses on the curve. Columns of the file: {', '.join(columns) or 'none'}.\n"
        fields = "".join(f"# {line}" for line in (note + example).splitlines(keepends=True))
    else:
        fields = _FIELD.format(name="c", initial="1 + 0.3*sin(3*theta)")
    return _CASE.format(
        curve=table, balance=1 / radius, fields=fields, end=end, lifetime=lifetime, step=end / 1000
    )


def _key(name: str) -> str:
    return name if name.isascii() else f'"{name}"'
