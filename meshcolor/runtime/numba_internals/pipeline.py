"""numba's compiler, set up to spend less time on kernels that are made of many small functions.

numba would optimize each of those and turn it into machine code, and then do both again for each
caller that it is inlined into. Here that happens once, for the kernel that Python calls.
Only our own functions come this way.
"""

from types import SimpleNamespace

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, Flags, StateDict
from numba.core.compiler_machinery import PassManager
from numba.core.targetconfig import ConfigStack
from numba.core.typed_passes import AnnotateTypes, IRLegalization, NopythonRewrites
from numba.core.untyped_passes import (
    InlineClosureLikes,
    LiteralPropagationSubPipelinePass,
    WithLifting,
)

_UNBOXING = "_ZN7cpython"  # starts the name of the long function that takes Python's arguments
_IDLE_PASSES = (
    NopythonRewrites,  # for array expressions, which kernels do not have
    InlineClosureLikes,  # for comprehensions
    LiteralPropagationSubPipelinePass,  # for `isinstance`
    WithLifting,  # for `with`
    IRLegalization,  # clears each variable after its last use, for reference counts
    AnnotateTypes,  # keeps all of a function's intermediate code, for `inspect_types`
)


class _KernelCode(JITCodeLibrary):
    """Optimized in one pass: numba's others serve reference counts, which kernels do without."""

    def add_ir_module(self, module: ir.Module) -> None:
        for function in module.functions:
            if function.name.startswith(_UNBOXING):
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: binding.ModuleRef) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _HelperCode(_KernelCode):
    """Left as it is, to be linked into a kernel's code. It has no address to call."""

    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class _Passes(PassManager):
    """Shows callees the same options for every caller: numba compiles them anew for each set."""

    def run(self, state: StateDict) -> None:
        # A callee, such as numba's `max`, inherits those of these that it does not set.
        options = Flags()
        options.nrt, options.error_model, options.forceinline = False, "numpy", True
        with ConfigStack().enter(options):
            super().run(state)


class HelperPipeline(Compiler):
    """For a function that only compiled code calls."""

    code: type[JITCodeLibrary] = _HelperCode

    def define_pipelines(self) -> list[PassManager]:
        state = self.state
        state.library = self.code(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        (usual,) = super().define_pipelines()
        pipeline = _Passes(usual.pipeline_name)
        pipeline.passes = [entry for entry in usual.passes if entry[0] not in _IDLE_PASSES]
        pipeline.finalize()
        return [pipeline]


class KernelPipeline(HelperPipeline):
    """For a function that Python calls."""

    code = _KernelCode
