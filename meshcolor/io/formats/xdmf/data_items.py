"""The arrays of an XDMF document."""

import contextlib
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING
from xml.etree.ElementTree import Element

import numpy as np

from meshcolor.errors import InputError
from meshcolor.io.disk.companions import Signature, check_self_contained, companion
from meshcolor.io.numbers.counts import PACKING, check_stored, too_few
from meshcolor.io.numbers.text import integers, parse
from meshcolor.mesh.exchange.flat import NumberArray

if TYPE_CHECKING:
    import h5py

_HDF5_SIGNATURE = re.compile(rb"\x89HDF")
_NUMBER_TYPES = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def option(element: Element, *keys: str, default: str = "") -> str:
    """Return, in lower case, an attribute that versions 2 and 3 may spell differently."""
    return next((element.attrib[key] for key in keys if key in element.attrib), default).lower()


class DataItems(contextlib.ExitStack):
    """Reads each array once, and keeps the HDF5 files open until it is closed."""

    def __init__(self, main: Path) -> None:
        super().__init__()
        self.main = main
        self.files: dict[str, h5py.File] = {}
        self.arrays: dict[tuple[str | None, ...], NumberArray] = {}

    def within(self, parent: Element) -> NumberArray:
        """Return the first array in an element."""
        if (item := parent.find("DataItem")) is None:
            raise InputError(f"a <{parent.tag}> in it has no <DataItem>")
        return self.array(item)

    def array(self, item: Element) -> NumberArray:
        kind = option(item, "ItemType", "Type")
        if kind in ("function", "coordinates", "subset", "collection", "tree"):
            raise InputError(f"a DataItem of the type {kind!r} is not supported")
        shape = [int(size) for size in item.attrib["Dimensions"].split()]
        values = self._slab(item) if kind == "hyperslab" else self._stored(item, math.prod(shape))
        if values.size != math.prod(shape):
            raise too_few("values", math.prod(shape), values.size)
        return values.reshape(shape)

    def _slab(self, item: Element) -> NumberArray:
        selection, values = map(self.array, item.findall("DataItem"))
        axes = integers(selection, "hyperslab").reshape(3, -1).T
        return values[tuple(slice(at, at + step * count, step) for at, step, count in axes)]

    def _stored(self, item: Element, count: int) -> NumberArray:
        key, text = (item.text, *map(str, item.items())), (item.text or "").strip()
        if key not in self.arrays:
            match option(item, "Format", default="xml"):
                case "xml":
                    number = float if _dtype(item).kind == "f" else int
                    self.arrays[key] = parse(text.encode(), "data", number)
                case "hdf":
                    self.arrays[key] = self._dataset(text)
                case "binary":
                    self.arrays[key] = self._raw(item, text, count)
                case other:
                    raise InputError(f"a DataItem in the format {other!r} is not supported")
        return self.arrays[key]

    def _dataset(self, address: str) -> NumberArray:
        import h5py

        name, colon, entry = address.partition(":/") if ":/" in address else address.partition(":")
        path = self._beside(name.strip(), _HDF5_SIGNATURE)
        if name not in self.files:
            self.files[name] = self.enter_context(h5py.File(path, "r"))
            check_self_contained(self.files[name])
        if not (colon and isinstance(dataset := self.files[name].get(entry), h5py.Dataset)):
            raise InputError(f"its data should be at {address}, but that file has no such array")
        check_stored(dataset.size, PACKING * path.stat().st_size)
        return np.asarray(dataset[()])

    def _raw(self, item: Element, name: str, count: int) -> NumberArray:
        if (packing := option(item, "Compression", default="raw")) != "raw":
            raise InputError(f"raw data with the Compression {packing!r} is not supported")
        path, dtype, start = self._beside(name), _dtype(item), int(item.get("Seek", 0))
        if not 0 <= count <= (room := max(path.stat().st_size - start, 0) // dtype.itemsize):
            raise too_few(f"values in {name}", count, room)
        return np.fromfile(path, dtype, count, offset=start).astype(dtype.newbyteorder("="))

    def _beside(self, name: str, signature: Signature = None) -> Path:
        path = companion(self.main, name, self.main.resolve().parent, signature)
        if not path.exists() and not (path := companion(self.main, name, None, signature)).exists():
            raise InputError(f"its data is in {name}, which is missing")
        return path


def _dtype(item: Element) -> np.dtype[np.number]:
    kind = option(item, "NumberType", "DataType", default="float")
    if kind not in _NUMBER_TYPES:
        raise InputError(f"a DataItem with the NumberType {kind!r} is not supported")
    size = "1" if kind.endswith("char") else item.get("Precision", "4")
    return np.dtype((">" if option(item, "Endian") == "big" else "<") + _NUMBER_TYPES[kind] + size)
