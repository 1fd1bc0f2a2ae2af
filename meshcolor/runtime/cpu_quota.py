"""The CPU time that Linux's control groups allow this process, as under `docker run --cpus`."""

import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def cpu_quota(process: Path = Path("/proc/self")) -> int | None:
    """Return how many cores' time the process may use, rounded up, or None if there is no limit."""
    try:
        return min(filter(None, map(_quota_of, _group_folders(process))), default=None)
    except (OSError, ValueError):
        return None


def _group_folders(process: Path) -> Iterator[Path]:
    """Yield the folders of the process's group and of those around it, whose limits all apply."""
    groups = {}
    for line in _lines(process / "cgroup"):
        _, controllers, path = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = PurePosixPath(path)
        elif "cpu" in controllers.split(","):
            groups["cgroup"] = PurePosixPath(path)

    for line in _lines(process / "mountinfo"):
        mount, _, file_system = line.partition(" - ")
        # A container sees only the groups below `root`.
        root, mount_point = map(_unescaped, mount.split(" ")[3:5])
        group = groups.get(file_system.partition(" ")[0])
        if group and group.is_relative_to(root) and ".." not in group.parts:
            inner = group.relative_to(root)
            yield from (Path(mount_point, folder) for folder in (inner, *inner.parents))


def _quota_of(group: Path) -> int | None:
    """Return one group's own limit. A group without one has no such files, or "max" or -1."""
    for names in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:  # versions 2 and 1
        try:
            quota, period = (int(word) for name in names for word in _words(group / name))
        except (OSError, ValueError):
            continue
        if quota > 0 and period > 0:
            return math.ceil(quota / period)
    return None


def _lines(path: Path) -> list[str]:
    return os.fsdecode(path.read_bytes()).splitlines()


def _words(path: Path) -> list[bytes]:
    return path.read_bytes().split()


def _unescaped(field: str) -> str:
    """Undo the octal escapes in which `mountinfo` gives blanks and backslashes."""
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), field)
