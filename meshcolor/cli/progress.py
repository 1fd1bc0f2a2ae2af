"""Telling the user what a command is doing, on standard error."""

import contextlib
import functools
import sys
from collections.abc import Callable, Iterator
from typing import TypeVar

Result = TypeVar("Result")


@contextlib.contextmanager
def progress(quiet: bool) -> Iterator[Callable[[str], None]]:
    """Give a function that names the current step, which a terminal shows beside a spinner.

    The first compilation is announced, unless `quiet` is set and there is no terminal.
    """
    with contextlib.ExitStack() as stack:
        show: Callable[[str], None] = lambda step: None  # noqa: E731
        if sys.stderr.isatty():
            from rich.console import Console
            from rich.text import Text

            status = stack.enter_context(Console(stderr=True).status("Starting"))
            show = lambda step: status.update(Text(step))  # noqa: E731
        if sys.stderr.isatty() or not quiet:
            stack.enter_context(_announcing_compilation())
        yield show


def _announcing_compilation() -> contextlib.AbstractContextManager[None]:
    from meshcolor.runtime.numba_internals.compiling import on_compilation

    @functools.cache  # so that it is said once
    def announce() -> None:
        print("First run: compiling kernels, which later runs reuse.", file=sys.stderr)

    return on_compilation(announce)


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    """Return what `work` gives and its seconds, less those spent compiling or loading kernels."""
    from meshcolor.runtime.numba_internals.compiling import clock_without_compiling

    start = clock_without_compiling()
    result = work()
    return result, clock_without_compiling() - start


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
