"""Views of a run: a figure, an animation, a web page and a space-time surface."""

from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from ..errors import InputError, choose
from ..frames import Series
from .sample import field_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The module whose `write(series, path, field)` makes each kind of file. It loads when it is needed.
_WRITERS = {
    ".png": "overview",
    ".pdf": "overview",
    ".svg": "overview",
    ".gif": "animation",
    ".html": "page",
    ".vtu": "surface",
}


def figure(series: Series, field: str | None = None) -> "Figure":
    """The curve over time and a kymograph, coloured by `field`, above the length, area and mass."""
    field = _checked_field(series, field)
    from .overview import draw

    return draw(series, field)


def save(series: Series, path: Path, field: str | None = None) -> None:
    """Write the view that the ending of `path` names. The file appears whole or not at all."""
    ending = path.suffix.lower()
    choose("file ending", ending, _WRITERS)
    field = _checked_field(series, field)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file to write.")
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=path.parent, prefix=".curvefem-") as folder:
        draft = Path(folder, f"draft{ending}")
        import_module(f".{_WRITERS[ending]}", __name__).write(series, draft, field)
        draft.replace(path)


def _checked_field(series: Series, field: str | None) -> str:
    names = field_names(series)
    field = names[0] if field is None else field
    choose("field", field, names)
    if not len(series.frames):
        raise InputError(f"The run {series.name!r} has no frames to show.")
    return field
