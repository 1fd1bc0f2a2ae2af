import os
import subprocess
import sys

import pytest

from meshcolor.runtime.numba_internals.shortcuts import BORROWED_THREADS, SHORT_PIPELINE

# The kernels compile otherwise for these, so they run on their own: `pytest tests/fuzz`.
collect_ignore = ["fuzz"]


@pytest.fixture(scope="session", autouse=True)
def no_shortcut_fails():
    """A shortcut that fails only costs users time, so nothing else would notice."""
    yield
    assert (SHORT_PIPELINE.failure, BORROWED_THREADS.failure) == (None, None)


@pytest.fixture
def eager_threads(monkeypatch):
    """Make even tiny inputs use every thread."""
    monkeypatch.setattr("meshcolor.runtime.threads.GRAIN", 1)
    monkeypatch.setattr("meshcolor.coloring.default.FEWEST_ATOMIC_THREADS", 2)


@pytest.fixture
def python(tmp_path):
    """Run `python *arguments` in an empty folder, with the keywords as environment variables."""

    def run(*arguments, **environment):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            cwd=tmp_path,
            env={**os.environ, **environment},
            capture_output=True,
            text=True,
            timeout=600,
        )

    return run


@pytest.fixture
def command(python):
    """Run `meshcolor *arguments` in the same way."""
    return lambda *arguments, **environment: python("-m", "meshcolor", *arguments, **environment)
