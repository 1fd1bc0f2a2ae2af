"""Attributes that are worked out when first read."""

from collections.abc import Callable
from typing import Generic, TypeVar, cast

Owner = TypeVar("Owner")
Value = TypeVar("Value")


class lazy_property(Generic[Owner, Value]):
    """`functools.cached_property` without Python 3.11's lock, which all objects share.

    Concurrent callers would take turns at that lock, and a forked process can inherit it held.
    """

    def __init__(self, compute: Callable[[Owner], Value]) -> None:
        self._compute, self.__doc__ = compute, compute.__doc__

    def __get__(self, instance: Owner, kind: type | None = None) -> Value:
        if instance is None:  # looked up on the class, as by `help`
            return cast(Value, self)
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
