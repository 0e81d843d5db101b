"""numba's compiler, without the work that kernels do not need."""

import copy
import functools
from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.typed_passes import NativeLowering

from archipelago.compiling.fast_path.lowering import PlainLowering

# For closures, `with`, expressions of whole arrays and numba's own inlining, none of which a kernel uses.
_NEEDLESS_PASSES = {"inline_closure_likes", "with_lifting", "nopython_rewrites", "inline_inlinables"}


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Optimises only enough that a helper is small before it is copied. numba would optimise it here in full."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())


class _KernelLibrary(_Library):
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        """Links it with one copy of each helper that it needs. numba would link its callees into each helper, too."""
        needed = dict.fromkeys(self._linking_libraries)
        waiting = list(needed)
        while waiting:
            if isinstance(helper := waiting.pop(), _HelperLibrary):
                waiting += (
                    new := [callee for callee in dict.fromkeys(helper._linking_libraries) if callee not in needed]
                )
                needed |= dict.fromkeys(new)
        self._linking_libraries = list(needed)
        super().finalize()

    def _optimize_final_module(self) -> None:
        """Optimises once. numba's further, earlier pass is for the counts of references, which kernels do not keep."""
        for function in self._final_module.functions:
            # So that a helper which has been inlined everywhere is dropped, and one with a single caller is inlined.
            if function.linkage in (binding.Linkage.linkonce_odr, binding.Linkage.weak_odr):
                function.linkage = "internal"
        builder = self._codegen._pass_builder()
        builder.getModulePassManager().run(self._final_module, builder)


class _HelperLibrary(_Library):
    """Each kernel takes its own copy of a helper, so machine code for the helper alone would never run."""

    def _get_module_for_linking(self) -> Any:
        # The linker would drop a helper that it might discard, if its caller had yet to be linked.
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage == binding.Linkage.external:
                function.linkage = "weak_odr"
        return self._final_module

    def finalize(self) -> None:
        self._finalized = True


@functools.cache
def _with_memory(typing: Any) -> Any:
    """numba would try every overload of an operator again at each use, on each of its passes over a function."""
    twin = copy.copy(typing)
    known: dict[tuple[Any, ...], Any] = {}

    def resolve_function_type(function: Any, arguments: Any, keywords: Any) -> Any:
        if isinstance(function, str):
            # Its arguments may be slices, which have no hash.
            return typing.resolve_function_type(function, arguments, keywords)
        key = function, tuple(arguments), tuple(dict(keywords).items())
        if known.get(key) is None:
            known[key] = typing.resolve_function_type(function, arguments, keywords)
        return known[key]

    twin.resolve_function_type = resolve_function_type
    return twin


class KernelCompiler(Compiler):  # type: ignore[misc]
    library: type = _KernelLibrary

    def __init__(self, typing: Any, target: Any, _: Any, *others: Any) -> None:
        library = self.library(target.codegen(), "kernel")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)
        self.state.typingctx = _with_memory(typing)

    def define_pipelines(self) -> list[Any]:
        (pipeline,) = super().define_pipelines()
        pipeline.passes = [
            (PlainLowering if step is NativeLowering else step, purpose)
            for step, purpose in pipeline.passes
            if step.name() not in _NEEDLESS_PASSES
        ]
        pipeline.finalize()
        return [pipeline]


class HelperCompiler(KernelCompiler):
    library = _HelperLibrary

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        # numba files a function's code under its entry point, and a helper has none. Any new built-in will do.
        self.state.targetctx.get_executable = lambda *_: [].clear
