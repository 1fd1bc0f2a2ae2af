"""A pickle holds a class's public name and a versioned state of plain data, and nothing private."""

from collections.abc import Mapping
from typing import ClassVar, TypeAlias

from meshcolor.errors import InputError
from meshcolor.pickling.first_release import as_version_one

# Arrays, numbers, strings and None, in lists, tuples and dicts; and other public objects.
State: TypeAlias = Mapping[str, object]


class Picklable:
    """The base of the public classes that can be pickled and copied.

    A class gives `_state` and `_restore`. To change what it stores, it raises `_STATE_VERSION`,
    and `_restore` goes on reading each earlier ``state["version"]``.
    """

    _STATE_VERSION: ClassVar[int] = 1
    _PUBLIC_NAME: ClassVar[str]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if Picklable in cls.__bases__:  # users' subclasses keep their own module
            cls.__module__, cls._PUBLIC_NAME = "meshcolor", cls.__name__

    def _state(self) -> State:
        """Return all that cannot be derived. It may share arrays with the object."""
        raise NotImplementedError

    def _restore(self, state: State) -> None:
        """Fill a blank object with copies. Check the state like any input: it may be damaged."""
        raise NotImplementedError

    def _as_version_one(self, old: object) -> State:
        """Translate the private attributes that a release pickled before the class had a state."""
        return as_version_one(self._PUBLIC_NAME, old, self._state)

    def __getstate__(self) -> State:
        state = self._state()
        added_by_user = {
            name: value
            for name, value in vars(self).items()
            if not name.startswith("_") and name not in state
        }
        return {"version": self._STATE_VERSION, **state, "attributes": added_by_user}

    def __setstate__(self, state: object) -> None:
        name = self._PUBLIC_NAME
        version = state.get("version") if isinstance(state, dict) else None
        if isinstance(version, int) and version > self._STATE_VERSION:
            raise InputError(
                f"this {name} was pickled by a newer meshcolor, in version {version} of its stored "
                f"form, and this release reads up to {self._STATE_VERSION}: upgrade meshcolor"
            )
        try:
            if not isinstance(state, dict) or not isinstance(version, int) or version < 1:
                state = self._as_version_one(state)
            self._restore(state)
            vars(self).update(as_state(state["attributes"]))
        except (AttributeError, LookupError, OverflowError, TypeError, ValueError) as error:
            fault = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"the pickled {name} is damaged: {fault}") from error


def as_state(part: object) -> State:
    """Return a part of a state that must be a dict."""
    if not isinstance(part, dict):
        raise InputError(f"expected a dict, not {type(part).__name__}")
    return part
