"""The errors and warnings that curvefem raises on purpose."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """With what would steer a terminal or turn the writing around spelt out, as TOML and JSON spell it."""
    return _CONTROLS.sub(lambda control: f"\\u{ord(control[0]):04x}", text)


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause."""

    def __str__(self) -> str:
        return printable(str(self.args[0])) if self.args else ""


class UnknownNameError(InputError, AttributeError, KeyError):
    """A form asked `w` for a name that it does not have. `hasattr` and `get` understand it."""


class RunError(RuntimeError):
    """A study needed a run that did not reach its end."""


class CurvefemWarning(UserWarning):
    """Something is legal but may not be what the user meant."""


_collected: ContextVar[list[str] | None] = ContextVar("collected", default=None)


def _in_one_line(message: str) -> str:
    return printable(message).replace("\n", "\\n")


def warn(message: str) -> None:
    message, collected = _in_one_line(message), _collected.get()
    if collected is not None and message not in collected:
        collected.append(message)
    warnings.warn(message, CurvefemWarning, stacklevel=3)


def warn_once(message: str) -> None:
    """Unless this run has given it already."""
    if _in_one_line(message) not in (_collected.get() or ()):
        warn(message)


@contextmanager
def collecting_warnings(earlier: Iterable[str] = ()) -> Iterator[list[str]]:
    """A list that gains each warning given in the block, whatever the user's filters make of it."""
    collected = list(dict.fromkeys(earlier))
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a wrong name, and lists them all."""
    known = list(dict.fromkeys(choices))
    if not known:
        return "There are none to choose from."
    by_lower_case = {choice.lower(): choice for choice in known}
    nearest = get_close_matches(name.lower()[:100], by_lower_case, n=1, cutoff=0.5)
    guess = f"Did you mean '{by_lower_case[nearest[0]]}'? " if nearest else ""
    return f"{guess}The choices are: {', '.join(known[:60])}."


def choose(what: str, name: str, choices: Iterable[str]) -> None:
    """Refuse a name that is not among the choices."""
    known = list(choices)
    if name not in known:
        raise InputError(f"Unknown {what} {name!r}. {suggest(str(name), known)}")


def place(point: Iterable[float], digits: int = 8) -> str:
    """A position, for a message."""
    x, y = point
    return f"({x:.{digits}g}, {y:.{digits}g})"


def describe(error: BaseException) -> str:
    """An exception from a user's code in one line, without a traceback."""
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
