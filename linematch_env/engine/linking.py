"""Turning each kernel into machine code once, with all that it calls.

Left alone, numba optimises and assembles every function together with its callees, so a helper
six calls deep goes through LLVM seven times, though only the outermost copy ever runs.

This uses private parts of numba, which is why `pyproject.toml` allows only tested versions.
"""

import gc
from functools import cached_property
from typing import Any

from llvmlite import binding
from llvmlite.binding import Linkage
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# Passes for `with` blocks, array expressions and reports, which take a tenth of the time.
NEEDLESS = ("WithLifting", "NopythonRewrites", "InlineOverloads", "DumpParforDiagnostics")


class _Library(JITCodeLibrary):
    """numba's container for one function's code, without its optimising of each function alone."""

    def _optimize_functions(self, module: Any) -> None:
        """Leave all optimising to the one pass over the whole kernel."""
        module.data_layout = self._codegen._data_layout


class _Fragment(_Library):
    """A function that only compiled code calls. It stays as IR, for kernels to take in."""

    def finalize(self) -> None:
        """Tidy numba's wordy IR once, which every kernel that takes it in would have to do."""
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(self._final_module, self._codegen._pass_builder())
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """A user's plain `njit` function asks for this, and expects the callees to be in it."""
        module = JITCodeLibrary._get_module_for_linking(self).clone()
        _link_callees(self, module)
        return module

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    @property
    def codegen(self) -> Any:
        return _Unassembled(self._codegen)

    @cached_property
    def depth(self) -> int:
        return 1 + max(map(_depth, self._linking_libraries), default=0)


class _Unassembled:
    """Stands in for numba's code generator, for a fragment, which has no machine code."""

    def __init__(self, codegen: Any) -> None:
        self._codegen = codegen

    def __getattr__(self, name: str) -> Any:
        return getattr(self._codegen, name)

    def set_env(self, name: str, environment: Any) -> None:
        """numba would write to a global of the machine code, and there is none."""


class _Whole(_Library):
    """A kernel. It takes in all the fragments that it calls, and is then assembled once."""

    def finalize(self) -> None:
        module = self._final_module
        exported = {function.name for function in module.functions if not function.is_declaration}
        _link_callees(self, module)
        for function in module.functions:
            if not function.is_declaration and function.name not in exported:
                function.linkage = Linkage.internal  # LLVM may then drop its unused arguments
        passes, builder = self._codegen._module_pass_manager()
        passes.run(module, builder)
        module.verify()
        self._finalize_final_module()


def _link_callees(library: Any, module: Any) -> None:
    """Link into `module` all that a library calls, however deep."""
    callees = list(dict.fromkeys(library._linking_libraries))
    for callee in callees:  # the list grows
        if isinstance(callee, _Fragment):
            callees += [x for x in dict.fromkeys(callee._linking_libraries) if x not in callees]
    # Linking takes only what is called so far, so callers must come before their callees.
    for callee in sorted(callees, key=_depth, reverse=True):
        module.link_in(JITCodeLibrary._get_module_for_linking(callee), preserve=True)


def _depth(library: Any) -> int:
    """Return the length of the longest chain of calls from a fragment, or 0 for other libraries."""
    return getattr(library, "depth", 0)


class Pipeline(Compiler):
    """numba's compiler, with the libraries above and without the passes in `NEEDLESS`."""

    def define_pipelines(self) -> Any:
        managers = super().define_pipelines()
        for manager in managers:
            manager.passes = [step for step in manager.passes if step[0].__name__ not in NEEDLESS]
        return managers

    def compile_extra(self, function: Any) -> Any:
        state, was_collecting = self.state, gc.isenabled()
        kind = _Fragment if state.flags.no_cpython_wrapper else _Whole
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        gc.disable()  # the compiler makes so many objects that collecting takes a tenth of its time
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()
