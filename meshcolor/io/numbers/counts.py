"""Checking a header's counts against the file's size, so that a false one costs no memory."""

from meshcolor.errors import InputError

# Isolated vertices and regular grids take no room in a file: only a limit can stop a false count.
MOST_UNLISTED = 10**7
PACKING = 1100  # deflate shrinks data by no more than this

_VALUES_PER_BYTE = 16  # a grid with a byte for each point has up to nine numbers for each cell


def check_affordable(count: int, file_size: int) -> None:
    """Require that a file of so many bytes can call for an array of `count` values."""
    if count > _VALUES_PER_BYTE * file_size + MOST_UNLISTED:
        raise _too_many(count)


def check_stored(count: int, file_size: int) -> None:
    """Require that a file of so many bytes can hold `count` values."""
    if count > file_size:
        raise _too_many(count)


def too_few(what: str, announced: int, found: int) -> InputError:
    cause = "it is cut off or its counts are wrong" if found < announced else "its counts are wrong"
    return InputError(
        f"{cause}: {announced:,} {what} are announced, but there is data for {found:,}"
    )


def _too_many(count: int) -> InputError:
    return InputError(
        f"it is cut off or its counts are wrong: they call for {count:,} values, "
        "too many for a file of its size"
    )
