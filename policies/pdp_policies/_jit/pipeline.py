"""The passes that compile our own functions that create no array. All others get Numba's."""

from typing import Any

from numba import types
from numba.core import compiler, compiler_machinery, ir, typed_passes

from pdp_policies._jit.internals import is_ours
from pdp_policies._jit.lowering import PlainLower, is_plain_extreme

# Numba's other passes serve closures, array expressions, reference counts, and variables that
# change their type.
_NEEDED = (
    "TranslateByteCode FixupArgs GenericRewrites RewriteDynamicRaises InlineInlinables "
    "NopythonTypeInference AnnotateTypes NativeLowering NoPythonBackend"
)
_answers: dict[Any, Any] = {}


class _Remembering:
    """Numba's typing, with a memory. It would try all its rules anew for each `+` in each round."""

    def __init__(self, typing: Any) -> None:
        self._typing = typing

    def resolve_function_type(self, function: Any, given: Any, keywords: Any) -> Any:
        if is_plain_extreme(function, given):
            kind = types.float64 if types.float64 in given else types.int64
            return kind(kind, kind)
        if isinstance(function, types.Dispatcher):  # or it is compiled again for each constant
            given = tuple(map(types.unliteral, given))
        key = function, *given, *keywords.items()
        if not _answers.get(key):
            _answers[key] = self._typing.resolve_function_type(function, given, keywords)
        return _answers[key]

    def resolve_getattr(self, kind: Any, name: str) -> Any:
        if not _answers.get((kind, name)):
            _answers[kind, name] = self._typing.resolve_getattr(kind, name)
        return _answers[kind, name]

    def __getattr__(self, name: str) -> Any:
        return getattr(self._typing, name)


def _copy_globals(block: Any) -> None:
    """A variable that is set to a global could hold no other value. So set it to a copy."""
    for at, statement in reversed(list(enumerate(block.body))):
        value = getattr(statement, "value", None)
        if isinstance(value, ir.Global | ir.FreeVar) and "load_global" not in statement.target.name:
            statement.value = block.scope.make_temp(statement.loc)
            block.body.insert(at, ir.Assign(value, statement.value, statement.loc))


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Typing(typed_passes.NopythonTypeInference):
    _name = "pdp_typing"

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            _copy_globals(block)
        typing, state.typingctx = state.typingctx, _Remembering(state.typingctx)
        changed, state.typingctx = super().run_pass(state), typing
        return changed


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    _name, lowering_class = "pdp_lowering", PlainLower


class OwnPipeline(compiler.Compiler):
    def is_plain(self, function: Any) -> bool:
        return is_ours(function) and not self.state.flags.nrt

    def define_pipelines(self) -> list[Any]:
        passes = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        if self.is_plain(self.state.func_id.func):
            own = {"NopythonTypeInference": _Typing, "NativeLowering": _Lowering}
            passes.passes = [
                (own.get(step.__name__, step), label)
                for step, label in passes.passes
                if step.__name__ in _NEEDED.split()
            ]
            passes.finalize()
        return [passes]
