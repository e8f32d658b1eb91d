"""The parts of Numba that we lean on and that it does not promise to keep.

Where one has moved, the same code runs by a plainer path, with the same results and a warning.
"""

import warnings
from importlib import import_module
from typing import Any

import numba

# By module of `numba.core`. All else that we use comes from `numba.extending` and `numba.types`.
FOR_COMPILING = {
    "callconv": "CPUCallConv.call_function CPUCallConv.get_function_type Status.is_error "
    "CPUCallConv.return_status_propagate CPUCallConv.return_user_exc",
    "cgutils": "alloca_once_value gep_inbounds _StructProxy._getvalue",
    "compiler": "CompileResult.fndesc CompileResult.library CompileResult.signature",
    "codegen": "JITCodeLibrary.get_pointer_to_function",
    "cpu": "CPUContext.call_conv CPUContext.enable_nrt CPUContext.get_constant CPUContext.nrt "
    "CPUContext.get_getattr CPUContext.get_value_type CPUContext.make_array CPUTargetOptions._nrt "
    "CPUTargetOptions.forceinline CPUTargetOptions.no_cfunc_wrapper "
    "CPUTargetOptions.no_cpython_wrapper CPUContext.data_model_manager",
    "datamodel.models": "ArrayModel.get_field_position",
    "dispatcher": "Dispatcher._numba_type_ Dispatcher.compile Dispatcher.overloads",
    "extending": "infer_getattr lower_getattr lower_getattr_generic",
    "funcdesc": "FunctionDescriptor.llvm_func_name",
    "imputils": "impl_ret_borrowed",
    "runtime.context": "NRTContext.decref",
    "types": "BaseTuple.from_types Dispatcher ExternalFunction IntEnumMember",
    "typing.templates": "AttributeTemplate make_concrete_template",
}
FOR_CACHING = {
    "caching": "NullCache.load_overload NullCache.save_overload",
    "codegen": "JITCPUCodegen.magic_tuple JITCodeLibrary.has_dynamic_globals",
    "compiler": "CompileResult._rebuild CompileResult._reduce CompileResult.codegen",
    "cpu": "CPUContext.codegen",
    "dispatcher": "Dispatcher._cache",
    "runtime": "rtsys.initialize",
    "serialize": "dumps",
}
FOR_FRAGMENTS = {
    "codegen": "JITCodeLibrary._get_module_for_linking JITCodeLibrary.add_linking_library "
    "JITCodeLibrary.add_llvm_module JITCodeLibrary.finalize JITCPUCodegen.set_env "
    "JITCodeLibrary._final_module JITCodeLibrary._optimize_final_module "
    "JITCodeLibrary._optimize_functions JITCodeLibrary.enable_object_caching",
    "compiler": "Compiler.calltypes Compiler.compile_extra Compiler.define_pipelines "
    "Compiler.flags Compiler.library Compiler.state Compiler.targetctx Flags.nrt "
    "DefaultPassBuilder.define_nopython_pipeline",
    "compiler_machinery": "FunctionPass.run_pass PassManager.add_pass_after PassManager.finalize "
    "PassManager.passes register_pass",
    "cpu": "CPUContext.codegen",
    "ir": "Expr",
    "typed_passes": "NopythonTypeInference",
}
NOT_CACHED = "compiles anew in every process"
OWN_PACKAGES = {"pdp_policies", "pdp_gym", "pdp_eval", "pdp_training"}


def is_ours(function: object) -> bool:
    return str(function.__module__).partition(".")[0] in OWN_PACKAGES


def warn(missing: object, consequence: str) -> None:
    warnings.warn(
        f"Numba {numba.__version__} has changed ({missing}), so pdp-gym {consequence}. Results "
        "are the same. Upgrade pdp-gym, or install an earlier Numba.",
        RuntimeWarning,
        stacklevel=2,
    )


def _find(module: str, path: str) -> None:
    """Raise unless a module has `name` or `owner.name`. The name may be a field of instances."""
    owner: Any = import_module(f"numba.core.{module}")
    first, _, name = path.rpartition(".")
    owner = getattr(owner, first) if first else owner
    makers = (getattr(cls.__init__, "__code__", None) for cls in getattr(owner, "__mro__", ()))
    if not (hasattr(owner, name) or any(name in code.co_names for code in makers if code)):
        raise AttributeError(f"numba.core.{module} has no {path}")


def are_present(needs: dict[str, str], otherwise: str) -> bool:
    """Whether Numba has all these parts. If not, warn of the consequence `otherwise`."""
    try:
        for module, paths in needs.items():
            for path in paths.split():
                _find(module, path)
    except (ImportError, AttributeError) as error:
        warn(error, otherwise)
        return False
    return True


COMPILING = not numba.config.DISABLE_JIT and are_present(
    FOR_COMPILING, "runs as plain Python, which is far slower"
)
CACHING = COMPILING and are_present(FOR_CACHING, NOT_CACHED)
FRAGMENTS = COMPILING and are_present(FOR_FRAGMENTS, "takes longer to compile")
