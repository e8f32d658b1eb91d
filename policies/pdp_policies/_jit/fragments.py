"""Functions that only compiled code calls get no machine code of their own.

Numba optimises every function together with all that it calls, and makes machine code for it,
although a caller links in the source and does the same again. A fragment stays source, so that
work is done once, for the function that Python calls or that has an address.
"""

import functools
from typing import Any

import llvmlite.binding as llvm
from numba.core import codegen

from pdp_policies._jit.lowering import LEVEL
from pdp_policies._jit.pipeline import OwnPipeline
from pdp_policies._jit.records import Level

_EVENT_LOOP = 100  # functions; only that has so many, and it gains nothing by vector instructions


@functools.cache
def _target_machine() -> Any:
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(cpu=llvm.get_host_cpu_name())


def _defining(level: Level, linkage: str = "") -> Any:
    return llvm.parse_assembly(f"@{LEVEL} = {linkage} constant i32 {level:d}")


class _Fragment(codegen.JITCodeLibrary):
    """It keeps its source and its callees itself, and so reads none of Numba's fields."""

    def __init__(self, generator: Any, name: str) -> None:
        super().__init__(_Unloaded(generator), name)
        self.sources: list[Any] = []
        self.callees: list[Any] = []

    def add_llvm_module(self, module: Any) -> None:
        """Optimise it just enough to keep small what its callers copy."""
        passes = llvm.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.add_instruction_combine_pass()
        options = llvm.create_pipeline_tuning_options()
        passes.run(module, llvm.create_pass_builder(_target_machine(), options))
        self.sources.append(module)

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def finalize(self) -> None:
        pass

    def get_pointer_to_function(self, name: str) -> int:
        return 0

    def _get_module_for_linking(self) -> Any:
        return self.with_callees

    @functools.cached_property
    def with_callees(self) -> Any:
        module = _defining(Level.RARE, "weak_odr")
        _link(module, [self], "linkonce_odr")
        module.get_global_variable(LEVEL).linkage = "linkonce_odr"
        return module


def _link(module: Any, libraries: list[Any], linkage: str) -> None:
    """Add the source of these functions and of all that they call, each once, with this linkage."""
    own = {function.name for function in module.functions if not function.is_declaration}
    reached = list(dict.fromkeys(libraries))
    for part in reached:
        callees = part.callees if isinstance(part, _Fragment) else ()
        reached += [callee for callee in dict.fromkeys(callees) if callee not in reached]
    # Numba's own come last: the linker drops what nothing calls yet.
    for part in sorted(reached, key=lambda one: not isinstance(one, _Fragment)):
        is_fragment = isinstance(part, _Fragment)
        for source in part.sources if is_fragment else [part._get_module_for_linking()]:
            module.link_in(source, preserve=True)
    for function in module.functions:
        is_shared = function.linkage.name in ("external", "linkonce_odr")
        if is_shared and not function.is_declaration and function.name not in own:
            function.linkage = linkage


class _Unloaded:
    """A fragment's code generator, which holds no symbol of it."""

    def __init__(self, real: Any) -> None:
        self._real = real

    def set_env(self, name: str, environment: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)


class _Whole(codegen.JITCodeLibrary):
    """A function that creates no array. Numba optimises three times, for the sake of reference
    counts; once is enough here."""

    def __init__(self, generator: Any, name: str, level: Level) -> None:
        super().__init__(generator, name)
        self.level = level
        self.callees: list[Any] = []

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def _optimize_functions(self, module: Any) -> None:
        pass

    def _optimize_final_module(self) -> None:
        module = self._final_module
        # All that a process loads shares one table of names, but for the private ones.
        _link(module, self.callees, "private")
        module.link_in(_defining(self.level))
        module.get_global_variable(LEVEL).linkage = "private"
        module.data_layout = str(_target_machine().target_data)
        options = llvm.create_pipeline_tuning_options(speed_level=2)
        options.loop_vectorization = len(list(module.functions)) < _EVENT_LOOP
        options.slp_vectorization = False
        options.loop_unrolling = options.loop_interleaving = False
        builder = llvm.create_pass_builder(_target_machine(), options)
        builder.getModulePassManager().run(module, builder)


class WholeCompiler(OwnPipeline):
    def compile_extra(self, function: Any) -> Any:
        if self.is_plain(function):
            level = getattr(function, "level", Level.RARE)
            self.state.library = _Whole(
                self.state.targetctx.codegen(), function.__qualname__, level
            )
            self.state.library.enable_object_caching()
        return super().compile_extra(function)


class FragmentCompiler(OwnPipeline):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Fragment(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)
