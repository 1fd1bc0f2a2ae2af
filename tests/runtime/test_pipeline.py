"""Our changes to numba's compiler save work, and stay out of other people's functions."""

import numba
import numpy as np
import pytest
from llvmlite import ir
from numba.core import event
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from meshcolor.runtime.jit import JIT_ENABLED, helper, inlined, kernel
from meshcolor.runtime.numba_internals.intrinsics import _emit_spin_pause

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


def test_the_process_is_left_as_it_was(python, tmp_path):
    script = """
import gc, numba, numpy as np
from numba.core import datamodel, event
def models():
    return datamodel.default_manager._handlers[numba.types.NamedTuple]
before, collecting = models(), []
import meshcolor as mc
class Listener(event.Listener):
    on_start = on_end = lambda self, _: collecting.append(gc.isenabled())
with event.install_listener("numba:run_pass", Listener()):
    mc.Coloring([1, 0, 1]).order
print(models() is before, set(collecting))
"""
    done = python("-c", script, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == "True {True}\n", done.stderr


@pytest.mark.parametrize(
    "sabotage",
    [
        "sys.modules['meshcolor.runtime.numba_internals.pipeline'] = None",
        "del pipeline._HelperCode.codegen.set_env",
        "pipeline._KernelCode._optimize_final_module = None",
    ],
    ids=["on import", "in a helper", "in a kernel"],
)
def test_a_broken_pipeline_gives_way_to_numbas_own(python, tmp_path, sabotage):
    script = f"""
import sys, meshcolor as mc
from meshcolor.runtime.numba_internals import pipeline, shortcuts
{sabotage}
print(mc.Coloring([1, 0, 1]).order, shortcuts.SHORT_PIPELINE.is_on)
"""
    done = python("-c", script, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == "[1 0 2] False\n", done.stderr


@pytest.mark.parametrize(
    ("triple", "instruction"),
    [("x86_64-linux", "pause"), ("aarch64-linux", "isb"), ("arm64-apple-darwin", "isb")],
)
def test_a_polling_loop_pauses_on_each_processor(triple, instruction):
    module = ir.Module()
    module.triple = triple
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), []), "poll")
    _emit_spin_pause(cpu_target.target_context, ir.IRBuilder(function.append_basic_block()), (), ())
    assert f'.{instruction}"(' in str(function)
