"""The factors that rewritten kernels read as they run, so that no mutant needs compiling."""

import functools
from typing import Any

import llvmlite.binding
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic

MOST_ASSIGNMENTS = 1024  # in one module


class Factors:
    """A factor for each assignment of a module.

    Compiled code finds the arrays by a linker's symbol and not by an address, so Numba can keep it
    in its cache.

    Attributes:
        values: the factors, by slot.
        reached: 1 for each assignment that has given anything but zero since this was cleared.
        compiled: `multiply`, for compiled functions.
    """

    def __init__(self, module: str) -> None:
        self._symbol = f"mutation.{module}"
        self._table = np.zeros((MOST_ASSIGNMENTS, 2))
        self.values = self._table[:, 0]
        self.reached = self._table[:, 1]
        self.values[:] = 1.0
        llvmlite.binding.add_symbol(self._symbol, self._table.ctypes.data)

        def multiply(typing_context: Any, value: Any, slot: Any) -> Any:
            return value(value, types.intp), self._emit

        self.compiled = intrinsic(multiply)

    def multiply(self, value: Any, slot: int) -> Any:
        """Return a value with each float in it multiplied by a slot's factor."""
        if isinstance(value, tuple | list) and not hasattr(value, "_fields"):
            return type(value)(self.multiply(part, slot) for part in value)
        is_array = isinstance(value, np.ndarray) and value.dtype.kind in "fc"
        if not (is_array or isinstance(value, float | complex)):
            return value
        if np.any(value):
            self.reached[slot] = 1.0
        return value if self.values[slot] == 1.0 else value * float(self.values[slot])

    def _emit(self, context: Any, builder: ir.IRBuilder, signature: Any, arguments: Any) -> Any:
        """Write `multiply` in LLVM's instructions."""
        value, slot = arguments
        table = builder.module.globals.get(self._symbol)
        if table is None:
            shape = ir.ArrayType(ir.ArrayType(ir.DoubleType(), 2), MOST_ASSIGNMENTS)
            table = ir.GlobalVariable(builder.module, shape, self._symbol)
        factor = builder.load(cgutils.gep(builder, table, 0, slot, 0))
        reached = cgutils.gep(builder, table, 0, slot, 1)

        def multiplied(part: Any, kind: Any) -> Any:
            if kind == types.float64:
                is_nonzero = builder.fcmp_unordered("!=", part, part.type(0.0))
                mark = builder.select(is_nonzero, part.type(1.0), builder.load(reached))
                builder.store(mark, reached)
                return builder.fmul(part, factor)
            if kind == types.complex128:
                kind = types.UniTuple(types.float64, 2)
            if isinstance(kind, types.BaseTuple):
                for index, inner_kind in enumerate(kind):
                    inner = multiplied(builder.extract_value(part, index), inner_kind)
                    part = builder.insert_value(part, inner, index)
            return part

        kind = signature.return_type
        return impl_ret_borrowed(context, builder, kind, multiplied(value, kind))


@functools.cache
def factors_of(module: str) -> Factors:
    return Factors(module)
