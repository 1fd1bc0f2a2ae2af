"""How every benchmark here measures and reports."""

import os
import platform
import time
from importlib.metadata import version
from pathlib import Path


def fastest(contenders, runs=7):
    """Return each named contender's least seconds.

    They take turns, so that a noisy spell hits them all, and the first lap only warms up.
    """
    laps = {name: [] for name in contenders}
    for _ in range(runs + 1):
        for name, contender in contenders.items():
            start = time.perf_counter()
            contender()
            laps[name].append(time.perf_counter() - start)
    return {name: min(seconds[1:]) for name, seconds in laps.items()}


def peak_memory(work):
    """Return the most bytes that `work` holds beyond what the process had before. Linux only."""

    def status(field):
        lines = Path("/proc/self/status").read_text().splitlines()
        return 1024 * next(int(line.split()[1]) for line in lines if line.startswith(field))

    Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = status("VmRSS")
    work()
    return status("VmHWM") - before


def print_machine():
    packages = ", ".join(f"{name} {version(name)}" for name in ("numba", "numpy"))
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, ",
        end="",
    )
    print(packages, end="\n\n")


def print_table(header, rows):
    """Print a Markdown table, ready for the docs."""
    for row in header, ["---"] * len(header), *rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
