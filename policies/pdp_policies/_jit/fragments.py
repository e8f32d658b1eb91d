"""Functions that only compiled code calls get no machine code of their own.

Numba optimises every function together with all that it calls, and makes machine code for it,
although a caller links in the source and does the same again. A fragment stays source, so that
work is done once, for the function that Python calls or that has an address.
"""

from typing import Any

import llvmlite.binding
from numba.core import codegen

from pdp_policies._jit.pipeline import OwnPipeline


class _Whole(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """In one go. Numba's two are for the sake of reference counts."""
        passes, builder = self._codegen._module_pass_manager(opt=3)
        passes.run(self._final_module, builder)


class _Fragment(codegen.JITCodeLibrary):
    _shared_module: Any

    @property
    def codegen(self) -> Any:
        return _Unloaded(self._codegen)

    def _optimize_functions(self, module: Any) -> None:
        """Just enough to keep small what its callers copy."""
        module.data_layout = self._codegen._data_layout
        passes = llvmlite.binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        passes.run(module, self._codegen._pass_builder())

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._finalized = True
        return 0

    def _get_module_for_linking(self) -> Any:
        if self._shared_module is None:
            reached: dict[Any, None] = {}
            self._reach(reached)
            module = self._final_module.clone()
            for part in reached:
                if isinstance(part, _Fragment):
                    module.link_in(part._final_module, preserve=True)
            # Numba's own come last: the linker drops what nothing calls yet.
            for part in reached:
                if not isinstance(part, _Fragment):
                    module.link_in(part._get_module_for_linking(), preserve=True)
            for function in module.functions:
                if not function.is_declaration and function.linkage.name == "external":
                    function.linkage = "linkonce_odr"
            self._shared_module = module
        return self._shared_module

    def _reach(self, reached: dict[Any, None]) -> None:
        for part in self._linking_libraries:
            if part not in reached:
                reached[part] = None
                if isinstance(part, _Fragment):
                    part._reach(reached)


class _Unloaded:
    """A fragment's code generator, which holds no symbol of it."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def set_env(self, name: str, environment: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


class FragmentCompiler(OwnPipeline):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Fragment(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class WholeCompiler(OwnPipeline):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)
