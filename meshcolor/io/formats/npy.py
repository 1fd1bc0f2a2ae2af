"""Colors in NumPy's .npy files."""

import io
import math
from pathlib import Path

import numpy as np

from meshcolor.errors import InputError
from meshcolor.io.colors.fields import coloring_notes, noted_coloring
from meshcolor.io.colors.lists import blocks_from_table, colors_from_table, table_of
from meshcolor.io.disk.source import Source
from meshcolor.io.notes.line import encode
from meshcolor.io.numbers.counts import check_stored
from meshcolor.io.numbers.text import integers
from meshcolor.mesh.exchange.stored_colors import StoredColors


def write_npy(path: Path, stored: StoredColors) -> None:
    is_bare = stored.entities is None and stored.block_of is None
    colors = stored.colors if is_bare else table_of(stored)
    with path.open("wb") as file:
        np.save(file, colors.astype(np.int32))
        # NumPy reads no further than the array's end.
        file.write(b"\n%b\n" % encode(coloring_notes(stored)))


def read_npy(source: Source) -> StoredColors:
    _check_shape(source.data)
    table = np.load(io.BytesIO(source.data), allow_pickle=False)
    if table.dtype.kind not in "iuf" or table.ndim not in (1, 2):
        raise InputError(f"colors are whole numbers, not {table.dtype} of shape {table.shape}")
    table = integers(table[:, None] if table.ndim == 1 else table, "colors")
    if source.notes.get("coloring", {}).get("blocks"):
        return blocks_from_table(table, *noted_coloring(source.notes))
    return colors_from_table(table, *noted_coloring(source.notes))


def _check_shape(data: bytes) -> None:
    """NumPy sets aside all that the header announces before it reads."""
    file, npy = io.BytesIO(data), np.lib.format
    is_first_version = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
    shape, _, dtype = read_header(file)
    check_stored(abs(math.prod(shape)), len(data) // max(dtype.itemsize, 1))
