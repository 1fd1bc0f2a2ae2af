"""A file's bytes, rid of what editors and archives add, and one way to report what is wrong."""

import codecs
import contextlib
import gzip
import os
import re
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeAlias

from meshcolor.errors import FileAccessError, InputError, MissingExtraError
from meshcolor.io.disk.sniffing import other_kind
from meshcolor.io.disk.whole import read_whole
from meshcolor.io.notes.line import Notes, find_notes

FilePath: TypeAlias = str | os.PathLike[str]

# How the parsers of XML, HDF5 and packed records say that their data ran out.
_ENDS_EARLY = re.compile("no element found|unclosed token|truncated file|requires a buffer of")


class Source(NamedTuple):
    """A file to be parsed, with the notes that we left in it if we wrote it."""

    path: Path
    data: bytes
    notes: Notes


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the path must be a str or a Path, not {type(path).__name__}")
    return Path(path)


def suffix_of(path: Path) -> str:
    """Return the extension that names the format: in lower case, and before any ".gz"."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def load(path: Path, may_be_empty: bool = False) -> Source:
    """Read a file, unpack it, and drop a byte-order mark."""
    data = read_whole(path)
    if data.startswith(b"\x1f\x8b\x08"):
        try:
            data = gzip.decompress(data)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"its gzip data is damaged or cut off ({error})") from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        with contextlib.suppress(UnicodeDecodeError):  # then it is binary data
            data = data.decode("utf-16").encode()
    data = data.removeprefix(codecs.BOM_UTF8)
    if (not data or data.isspace()) and not may_be_empty:
        raise InputError("it is empty")
    if data.startswith(b"version https://git-lfs"):
        raise InputError("it is a Git LFS pointer: fetch the file itself with `git lfs pull`")
    if b"\n" not in data and b"\0" not in data:
        data = data.replace(b"\r", b"\n")
    return Source(path, data, find_notes(data))


def decode(text: bytes) -> str:
    """Decode names as UTF-8, or else as Latin-1."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


@contextlib.contextmanager
def blaming(path: Path, kind: str) -> Iterator[None]:
    """Turn whatever goes wrong while a file is parsed into an error that names the file."""
    try:
        yield
    except (InputError, MissingExtraError) as error:
        raise type(error)(f"cannot read {path}: {error}") from error
    except (Exception, SystemExit) as error:
        if isinstance(error, OSError) and error.filename and (error.errno or 0) > 0:
            other = "" if Path(error.filename) == path else f" ({error.filename})"
            raise FileAccessError(f"cannot read {path}: {error.strerror}{other}") from error
        cause = f"is damaged, or not a supported kind of {kind} file"
        if _ENDS_EARLY.search(str(error)):
            cause = "is cut off"
        elif isinstance(error, MemoryError):
            cause = "claims more data than fits in memory"
        detail = f" ({' '.join(str(error).split())[:200]})" if str(error) else ""
        raise InputError(f"cannot read {path}: it {cause}{detail}") from error


@contextlib.contextmanager
def suspecting(source: Source) -> Iterator[None]:
    """If parsing fails and the file is of another kind, give that as the cause."""
    try:
        yield
    except Exception as error:
        if cause := other_kind(source.data, suffix_of(source.path)):
            raise InputError(cause) from error
        raise


def as_utf8(source: Source) -> Source:
    """Recode a text file, and leave a binary one alone."""
    if source.data.isascii() or b"\0" in source.data:
        return source
    return source._replace(data=decode(source.data).encode())


def as_xml(source: Source) -> Source:
    """Recode XML, unless it declares an encoding that it can still be in."""
    declared = re.match(rb"<\?xml[^>]*encoding=.([\w-]+)[^>]*>", source.data)
    if declared and not declared[1].lower().startswith(b"utf"):
        return source
    return as_utf8(source._replace(data=source.data[declared.end() if declared else 0 :].lstrip()))
