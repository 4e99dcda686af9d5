"""Reading users' files: a cap on their size, and the encodings and line ends that editors save."""

import codecs
import stat
from pathlib import Path

from .errors import InputError

_MARKS = {  # UTF-32 comes first, because its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ZERO_BYTES = {  # which of the first four bytes are zero in Latin text without a mark
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a regular file of at most `limit` bytes."""
    try:
        status = path.stat()
        if stat.S_ISREG(status.st_mode) and status.st_size <= limit:
            with path.open("rb") as file:
                return file.read(status.st_size)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.") from None
    if stat.S_ISDIR(status.st_mode):
        raise InputError(f"{path}: this is a folder. Name a file in it.")
    if not stat.S_ISREG(status.st_mode):
        raise InputError(f"{path}: this is a pipe or a device. Save its content to a file first.")
    raise InputError(
        f"{path}: the file is too large: {status.st_size:,} bytes, and the limit is {limit:,}. "
        "Save a smaller one."
    )


def decode(data: bytes) -> str:
    """The text in `data`, with "\\n" for every line end. What is not Unicode counts as Windows-1252."""
    marked = next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)
    wide = marked or next(
        (e for zeros, e in _ZERO_BYTES.items() if zeros == tuple(not b for b in data[:4])), None
    )
    try:
        text = data.decode(wide or "utf-8")
    except UnicodeDecodeError as error:
        if wide:
            raise InputError(
                f"the {wide.upper()} text is damaged at byte {error.start:,}. Save it again as UTF-8."
            ) from None
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.lstrip("\ufeff").rstrip("\x1a")  # DOS programs end a file with Ctrl-Z
    if "\0" in text:
        raise InputError("this is binary data or a damaged file, not text. Save it as plain text in UTF-8.")
    for ending in ("\r\r\n", "\r\n", "\r"):  # Python's csv module writes the first on Windows
        text = text.replace(ending, "\n")
    return text


def read_text(path: Path, limit: int) -> str:
    """The text in a regular file of at most `limit` bytes, in any common encoding."""
    data = read_bytes(path, limit)
    try:
        return decode(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
