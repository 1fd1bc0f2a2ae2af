"""Fast parallel coloring of meshes and graphs, kept valid while the mesh adapts.

The names in ``__all__`` and `meshcolor.distributed` are the public interface. Every other module
is internal.
"""

import importlib as _importlib
import typing as _typing

__version__ = "0.1.0"

if _typing.TYPE_CHECKING:
    from meshcolor.api import *  # noqa: F403
else:
    # The interface loads on first use, so that `meshcolor --help` need not import numba.

    def __getattr__(name: str) -> object:
        if name.startswith("_") and name != "__all__":
            raise AttributeError(name)
        api = _importlib.import_module("meshcolor.api")
        if name != "__all__" and name not in api.__all__:
            raise AttributeError(f"module 'meshcolor' has no attribute {name!r}")
        globals()[name] = getattr(api, name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*_importlib.import_module("meshcolor.api").__all__, "__version__"]
