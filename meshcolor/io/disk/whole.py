"""Reading a whole file. For a large one, faulting in small pages takes longer than the copy."""

import ctypes
import io
import mmap
from pathlib import Path

_LARGE = 4 << 20  # bytes, from which NumPy too asks for huge pages


def read_whole(path: Path) -> bytes:
    """Do `path.read_bytes()`, into huge pages where the system gives them on request."""
    size = path.stat().st_size
    if size < _LARGE or not hasattr(mmap, "MADV_HUGEPAGE"):
        return path.read_bytes()
    buffer = io.BytesIO(bytes(size))  # which takes and returns its bytes without a copy
    with path.open("rb") as file:
        with buffer.getbuffer() as room:
            _ask_for_huge_pages(room)
            count = file.readinto(room)
        buffer.truncate(count)
        return buffer.getvalue() + file.read()  # its size may have changed


def _ask_for_huge_pages(room: memoryview) -> None:
    start = ctypes.addressof(ctypes.c_char.from_buffer(room))
    skipped = -start % mmap.PAGESIZE
    pages = ctypes.c_void_p(start + skipped), ctypes.c_size_t(len(room) - skipped)
    ctypes.CDLL(None).madvise(*pages, mmap.MADV_HUGEPAGE)
