"""Running a kernel's parts on a pool of threads.

A `prange` loop costs about a second to compile, and a second copy of its kernel for callers that
must stay on one thread. So a pool is compiled once, and takes a kernel as an address, the way a C
thread pool takes a function pointer and a `void *`.
"""

import functools
from collections.abc import Callable, Mapping, Sequence

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.compiler import CompileResult
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from meshcolor.arrays import Index, Int64Array
from meshcolor.runtime.numba_internals.compilers import JIT_ENABLED, OPTIONS

# A pool is the address of some words, the first of which is that of a C function to run a job.
NO_POOL = 0

Body = Callable[..., Index | None]
Values = Sequence[ir.Value]
Lowering = tuple[Signature, Callable[..., ir.Value]]  # what numba asks of an intrinsic

_WORD = cgutils.intp_t
_TASK = ir.FunctionType(ir.VoidType(), [_WORD, _WORD])  # (frame, part)
_POOL = ir.FunctionType(ir.VoidType(), [_WORD] * 4)  # (pool, task, frame, parts)


def fan_out(
    body: Body, options: Mapping[str, object] = OPTIONS
) -> Callable[[int, Int64Array, tuple[object, ...]], None]:
    """Make `run(pool, results, args)`, which kernels call to run a body on several threads.

    It calls `body(part, len(results), *args)` for each part, stores any integer that this returns
    in `results[part]`, and returns when all are done: the barrier. With `NO_POOL` the parts run
    in turn. An exception in a part is raised again in the caller. `options` are numba's.
    """
    if not JIT_ENABLED:
        return functools.partial(_run_in_python, body)
    compiled = numba.njit(no_cpython_wrapper=True, **options)(body)

    @intrinsic
    def run(
        typing_context: Context, pool: types.Type, results: types.Array, args: types.BaseTuple
    ) -> Lowering:
        signature = (types.intp, types.intp, *map(types.unliteral, args))
        compiled.compile(signature)
        emit = functools.partial(_emit_fan_out, compiled.overloads[signature])
        return types.none(types.intp, results, args), emit

    return run


def _run_in_python(body: Body, pool: int, results: Int64Array, args: tuple[object, ...]) -> None:
    for part in range(len(results)):
        results[part] = body(part, len(results), *args) or 0


@intrinsic
def call_task(
    typing_context: Context, task: types.Type, frame: types.Type, part: types.Type
) -> Lowering:
    """Run one part of a job."""

    def emit(
        context: BaseContext,
        builder: ir.IRBuilder,
        signature: Signature,
        values: Values,
    ) -> ir.Value:
        builder.call(builder.inttoptr(values[0], _TASK.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.none(types.intp, types.intp, types.intp), emit


def _emit_fan_out(
    body: CompileResult,
    context: BaseContext,
    builder: ir.IRBuilder,
    signature: Signature,
    values: Values,
) -> ir.Value:
    """Put the arguments in a frame on the stack, run the parts, and pass on a failure."""
    pool, results, args = values
    results = context.make_array(signature.args[1])(context, builder, results)
    no_error = cgutils.int32_t(0), cgutils.voidptr_t(None)
    contents = cgutils.make_anonymous_struct(
        builder, [*no_error, results.data, results.nitems, args]
    )
    frame = cgutils.alloca_once_value(builder, contents)
    context.add_linking_libs([body.library])
    task = _emit_task(body, context, builder.module, frame.type)

    address, parts = builder.ptrtoint(frame, _WORD), results.nitems
    with builder.if_else(builder.icmp_signed("==", pool, _WORD(NO_POOL))) as (in_turn, at_once):
        with in_turn, cgutils.for_range(builder, parts) as loop:
            builder.call(task, [address, loop.index])
        with at_once:
            entry = builder.load(builder.inttoptr(pool, _WORD.as_pointer()))
            run_job = builder.inttoptr(entry, _POOL.as_pointer())
            builder.call(run_job, [pool, builder.ptrtoint(task, _WORD), address, parts])

    code, exception, *_ = cgutils.unpack_tuple(builder, builder.load(frame))
    exception = builder.bitcast(exception, numba.core.callconv.excinfo_ptr_t)
    status = context.call_conv._get_return_status(builder, code, exception)
    with cgutils.if_unlikely(builder, status.is_error):
        context.call_conv.return_status_propagate(builder, status)
    return context.get_dummy_value()


def _emit_task(
    body: CompileResult, context: BaseContext, module: ir.Module, frame_type: ir.Type
) -> ir.Function:
    """Define `task(frame, part)`, which unpacks the frame and calls the body."""
    task = ir.Function(module, _TASK, module.get_unique_name("task"))
    task.linkage = "internal"
    task.attributes.add("noinline")  # one copy of the body is enough
    builder = ir.IRBuilder(task.append_basic_block())
    frame, part = builder.inttoptr(task.args[0], frame_type), task.args[1]
    _, _, results, parts, args = cgutils.unpack_tuple(builder, builder.load(frame))
    arguments = [part, parts, *cgutils.unpack_tuple(builder, args)]
    status, result = context.call_internal_no_propagate(
        builder, body.fndesc, body.signature, arguments
    )
    with builder.if_else(status.is_error) as (failed, succeeded):
        with failed:
            # Of several parts that fail, the first to get here is reported.
            code, exception = (cgutils.gep_inbounds(builder, frame, 0, field) for field in (0, 1))
            swap = builder.cmpxchg(code, cgutils.int32_t(0), status.code, "monotonic")
            with builder.if_then(builder.extract_value(swap, 1)):
                builder.store(builder.bitcast(status.excinfoptr, cgutils.voidptr_t), exception)
        with succeeded:
            if (kind := body.signature.return_type) != types.none:
                result = context.cast(builder, result, kind, types.int64)
                builder.store(result, builder.gep(results, [part]))
    builder.ret_void()
    return task
