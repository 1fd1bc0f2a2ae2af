"""Our changes to numba's compiler save work, and stay out of other people's functions."""

import numba
import numpy as np
import pytest
from numba.core import event
from numba.extending import register_jitable

from meshcolor.runtime.jit import JIT_ENABLED, helper, inlined, kernel

pytestmark = pytest.mark.skipif(not JIT_ENABLED, reason="compiles")


def test_a_function_compiles_once_for_all_kinds_of_callers():
    @helper
    def double(number):
        return 2 * number

    @inlined
    def from_inlined(number):
        return double(number)

    @helper
    def from_helper(number):
        return double(number)

    @kernel
    def from_kernel(number):
        return double(number) + from_inlined(number) + from_helper(number)

    with event.install_recorder("numba:compile") as recorder:
        assert from_kernel(7) == 42
    started = [entry.data["dispatcher"].py_func for _, entry in recorder.buffer if entry.is_start]
    assert started.count(double) == 1


def test_a_users_function_keeps_its_options_in_a_callee_that_a_kernel_shares():
    @register_jitable
    def ratio(above, below):
        return above / below

    @kernel
    def ours(above, below):
        return ratio(above, below)

    @numba.njit
    def theirs(above, below):
        return np.full(2, ratio(above, below))

    assert ours(1.0, 0.0) == np.inf
    assert theirs(1.0, 2.0).tolist() == [0.5, 0.5]
    with pytest.raises(ZeroDivisionError):
        theirs(1.0, 0.0)


def test_a_kernel_that_fails_to_compile_leaves_no_options_behind():
    with pytest.raises(numba.TypingError):
        kernel(lambda number: number.missing)(1)
    with pytest.raises(ZeroDivisionError):
        numba.njit(lambda number: np.ones(1) * (1 / number))(0.0)
