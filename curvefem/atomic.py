"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import sleep

TEMPORARY = ".curvefem-*.part"
_WAITS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 1, 1, 1, 1)  # seconds between attempts to replace a file


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` if the block succeeds."""
    temporary = path.with_name(TEMPORARY.replace("*", os.urandom(6).hex()))
    try:
        yield temporary
        _replace(temporary, path)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise


def _replace(source: Path, target: Path) -> None:
    """Windows refuses while another program reads the target, so wait for that to pass."""
    for wait in _WAITS:
        try:
            source.replace(target)
        except PermissionError:
            sleep(wait)
        else:
            return
    source.replace(target)


def write_text(path: Path, text: str | bytes) -> None:
    """Write bytes, or UTF-8 in any locale. What the locale could not decode of a file name is escaped."""
    with replacing(path) as temporary:
        temporary.write_bytes(text.encode("utf-8", "backslashreplace") if isinstance(text, str) else text)
