"""The parts of Numba that we lean on and that it does not promise to keep.

Where one has moved, the same code runs by a plainer path, with the same results and a warning.
"""

import operator
import warnings
from importlib import import_module

import numba

_FOR_COMPILING = {
    "callconv": "CPUCallConv.call_function CPUCallConv.get_function_type "
    "CPUCallConv.return_status_propagate CPUCallConv.return_user_exc",
    "cgutils": "alloca_once_value gep_inbounds gep if_unlikely intp_t is_null",
    "codegen": "JITCodeLibrary.get_pointer_to_function",
    "cpu": "CPUContext.make_array CPUTargetOptions._nrt CPUTargetOptions.forceinline "
    "CPUTargetOptions.no_cfunc_wrapper CPUTargetOptions.no_cpython_wrapper",
    "datamodel.models": "ArrayModel PrimitiveModel",
    "extending": "infer_getattr lower_getattr lower_getattr_generic",
    "imputils": "impl_ret_borrowed",
    "types": "BaseTuple.from_types Dispatcher ExternalFunction IntEnumMember",
    "typing.templates": "AttributeTemplate make_concrete_template",
}
_FOR_CACHING = {
    "codegen": "JITCPUCodegen.magic_tuple JITCodeLibrary.has_dynamic_globals",
    "compiler": "CompileResult._rebuild CompileResult._reduce",
    "runtime": "rtsys.initialize",
    "serialize": "dumps",
    "sigutils": "normalize_signature",
}
_FOR_FRAGMENTS = {
    "codegen": "JITCodeLibrary._optimize_functions JITCodeLibrary._get_module_for_linking "
    "JITCodeLibrary.codegen JITCodeLibrary.finalize JITCPUCodegen.set_env "
    "JITCodeLibrary._optimize_final_module JITCPUCodegen._pass_builder",
    "compiler": "Compiler.compile_extra DefaultPassBuilder.define_nopython_pipeline Flags.nrt",
    "compiler_machinery": "FunctionPass PassManager.add_pass_after register_pass",
    "typed_passes": "NopythonTypeInference",
    "typing.templates": "Signature.replace",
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


def _present(needs: dict[str, str], otherwise: str) -> bool:
    try:
        for module, names in needs.items():
            operator.attrgetter(*names.split())(import_module(f"numba.core.{module}"))
    except (ImportError, AttributeError) as error:
        warn(error, otherwise)
        return False
    return True


COMPILING = not numba.config.DISABLE_JIT and _present(
    _FOR_COMPILING, "runs as plain Python, which is far slower"
)
CACHING = COMPILING and _present(_FOR_CACHING, NOT_CACHED)
FRAGMENTS = COMPILING and _present(_FOR_FRAGMENTS, "takes longer to compile")
