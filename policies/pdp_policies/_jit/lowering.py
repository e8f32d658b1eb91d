"""Short ways from Numba's IR to LLVM's, for what our own functions do most.

Numba's general ways give several times as much text, which LLVM must then read and remove.
"""

import operator
from typing import Any

import numba
from llvmlite import ir as llvm
from numba import types
from numba.core import cgutils, ir, lowering

from pdp_policies._jit.emitting import array_at, call, stack_room
from pdp_policies._jit.records import LEVELS

_WORD, _CODE = llvm.IntType(64), llvm.IntType(32)
_NUMBERS = (types.float64, types.int64)
_PARTS = ("data", "shape")
LEVEL = "pdp_level"
_operations: dict[Any, Any] = {}


def is_plain_extreme(function: Any, given: Any) -> bool:
    """Whether a call is `min` or `max` of two numbers. Numba would compile a function for it."""
    is_extreme = isinstance(function, types.Function) and function.typing_key in (min, max)
    return is_extreme and len(given) == 2 and all(types.unliteral(k) in _NUMBERS for k in given)


class PlainLower(lowering.Lower):
    """For a function that counts no references."""

    def lower_block(self, block: Any) -> None:
        self.pre_block(block)
        for statement in block.body:
            self.loc = statement.loc
            if isinstance(statement, ir.Assign):
                name = statement.target.name
                self.storevar(self.lower_assign(self.typeof(name), statement), name)
            elif not (isinstance(statement, ir.SetAttr) and self._set_field(statement)):
                self.lower_inst(statement)

    def storevar(self, value: Any, name: str, argidx: Any = None) -> None:
        if name in self._singly_assigned_vars:
            self._blk_local_varmap[name] = value
        else:
            self.builder.store(value, self.getvar(name))

    def alloca(self, name: str, kind: Any) -> Any:
        return stack_room(self.builder, self.context.get_value_type(kind))

    def _value(self, variable: Any, kind: Any) -> Any:
        value = self.loadvar(variable.name)
        return self.context.cast(self.builder, value, self.typeof(variable.name), kind)

    def _field(self, record: Any, name: str) -> tuple[Any, Any]:
        """The type and the address of a number in a record; None for any other attribute."""
        owner = self.typeof(record.name)
        if not isinstance(owner, types.Record) or owner.typeof(name) not in _NUMBERS:
            return None, None
        kind, start = owner.typeof(name), self.loadvar(record.name)
        at = self.builder.gep(start, [_CODE(0), _CODE(owner.offset(name))], inbounds=True)
        return kind, self.builder.bitcast(at, self.context.get_value_type(kind).as_pointer())

    def _named(self, access: Any, record: Any, name: str) -> Any:
        """Tell LLVM that fields of other names lie elsewhere, so that it need not read them again
        after a write. That is not so for records of floats, which `record_at` lays over arrays."""
        owner, note = self.typeof(record.name), self.module.add_metadata
        if any(owner.typeof(field) != types.float64 for field in owner.fields):
            own = note([name, note(["fields"]), _WORD(0)])
            access.set_metadata("tbaa", note([own, own, _WORD(0)]))
        return access

    def _set_field(self, statement: Any) -> bool:
        kind, address = self._field(statement.target, statement.attr)
        if kind:
            store = self.builder.store(self._value(statement.value, kind), address)
            self._named(store, statement.target, statement.attr)
        return bool(kind)

    def _unless_left_out(self, value: Any, record: Any, name: str) -> Any:
        """0, in a build below the field's level. That is known once a whole is put together."""
        level = LEVELS.get(tuple(self.typeof(record.name).fields), {}).get(name)
        if not level:
            return value
        built = self.module.globals.get(LEVEL) or llvm.GlobalVariable(self.module, _CODE, LEVEL)
        is_left_out = self.builder.icmp_signed("<", self.builder.load(built), _CODE(int(level)))
        return self.builder.select(is_left_out, value.type(0), value)

    def lower_expr(self, result: Any, expression: Any) -> Any:
        if expression.op == "getattr":
            kind, address = self._field(expression.value, expression.attr)
            if kind:
                value = self._named(self.builder.load(address), expression.value, expression.attr)
                value = self._unless_left_out(value, expression.value, expression.attr)
                return self.context.cast(self.builder, value, kind, result)
        return super().lower_expr(result, expression)

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        if operation is operator.pow:  # a constant exponent has a way of its own
            return super().lower_binop(result, expression, operation)
        signature, context = self.fndesc.calltypes[expression], self.context
        if (operation, signature) not in _operations:
            function = context.typing_context.resolve_value_type(operation)
            found = function.get_call_type(context.typing_context, signature.args, {})
            _operations[operation, signature] = function, found
        sides = list(map(self._value, (expression.lhs, expression.rhs), signature.args))
        value = context.get_function(*_operations[operation, signature])(self.builder, sides)
        return context.cast(self.builder, value, signature.return_type, result)

    def lower_getitem(
        self, result: Any, expression: Any, array: Any, index: Any, signature: Any
    ) -> Any:
        """A computed index into records or to a row never counts from the end. Allowing for that
        would be a large part of the work in following links. Other indices keep Python's rule."""
        (kind, index_kind), context, builder = signature.args, self.context, self.builder
        is_plain = isinstance(kind, types.Array) and kind.ndim <= 2 and kind.layout == "C"
        if numba.config.BOUNDSCHECK or not is_plain or index_kind != types.intp:
            return super().lower_getitem(result, expression, array, index, signature)
        whole, at = self.loadvar(array.name), self._value(index, types.intp)
        data, shape = (context.data_model_manager[kind].get(builder, whole, n) for n in _PARTS)
        is_number = kind.ndim == 1 and not isinstance(kind.dtype, types.Record)
        if is_number or expression.op != "getitem":
            from_end = builder.add(at, builder.extract_value(shape, 0))
            at = builder.select(builder.icmp_signed("<", at, _WORD(0)), from_end, at)
        if kind.ndim == 1:
            value = context.unpack_value(
                builder, kind.dtype, builder.gep(data, [at], inbounds=True)
            )
        else:
            width = builder.extract_value(shape, 1)
            row = builder.gep(data, [builder.mul(at, width)]), cgutils.pack_array(builder, [width])
            value = array_at(context, builder, signature.return_type, *row)
        return context.cast(builder, value, signature.return_type, result)

    def lower_call(self, result: Any, expression: Any) -> Any:
        function, signature = self.typeof(expression.func.name), self.fndesc.calltypes[expression]
        is_extreme = is_plain_extreme(function, [self.typeof(one.name) for one in expression.args])
        if not (is_extreme or isinstance(function, types.Dispatcher)):
            return super().lower_call(result, expression)
        spelt = expression.args, expression.vararg, expression.kws
        given = self.fold_call_args(function, signature, *spelt)
        context, builder = self.context, self.builder
        if is_extreme:
            is_float = signature.return_type == types.float64
            compare = builder.fcmp_ordered if is_float else builder.icmp_signed
            beats = compare("<" if function.typing_key is min else ">", given[1], given[0])
            value = builder.select(beats, given[1], given[0])
        else:
            compiled = function.dispatcher.overloads[signature.args]
            context.add_linking_libs([compiled.library])
            callee = context.declare_function(self.module, compiled.fndesc)
            value = call(context, builder, callee, signature, given)
        return self.context.cast(builder, value, signature.return_type, result)
