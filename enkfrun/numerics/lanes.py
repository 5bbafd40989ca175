"""Eight doubles as one value inside kernels, with +, −, × and ÷.

Loops over 10 members or 40 variables are too short for the compiler's own vectorizer. LLVM maps
this type onto whatever the processor has: one AVX-512 register, two AVX2 or four NEON registers.
`load` and `store` check no bounds; the `_part` forms touch only the first `count` elements.
"""

import operator
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
Lanes = Any
FITS_A_REGISTER = bool(binding.get_host_cpu_features().get("avx512f"))

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INT32 = ir.IntType(32)
_ALIGNMENT = ir.Constant(_INT32, 8)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_LANES = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT32, WIDTH), order))


def _repeat(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INT32(0)), [0] * WIDTH)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    return _repeat(builder, context.cast(builder, value, kind, types.float64))


def _call(builder: Any, name: str, returns: Any, *args: Any) -> Any:
    signature = ir.FunctionType(returns, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), args)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address of array[index], where those are the first two arguments."""
    array_type, index_type = signature.args[:2]
    if isinstance(index_type, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True))
    else:
        pairs = [(args[1], index_type)]
    index = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    array = context.make_array(array_type)(context, builder, args[0])
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


def _first(builder: Any, count: Any) -> Any:
    positions = ir.Constant(ir.VectorType(count.type, WIDTH), list(range(WIDTH)))
    return builder.icmp_signed("<", positions, _repeat(builder, count))


def _holds_rows(array: Any) -> bool:
    return array.dtype == types.float64 and array.layout == "C"


@intrinsic
def allocate(_: Any, rows: Any, columns: Any) -> Any:
    """An uninitialized matrix whose address is a multiple of a vector's size."""
    kind = types.float64[:, ::1]

    def emit(context: Any, builder: Any, signature: Any, shape: Any) -> Any:
        item = shape[0].type(8)
        strides = [builder.mul(shape[1], item), item]
        size = builder.mul(shape[0], strides[0])
        memory = context.nrt.meminfo_alloc_aligned(builder, size, 8 * WIDTH)
        matrix = context.make_array(kind)(context, builder)
        data = builder.bitcast(context.nrt.meminfo_data(builder, memory), matrix.data.type)
        layout = {"shape": shape, "strides": strides, "itemsize": item}
        context.populate_array(matrix, data=data, meminfo=memory, **layout)
        return matrix._getvalue()

    return kind(types.intp, types.intp), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8, typ=_VECTOR)

    return (_LANES(array, index), emit) if _holds_rows(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return (types.void(array, index, _LANES), emit) if _holds_rows(array) else None


@intrinsic
def load_part(_: Any, array: Any, index: Any, count: Any) -> Any:
    """Lanes from `count` on are zero."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address, mask = _address(context, builder, signature, args), _first(builder, args[2])
        zeros = ir.Constant(_VECTOR, None)
        return _call(
            builder, "llvm.masked.load.v8f64.p0", _VECTOR, address, _ALIGNMENT, mask, zeros
        )

    return (_LANES(array, index, types.intp), emit) if _holds_rows(array) else None


@intrinsic
def store_part(_: Any, array: Any, index: Any, value: Any, count: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address, mask = _address(context, builder, signature, args), _first(builder, args[3])
        name = "llvm.masked.store.v8f64.p0"
        _call(builder, name, ir.VoidType(), args[2], address, _ALIGNMENT, mask)

    return (types.void(array, index, _LANES, types.intp), emit) if _holds_rows(array) else None


@intrinsic
def fill(_: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _LANES(types.float64), lambda _, builder, __, args: _repeat(builder, args[0])


@intrinsic
def lane(_: Any, vector: Any, position: Any) -> Any:
    signature = types.float64(_LANES, types.intp)
    return signature, lambda _, builder, __, args: builder.extract_element(*args)


@intrinsic
def look_up(_: Any, table: Any, positions: Any) -> Any:
    """table[int(position)] in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(table)(context, builder, args[0]).data
        indices, found = builder.fptosi(args[1], ir.VectorType(_INT32, WIDTH)), args[1]
        for i in map(_INT32, range(WIDTH)):
            value = builder.load(builder.gep(data, [builder.extract_element(indices, i)]))
            found = builder.insert_element(found, value, i)
        return found

    return (_LANES(table, _LANES), emit) if _holds_rows(table) else None


@intrinsic
def reverse(_: Any, vector: Any) -> Any:
    order = list(range(WIDTH))[::-1]
    return _LANES(_LANES), lambda _, builder, __, args: _shuffle(builder, args[0], order)


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of the lanes, always added in the same order."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for stride in (4, 2, 1):
            sums = builder.fadd(sums, _shuffle(builder, sums, [i ^ stride for i in range(WIDTH)]))
        return builder.extract_element(sums, _INT32(0))

    return types.float64(_LANES), emit


def _unary(name: str) -> Any:
    def typer(_: Any, vector: Any) -> Any:
        return _LANES(_LANES), lambda _, builder, __, args: _call(builder, name, _VECTOR, *args)

    return intrinsic(typer)


def _on_vectors(combine: Any) -> Any:
    """An operation on two vectors, either of which may be given as a number."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return combine(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return emit


def _binary(combine: Any) -> Any:
    return intrinsic(lambda _, left, right: (_LANES(left, right), _on_vectors(combine)))


def _define_operator(name: str, *operators: Any) -> None:
    emit = _on_vectors(lambda builder, a, b: getattr(builder, name)(a, b, flags=["contract"]))
    for each in operators:
        type_callable(each)(lambda _: lambda a, b: _LANES if _LANES in (a, b) else None)
        for pair in ((_LANES, _LANES), (_LANES, types.Number), (types.Number, _LANES)):
            lower_builtin(each, *pair)(emit)


root = _unary("llvm.sqrt.v8f64")
magnitude = _unary("llvm.fabs.v8f64")
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv)
