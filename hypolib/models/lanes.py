"""A numba type that holds one float32 for each of 64 rows, so that kernels work on that many rows at once.

Arithmetic on lanes becomes the processor's vector instructions, whatever their width, and running sums stay
in registers. numba's own loop vectoriser promises neither. Lanes mix with numbers under +, -, * and /.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.polynomial import Chebyshev, Polynomial

from hypolib.compiled import compiled

WIDTH = 64
LOG2_E = float(np.log2(np.e))

_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_EXP2 = tuple(Chebyshev.interpolate(np.exp2, 5, domain=(-0.5, 0.5)).convert(kind=Polynomial).coef)
_ROUNDER = 1.5 * 2**23  # added to a small float32, it leaves the nearest integer in the lowest bits

intrinsic: Any = extending.intrinsic  # its type hints count the context, which callers do not pass


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors, with each number copied into every lane."""

    def vector(value: Any, kind: Any) -> Any:
        if kind == _LANES:
            return value
        number = context.cast(builder, value, kind, types.float32)
        first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INTEGERS(None))

    return [vector(value, kind) for value, kind in zip(values, signature.args, strict=True)]


def _define(operation: Any, instruction: str) -> None:
    def result_type(left: Any, right: Any) -> Any:
        return _LANES if _LANES in (left, right) else None

    def generate(*call: Any) -> Any:
        # "contract" fuses a product with a sum. Full fastmath would cancel _ROUNDER away.
        return getattr(call[1], instruction)(*_vectors(*call), flags=("contract",))

    type_callable(operation)(lambda context: result_type)
    for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *operands)(generate)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _chooser(comparison: str) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = _vectors(context, builder, signature, values)
        return builder.select(builder.fcmp_ordered(comparison, left, right), left, right)

    return intrinsic(lambda context, left, right: (_LANES(left, right), generate))


maximum, minimum = _chooser(">"), _chooser("<")


@intrinsic
def spread(context: Any, number: Any) -> Any:
    """Lanes that all hold `number`."""
    return _LANES(number), lambda *call: _vectors(*call)[0]


def _is_table(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float32, 2, "C")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.gep(builder.bitcast(data, _FLOATS.as_pointer()), [values[1]])


@intrinsic
def load(context: Any, table: Any, row: Any) -> Any:
    """A row of a C-ordered float32 table with WIDTH columns. The row number is not checked."""

    def generate(*call: Any) -> Any:
        return call[1].load(_address(*call), align=4)

    return (_LANES(table, types.intp), generate) if _is_table(table) else None


@intrinsic
def store(context: Any, table: Any, row: Any, lanes: Any) -> Any:
    """Write a row that `load` can read."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(table, types.intp, _LANES), generate) if _is_table(table) else None


@intrinsic
def _add_to_exponent(context: Any, lanes: Any, rounded: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits, power = (builder.bitcast(value, _INTEGERS) for value in values)
        return builder.bitcast(builder.add(bits, builder.shl(power, _INTEGERS([23] * WIDTH))), _FLOATS)

    return _LANES(_LANES, _LANES), generate


@njit(inline="always")
def exp2(x: Any) -> Any:
    """2**x to about 3e-7 of its value. The caller keeps x within ±125."""
    rounded = x + _ROUNDER
    f = x - (rounded - _ROUNDER)
    c0, c1, c2, c3, c4, c5 = _EXP2
    return _add_to_exponent(c0 + f * (c1 + f * (c2 + f * (c3 + f * (c4 + f * c5)))), rounded)


@njit(inline="always")
def tanh(x: Any) -> Any:
    """The hyperbolic tangent, to about 3e-7."""
    return 1 - 2 / (1 + exp2(minimum(maximum(x * (2 * LOG2_E), -30), 30)))


@compiled()
def table(rows: int) -> np.ndarray:
    """An empty table for `load` and `store` that starts on a 64-byte cache line."""
    memory = np.empty((rows + 1) * WIDTH, np.float32)
    skip = -np.intp(memory.ctypes.data) % 64 // 4
    return memory[skip : skip + rows * WIDTH].reshape(rows, WIDTH)
