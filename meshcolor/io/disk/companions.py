"""The other files that a mesh file names, which must lie in its folder or below it.

Otherwise a mesh from a stranger could pass the bytes of any file for points or fields. Jobs share
meshes across folders, so a file that starts with the `signature` of its format may lie anywhere.
"""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from meshcolor.errors import InputError
from meshcolor.io.disk.source import Source, load

if TYPE_CHECKING:
    import h5py


Signature: TypeAlias = re.Pattern[bytes] | None


def companion(
    main: Path, name: str | Path, start: Path | None = None, signature: Signature = None
) -> Path:
    """Return the path of a file that `main` names, from the folder `start` or else its own."""
    path = (start or main.parent) / str(name).replace("\\", "/")
    target = Path(os.path.realpath(path))
    # A mesh and its companions may all be links into one other folder.
    folders = Path(os.path.realpath(main.parent)), Path(os.path.realpath(main)).parent
    if target.exists() and not target.is_file():
        raise InputError(f"it refers to {name}, which is not a regular file")
    if not any(map(target.is_relative_to, folders)) and _is_foreign(target, signature):
        raise InputError(f"it refers to {name}, which is outside its folder: move that file in")
    return path


def _is_foreign(path: Path, signature: Signature) -> bool:
    if signature is None:
        return True
    try:
        with path.open("rb") as file:
            return not signature.match(file.read(4096))
    except OSError:
        return False  # whoever opens it next names the cause


def load_companion(
    main: Path, name: str | Path, start: Path | None = None, signature: Signature = None
) -> Source:
    """Read a file that `main` names. Unlike `main` itself, it may be empty."""
    path = companion(main, name, start, signature)
    try:
        return load(path, may_be_empty=True)
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def check_self_contained(file: "h5py.File") -> None:
    """Require that an HDF5 file holds its own data. Call it before any entry is opened."""
    import h5py

    def is_foreign(name: bytes, link: "h5py.h5l.LinkInfo") -> bytes | None:
        if link.type != h5py.h5l.TYPE_HARD:
            return None if link.type == h5py.h5l.TYPE_SOFT else name
        entry = h5py.h5o.open(file.id, name)
        if not isinstance(entry, h5py.h5d.DatasetID):
            return None
        storage = entry.get_create_plist()
        is_virtual = storage.get_layout() == h5py.h5d.VIRTUAL
        return name if is_virtual or storage.get_external_count() else None

    if name := file.id.links.visit(is_foreign, info=True):
        raise InputError(
            f"the HDF5 entry {name.decode(errors='replace')} is an external link, or external or "
            "virtual storage: data outside the file is not read"
        )
