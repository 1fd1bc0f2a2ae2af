"""Which cores the process had before OpenMP pinned its main thread. For Linux only.

Linux keeps a set of cores for each thread and none for the process. So once OpenMP has narrowed
that set, only OpenMP remembers what `taskset` or the MPI launcher gave.
"""

import contextlib
import ctypes
import os
import re
import threading
from pathlib import Path

# Wheels bring their own copies, with names such as libgomp-a34b3233.so.1.
_OPENMP_LIBRARY = re.compile(rb"/.*/lib(?:gomp|iomp5|omp)(?:-\w+)*\.so[.\d]*$", re.MULTILINE)
_PINNING_SETTINGS = "OMP_PROC_BIND", "OMP_PLACES", "GOMP_CPU_AFFINITY", "KMP_AFFINITY"


def cores_before_pinning(cores: set[int]) -> set[int]:
    """Return the cores that the process was given, if its main thread now has `cores`."""
    answers: list[set[int]] = []

    def ask(openmp: ctypes.CDLL) -> None:
        if hasattr(openmp, "kmp_set_thread_affinity_mask_initial"):
            answers.append(_ask_llvm(openmp))
        elif hasattr(openmp, "omp_get_num_places"):
            answers.append(_ask_gnu(openmp, cores))

    # There may be no /proc, or no thread to spare.
    with contextlib.suppress(OSError, RuntimeError):
        for openmp in _loaded_openmp():
            # GNU's answer depends on the thread that asks, and LLVM's moves that thread.
            asker = threading.Thread(target=ask, args=[openmp])
            asker.start()
            asker.join()
    # A copy of OpenMP that was loaded after another has seen the pinned thread only.
    return max(filter(None, answers), key=len, default=cores)


def _loaded_openmp() -> list[ctypes.CDLL]:
    paths = set(_OPENMP_LIBRARY.findall(Path("/proc/self/maps").read_bytes()))
    return [ctypes.CDLL(os.fsdecode(path), os.RTLD_NOLOAD) for path in sorted(paths)]


def _ask_gnu(openmp: ctypes.CDLL, cores: set[int]) -> set[int]:
    """Return the cores that GNU OpenMP found, or none unless it narrowed them to `cores`."""
    places = [_cores_of_place(openmp, place) for place in range(openmp.omp_get_num_places())]
    if not places or places[0] != cores:
        return set()
    if hasattr(openmp, "omp_capture_affinity"):
        # For a thread that OpenMP has not placed, this lists the original cores, as "0-3,8".
        text = ctypes.create_string_buffer(1 << 16)
        openmp.omp_capture_affinity(text, ctypes.c_size_t(len(text)), b"%A")
        spans = re.findall(rb"(\d+)(?:-(\d+))?", text.value)
        return {core for low, high in spans for core in range(int(low), int(high or low) + 1)}
    # Before GCC 9 the places must do. Those from GOMP_CPU_AFFINITY may exceed what was given.
    placed = set[int]().union(*places)
    return placed if len(placed) <= openmp.omp_get_num_procs() else set()


def _cores_of_place(openmp: ctypes.CDLL, place: int) -> set[int]:
    cores = (ctypes.c_int * openmp.omp_get_place_num_procs(place))()
    openmp.omp_get_place_proc_ids(place, cores)
    return set(cores)


def _ask_llvm(openmp: ctypes.CDLL) -> set[int]:
    """Return the cores that LLVM's or Intel's OpenMP found, or none if it pins no threads."""
    if not any(name in os.environ for name in _PINNING_SETTINGS):
        return set()
    openmp.omp_get_max_threads()  # makes it count the cores, and know this thread
    has_moved = openmp.kmp_set_thread_affinity_mask_initial() == 0
    return os.sched_getaffinity(0) if has_moved else set()
