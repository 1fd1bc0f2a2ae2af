"""numba's disk cache, made safe for kernels that span files and for processes that share it."""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable, Hashable
from pathlib import Path

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

from meshcolor.runtime.numba_internals.bounds import CHECKED
from meshcolor.runtime.numba_internals.shortcuts import STOCK_NUMBA

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(rb"^from (meshcolor[\w.]+) import", re.MULTILINE)


def cache_for(function: Callable[..., object]) -> FunctionCache | NullCache:
    """Return the disk cache for a function's machine code, or none if no folder is writable."""
    try:
        return _KernelCache(function)
    except (RuntimeError, OSError):
        return NullCache()


@functools.cache
def _scan(module: str) -> tuple[bytes, list[str]]:
    """Return a digest of one of our modules, and those of ours that it imports."""
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_bytes()
    digest = hashlib.sha256(source)
    if b"\n@generic" in source:
        # Its other versions are inlined too, from files of its package that it does not import.
        package = _ROOT.joinpath(*module.split(".")[:2])
        for other in map(Path.read_bytes, sorted(package.rglob("*.py"))):
            digest.update(other if b".register(" in other else b"")
    return digest.digest(), [name.decode() for name in _IMPORT.findall(source)]


@functools.cache
def _stamp(module: str) -> bytes:
    """Digest a module with all it imports: numba alone misses a change to an inlined helper."""
    digest, imports = _scan(module)
    return hashlib.sha256(digest + b"".join(map(_stamp, imports))).digest()


class _LabelledFiles(IndexDataCacheFile):
    """Labels each entry, since processes that compile at once may pick the same file name."""

    def _load_index(self) -> dict[Hashable, str]:
        try:
            return super()._load_index()
        except Exception:  # a damaged index is simply written anew
            return {}

    def save(self, key: Hashable, data: object) -> None:
        # A full or read-only disk only costs the next run a compilation.
        with contextlib.suppress(OSError):
            super().save(key, ((self._source_stamp, key), data))

    def load(self, key: Hashable) -> object:
        try:
            label, data = super().load(key)
        except Exception:  # absent, unreadable or damaged: all mean "compile again"
            return None
        return data if label == (self._source_stamp, key) else None


class _KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = _stamp(function.__module__)
        # With the stamp in the name, a stale index, which may name classes that are gone, is
        # never opened.
        mode = "-checked" * CHECKED + "-stock" * STOCK_NUMBA
        name = f"{self._impl.filename_base}-{stamp.hex()[:8]}{mode}"
        self._cache_file = _LabelledFiles(self._cache_path, name, stamp)
