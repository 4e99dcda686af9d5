"""The curve's equation for a built-in law and scheme."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any, Literal

from skfem import BilinearForm, LinearForm

from ..errors import InputError, choose, warn
from ..forms import lumped
from ..forms.coefficient import Coefficient, Definition
from ..forms.context import noisy
from ..forms.unknown import CURVATURE, CURVE, noise_of
from ..geometry.arrays import Array
from ..geometry.mesh import End
from . import bgn, deturck, dziuk
from .contact import wall_forms
from .ends import EndRule, Wall
from .equation import Equation
from .recipes import Motion
from .tension import no_tension, tension_forms

LAWS = ("curvature", "surface-diffusion", "elastic")
SCHEMES = ("dziuk", "deturck", "bgn")
ALPHA = 0.1
_NOISE = noise_of("the motion")
_PUSHES: dict[str, Callable[..., Array]] = {"dziuk": dziuk.push, "deturck": deturck.push, "bgn": bgn.push}
_FLOWS: dict[str, Callable[[Coefficient], BilinearForm]] = {
    "dziuk": dziuk.law,
    "deturck": deturck.law,
    "bgn": partial(bgn.law, "curvature"),
}


def motion(
    law: str = "curvature",
    *,
    forcing: Definition = 0.0,
    scheme: str | None = None,
    alpha: float = ALPHA,
    keep_area: bool | Literal["total"] = False,
    keep_length: bool = False,
    source: Sequence[Definition] | None = None,
    strength: Definition = 1.0,
    noise: Definition = 0.0,
    tension: Definition = 1.0,
    collisions: str = "ignore",
    first: Mapping[str, Definition] | None = None,
    last: Mapping[str, Definition] | None = None,
) -> Equation:
    """The curve moves with the normal speed `strength` · `law` + `forcing`, and with the velocity `source`.

    `noise` times white noise in time and arc length is a further normal speed. `keep_area` keeps the area
    of each curve or region, or their "total". Curves that touch can "stop" the run, or "reconnect". In a
    network, each boundary has a `tension`, which multiplies the strength and sets the angles.

    The scheme is "dziuk" by default, "deturck" with a contact angle or for curves that reconnect, and "bgn"
    for "surface-diffusion" and "elastic". `alpha` belongs to "deturck". The ends of an open curve are fixed,
    unless `first` or `last` has a wall, as in {"wall": "y", "angle": 60}, or under elastic flow
    {"hold": "free"} or "clamped".
    """
    if law == "none":
        raise InputError("For a fixed curve, leave motion() out of the model.")
    choose("law", law, LAWS)
    ends: dict[End, Mapping[str, Definition] | None] = {"first": first, "last": last}
    walls, angles = _read_ends(ends, law)
    oblique = [end for end, angle in angles.items() if angle != 90]
    slides = oblique or collisions == "reconnect"
    chosen, scheme = scheme, scheme or ("bgn" if law != "curvature" else "deturck" if slides else "dziuk")
    f, a, sigma = map(Coefficient, (forcing, strength, tension))
    spec = Motion(law, scheme, f, a, Coefficient(alpha), angles, sigma, chosen)
    _check(spec)
    if isinstance(keep_area, str) and (keep_area != "total" or keep_length):
        raise InputError(f'keep_area is true, false or, without keep_length, "total", not {keep_area!r}.')
    if keep_length and oblique and scheme != "bgn":
        raise InputError(
            f"In the scheme '{scheme}', the tension that keeps the length would change the contact angle. "
            "Set motion.scheme to 'bgn'."
        )
    if source is not None and (not isinstance(source, list | tuple) or len(source) != 2):
        raise InputError(
            f'The source is a velocity, and needs 2 components, as in ["-y", "x"], not {source!r}.'
        )

    if scheme == "dziuk":
        mass, stiffness = dziuk.mass, [dziuk.law(spec.strength)]
    elif scheme == "deturck":
        mass, stiffness = deturck.inertia(spec.alpha, oblique), [deturck.law(spec.strength)]
    else:
        mass, stiffness = bgn.mass, [bgn.curvature_identity, bgn.law(law, spec.strength)]
    loads = [] if spec.forcing.number == 0 else [forcing_form(spec.forcing, _PUSHES[scheme])]
    noises = {} if (amplitude := Coefficient(noise)).number == 0 else {_NOISE: amplitude}
    loads += [_noise_form(scheme, amplitude)] if noises else []
    for end, wall in walls.items():
        on_the_wall = wall_forms(spec, end, wall)
        stiffness += [form for form in on_the_wall if isinstance(form, BilinearForm)]
        loads += [form for form in on_the_wall if isinstance(form, LinearForm)]
    unknowns = (CURVE, CURVATURE) if scheme == "bgn" else (CURVE,)
    rules = {}
    for end, keys in ends.items():
        rule = EndRule({}, walls.get(end), angles.get(end), scheme == "deturck" and end in oblique)
        if law == "elastic":
            rule = EndRule.held((keys or {}).get("hold", "hinged"), unknowns)
        rules[end] = replace(rule, needs_an_end=keys is not None)
    unit_tension = no_tension if keep_length else None
    if keep_length and not any(rule.is_free for rule in rules.values()):
        unit_tension, implicit, lagged = tension_forms(_FLOWS[scheme](Coefficient(1.0)), unknowns)
        stiffness, loads = [*stiffness, implicit], [*loads, lagged]

    equation = Equation(
        unknowns,
        mass=mass,
        stiffness=stiffness,
        load=loads,
        source=source,
        slides=scheme != "dziuk",
        keep_area=lumped(LinearForm(_PUSHES[scheme])) if keep_area else None,
        keep_length=unit_tension,
        collisions=collisions,
        nonnegative={"the strength of the motion": spec.strength},
        first=rules["first"],
        last=rules["last"],
    )
    settings = {"scheme": scheme, "forcing": spec.forcing, "strength": spec.strength, "alpha": spec.alpha}
    settings |= {f"{end} angle": angle for end, angle in angles.items()}
    settings |= {"tension": spec.tension} if spec.tension.number != 1 else {}
    area = "total" if keep_area == "total" else "curves"
    return equation.changed(recipe=spec, settings=settings, noises=noises, keeps_area_of=area)


def _read_ends(
    ends: Mapping[End, Mapping[str, Definition] | None], law: str
) -> tuple[dict[End, Wall], dict[End, float]]:
    """The wall and the contact angle of each end that has one."""
    walls: dict[End, Wall] = {}
    angles: dict[End, float] = {}
    for end, keys in ends.items():
        if keys is not None and not isinstance(keys, Mapping):
            raise InputError(f'{end} must look like {{"wall": "y", "angle": 60}}, not {keys!r}.')
        for name in keys or ():
            choose(f"key of {end}", name, ("wall", "angle", "hold"))
        if keys and "hold" in keys and law != "elastic":
            raise InputError(
                f"The hold of the {end} end belongs to elastic flow, not to the law '{law}', whose ends are "
                "fixed or slide on a wall."
            )
        if not keys or keys.keys() == {"hold"}:
            continue
        if "wall" not in keys:
            raise InputError(f"The {end} end has an angle but no wall. An end without a wall is fixed.")
        angle = keys.get("angle", 90)
        if not isinstance(angle, Real) or not 0 < float(angle) < 180:
            raise InputError(f"The angle at the {end} end must lie between 0 and 180 degrees, not {angle!r}.")
        walls[end], angles[end] = Wall(keys["wall"]), float(angle)
    return walls, angles


def _check(spec: Motion) -> None:
    choose("scheme", spec.scheme, SCHEMES)
    if spec.law != "curvature" and spec.scheme != "bgn":
        raise InputError(
            f"The law '{spec.law}' uses the scheme 'bgn', not '{spec.scheme}'. Set motion.scheme to 'bgn'."
        )
    if not 0 < (spec.alpha.number or 0) <= 1:
        raise InputError(f"alpha must be above 0 and at most 1, not {spec.alpha}.")
    if spec.alpha.number != ALPHA and spec.scheme != "deturck":
        warn(f"motion.alpha has no effect: it belongs to the scheme 'deturck', not '{spec.scheme}'.")
    if (spec.strength.number or 0) < 0:
        raise InputError(f"The strength must not be negative, but is {spec.strength}.")
    if spec.law == "elastic" and spec.angles:
        raise InputError("Elastic flow takes hinged, clamped or free ends. Remove the wall.")
    if spec.scheme == "dziuk" and any(angle != 90 for angle in spec.angles.values()):
        raise InputError(
            "At an angle other than 90°, an end slides along the curve, which the scheme 'dziuk' cannot "
            "follow. Set motion.scheme to 'deturck' or 'bgn'."
        )


def forcing_form(speed: Coefficient, push: Callable[..., Array]) -> LinearForm:
    def forcing(*arguments: Any) -> Array:
        w = arguments[-1]
        return w.side * w.lagged.interpolate(speed) * push(*arguments)

    return lumped(LinearForm(forcing))


def _noise_form(scheme: str, amplitude: Coefficient) -> LinearForm:
    """White noise is the same to either side, so this needs no outward one."""

    def noise(*arguments: Any) -> Array:
        return noisy(arguments[-1], amplitude, _NOISE) * _PUSHES[scheme](*arguments)

    return lumped(LinearForm(noise))
