"""Views of a run: a figure, an animation, a web page and a space-time surface."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ..atomic import replacing
from ..errors import InputError, choose
from ..frames import Series
from .members import field_names

if TYPE_CHECKING:
    from .drawing import PaperFigure

FIGURE = "figure.png"  # where `curvefem plot` draws by default
PICTURES = (".png", ".pdf", ".svg")
# The module whose `write(series, path, field)` makes each other kind of file. It loads when it is needed.
_WRITERS = {".gif": "animation", ".html": "page", ".vtu": "surface"}


def figure(series: Series, field: str | None = None) -> "PaperFigure":
    """The curves over time, coloured by `field`, above the histories of the diagnostics."""
    field = checked_field(series, field)
    from .overview import draw

    return draw(series, field)


def save(series: Series, path: Path, field: str | None = None) -> None:
    """Write the view that the ending of `path` names. The file appears whole or not at all."""
    ending = path.suffix.lower()
    choose("file ending", ending, [*PICTURES, *_WRITERS])
    field = checked_field(series, field)
    if ending in PICTURES:
        save_figure(figure(series, field), path)
    else:
        with _draft(path) as draft:
            import_module(f".{_WRITERS[ending]}", __name__).write(series, draft, field)


def save_figure(drawn: "PaperFigure", path: Path) -> None:
    from .drawing import style

    with _draft(path) as draft, style():
        drawn.savefig(draft, format=path.suffix.lower().removeprefix("."), dpi=300)


def checked_field(series: Series, field: str | None) -> str:
    """The field that was asked for, or by default the first."""
    names = field_names(series)
    field = names[0] if field is None else field
    choose("field", field, names)
    if not len(series.frames):
        raise InputError(f"The run {series.name!r} has no frames to show.")
    return field


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft:
        yield draft
