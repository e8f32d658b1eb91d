"""The passes that compile our own code. Users' functions get Numba's, unchanged."""

from typing import Any

from numba import types
from numba.core import compiler, compiler_machinery, ir, typed_passes

from pdp_policies._jit.internals import is_ours

# These serve list comprehensions, array expressions and reference counts, so a function that
# creates no array compiles sooner without them.
_FOR_ALLOCATING = ("InlineClosureLikes", "NopythonRewrites", "IRLegalization")


@compiler_machinery.register_pass(mutates_CFG=False, analysis_only=False)
class _Unsigned(compiler_machinery.FunctionPass):
    """A computed index into records never counts from the end.

    Numba allows for that at every access, which is a large part of the work in following links.
    Literal indices and arrays of numbers keep Python's rule.
    """

    _name = "pdp_unsigned_indices"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for expression, signature in list(state.calltypes.items()):
            if isinstance(expression, ir.Expr) and expression.op == "getitem":
                array, index = signature.args
                if index == types.intp and isinstance(getattr(array, "dtype", None), types.Record):
                    del state.calltypes[expression]
                    state.calltypes[expression] = signature.return_type(array, types.uintp)
        return True


class OwnPipeline(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.is_ours = is_ours(function)
        return super().compile_extra(function)

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        if self.is_ours:
            passes.add_pass_after(_Unsigned, typed_passes.NopythonTypeInference)
            if not self.state.flags.nrt:
                passes.passes = [p for p in passes.passes if p[0].__name__ not in _FOR_ALLOCATING]
            passes.finalize()
        return [passes]
