"""Replacing a file in one step."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from meshcolor.errors import FileAccessError


def check_destination(path: Path) -> None:
    """Refuse, before any work, a path that cannot be written."""
    if path.is_dir():
        raise FileAccessError(f"cannot write {path}: it is a folder")
    if not path.parent.is_dir():
        raise FileAccessError(f"cannot write {path}: there is no folder {path.parent}")
    target = path.resolve()
    if not os.access(target.parent, os.W_OK) or (
        target.exists() and not os.access(target, os.W_OK)
    ):
        raise FileAccessError(f"cannot write {path}: permission denied")


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a path to write to, and move what was written there into place if all went well."""
    with replacing_with_companions(path) as (draft,):
        yield draft


@contextlib.contextmanager
def replacing_with_companions(path: Path, *names: str) -> Iterator[list[Path]]:
    """Do the same for `path` and for the files of those `names` beside it, which move first."""
    check_destination(path)
    main = path.resolve()
    targets = [main, *map(main.with_name, names)]
    try:
        with contextlib.ExitStack() as stack:
            drafts = [stack.enter_context(_draft_for(target, path.suffix)) for target in targets]
            yield drafts
            moves = list(zip(drafts, targets, strict=True))
            for draft, target in moves:
                _flush(draft)
                if target.exists():
                    shutil.copymode(target, draft)
            for draft, target in reversed(moves):
                draft.replace(target)
    except FileAccessError:
        raise
    except OSError as error:
        raise FileAccessError(f"cannot write {path}: {error.strerror or error}") from error


@contextlib.contextmanager
def _draft_for(target: Path, suffix: str) -> Iterator[Path]:
    """Yield a temporary file, removed unless it is renamed. Its `suffix` tells the format.

    It lies beside the target, and so gets the permissions of any new file in that folder. Those
    from `tempfile` are for the owner alone, and on Windows so is every file made in its folders.
    """
    check_destination(target)
    draft = target.with_name(f".meshcolor-{secrets.token_hex(8)}{suffix}")
    # The draft of a private file is private too.
    mode = (target.stat().st_mode | 0o600) & 0o666 if target.exists() else 0o666
    draft.touch(mode, exist_ok=False)
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    """Get the data to the disk before the name, or a crash could leave an empty file."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
