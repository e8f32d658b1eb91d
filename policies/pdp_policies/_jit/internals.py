"""The parts of Numba that we lean on and that it does not promise to keep.

Where one has moved, the same code runs by a plainer path, with the same results and a warning.
"""

import warnings
from importlib import import_module
from typing import Any

import numba

# By module of `numba.core`. All else that we use comes from `numba.extending` and `numba.types`.
FOR_COMPILING = {
    "callconv": "CPUCallConv.get_function_type CPUCallConv.return_user_exc RETCODE_NONE RETCODE_OK",
    "cgutils": "alloca_once_value for_range_slice gep_inbounds unpack_tuple _StructProxy._getvalue",
    "compiler": "CompileResult.fndesc CompileResult.library CompileResult.signature",
    "codegen": "JITCodeLibrary.get_pointer_to_function",
    "cpu": "CPUContext.call_conv CPUContext.enable_nrt CPUContext.get_constant CPUContext.nrt "
    "CPUContext.get_getattr CPUContext.get_value_type CPUContext.make_array CPUTargetOptions._nrt "
    "CPUTargetOptions.forceinline CPUTargetOptions.no_cfunc_wrapper "
    "CPUTargetOptions.no_cpython_wrapper CPUContext.data_model_manager "
    "CPUContext.get_abi_sizeof CPUContext.get_arg_packer CPUContext.get_returned_value",
    "datamodel.models": "ArrayModel.get ArrayModel.get_field_position",
    "datamodel.packer": "ArgPacker.as_arguments",
    "dispatcher": "Dispatcher._numba_type_ Dispatcher.compile Dispatcher.overloads",
    "extending": "infer_getattr lower_getattr lower_getattr_generic",
    "funcdesc": "FunctionDescriptor.llvm_func_name",
    "imputils": "impl_ret_borrowed",
    "pythonapi": "PythonAPI.numba_array_adaptor",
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
    "cgutils": "pack_array",
    "codegen": "JITCodeLibrary._get_module_for_linking JITCodeLibrary.add_linking_library "
    "JITCodeLibrary.add_llvm_module JITCodeLibrary.finalize JITCPUCodegen.set_env "
    "JITCodeLibrary._final_module JITCodeLibrary._optimize_final_module "
    "JITCodeLibrary._optimize_functions JITCodeLibrary.enable_object_caching",
    "compiler": "Compiler.compile_extra Compiler.define_pipelines Compiler.flags Compiler.func_id "
    "Compiler.func_ir Compiler.library Compiler.state Compiler.targetctx Compiler.typingctx "
    "Flags.nrt DefaultPassBuilder.define_nopython_pipeline",
    "compiler_machinery": "PassManager.finalize PassManager.passes register_pass",
    "cpu": "CPUContext.add_linking_libs CPUContext.cast CPUContext.codegen "
    "CPUContext.declare_function CPUContext.get_function CPUContext.typing_context "
    "CPUContext.unpack_value",
    "funcdesc": "FunctionDescriptor.calltypes",
    "ir": "Assign FreeVar Global Scope.make_temp SetAttr",
    "lowering": "Lower._blk_local_varmap Lower._singly_assigned_vars Lower.alloca "
    "Lower.fold_call_args Lower.getvar Lower.loadvar Lower.lower_assign Lower.lower_binop "
    "Lower.lower_block Lower.lower_call Lower.lower_expr Lower.lower_getitem Lower.lower_inst "
    "Lower.pre_block Lower.storevar",
    "typed_passes": "AnnotateTypes NativeLowering.lowering_class NoPythonBackend "
    "NopythonTypeInference.run_pass",
    "types": "Function.get_call_type Function.typing_key",
    "typing.context": "Context.resolve_function_type Context.resolve_getattr "
    "Context.resolve_value_type",
    "untyped_passes": "FixupArgs GenericRewrites InlineInlinables RewriteDynamicRaises "
    "TranslateByteCode",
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
    if hasattr(owner, name):
        return
    methods = (one for cls in getattr(owner, "__mro__", ()) for one in vars(cls).values())
    if not any(name in one.__code__.co_names for one in methods if hasattr(one, "__code__")):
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
