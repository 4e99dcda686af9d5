"""Unpacking gzip and zip data, within the limit on a file's size."""

import gzip
import io
import zipfile

from .. import limits
from ..errors import InputError
from .outline import check_size, refusing


def gunzip(data: bytes) -> bytes:
    with refusing("gzip data"), gzip.open(io.BytesIO(data)) as file:
        size = 0
        while block := file.read(2**20):  # measured first, so that a refusal costs no memory
            size += len(block)
            _check_unzipped(size)
        file.seek(0)
        return file.read()


def unzip(data: bytes, endings: tuple[str, ...]) -> list[tuple[str, bytes]]:
    """The names and contents of the members with these endings, without the hidden ones that macOS adds."""
    check_size(0, data.count(b"PK\1\2"))  # the mark of an entry in the zip's directory
    with refusing("zip data"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [
            member
            for member in archive.infolist()
            if member.filename.lower().endswith(endings)
            and not member.filename.split("/")[-1].startswith("._")
        ]
        if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
            raise InputError("this zip is packed in an unusual way. Unpack it and name one file.")
        _check_unzipped(sum(member.file_size for member in members))
        contents = []
        for member in members:
            with archive.open(member) as file:
                contents.append((member.filename, file.read(member.file_size)))  # the size may be false
        return contents


def _check_unzipped(size: int) -> None:
    if size > limits.CURVE_FILE_BYTES:
        raise InputError(
            f"unzipped, it passes the limit of {limits.CURVE_FILE_BYTES:,} bytes. "
            "Save only the outlines that you need."
        )
