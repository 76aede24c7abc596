"""Vectors of eight numbers as Numba values, with the usual operators.

LLVM maps them to whatever registers the processor has. Writing them out, instead of relying on
the loop vectoriser, keeps a 50-coordinate step free of remainder loops and alias checks.
Numbers are float64, or float32 ("singles") where five digits are enough. Singles stay so beside
plain numbers, and are widened wherever they meet float64 lanes or a function of those.
Everything here but `padded` and `aligned_zeros` works only inside compiled code.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from spikeslab.compiled.jit import intrinsic

WIDTH = 8
Lanes = Any  # the annotation of such a value


class LanesType(types.Type):
    def __init__(self, element: str) -> None:
        self.element = element
        super().__init__(name=f"lanes[{element}]")

    def unify(self, context: Any, other: Any) -> Any:
        return FLOATS if {self, other} == {FLOATS, SINGLES} else None


_ELEMENT = {
    "float": ir.DoubleType(),
    "single": ir.FloatType(),
    "bits": ir.IntType(64),
    "mask": ir.IntType(1),
}
FLOATS, SINGLES, BITS, MASK = map(LanesType, _ELEMENT)
_SCALAR = {FLOATS: types.float64, SINGLES: types.float32, BITS: types.uint64}
_FUSE = ("contract",)  # a * b + c becomes one instruction; nothing is reordered


def llvm_type(kind: LanesType) -> ir.VectorType:
    return ir.VectorType(_ELEMENT[kind.element], WIDTH)


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, llvm_type(kind))


def padded(size: int) -> int:
    """`size` rounded up to whole vectors."""
    return -(-size // WIDTH) * WIDTH


def aligned_zeros(*shape: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, dtype=np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def broadcast(builder: Any, scalar: Any, width: int = WIDTH) -> Any:
    """LLVM code that copies a scalar to every lane."""
    empty = ir.VectorType(scalar.type, width)(ir.Undefined)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), width)(None))


@lower_cast(LanesType, LanesType)
def _change_precision(context: Any, builder: Any, given: Any, kind: Any, value: Any) -> Any:
    change = {(SINGLES, FLOATS): builder.fpext, (FLOATS, SINGLES): builder.fptrunc}[given, kind]
    return change(value, llvm_type(kind))


def _widen(context: Any, builder: Any, value: Any, given: Any, kind: LanesType) -> Any:
    if isinstance(given, LanesType):
        return context.cast(builder, value, given, kind)
    return broadcast(builder, context.cast(builder, value, given, _SCALAR[kind]))


def _common(*given: Any) -> LanesType | None:
    """The lanes in which values of these types meet, if any do."""
    kinds = {kind for kind in given if not isinstance(kind, types.Number)}
    if kinds == {FLOATS, SINGLES}:
        return FLOATS
    return kinds.pop() if len(kinds) == 1 and kinds <= {*_SCALAR, MASK} else None


def _binary(functions: list[Any], emit: Callable[..., Any], result: Any = None) -> None:
    """Define a two-argument operator; a plain number on either side fills every lane."""

    def typer(a: Any, b: Any) -> Any:
        kind = _common(a, b)
        return kind and (result or kind)

    def lower(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = _common(*signature.args)
        assert kind is not None
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, v, given, kind) for v, given in pairs))

    for function in functions:
        type_callable(function)(lambda context: typer)
        for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
            lower_builtin(function, *pair)(lower)


def _unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda a: a if a in (FLOATS, SINGLES) else None)
    lower_builtin(function, LanesType)(lambda context, builder, _, args: emit(builder, *args))


def _llvm_intrinsic(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        signature = ir.FunctionType(value.type, [value.type])
        full_name = f"llvm.{name}.v{WIDTH}{value.type.element.intrinsic_name}"
        function = cgutils.get_or_insert_function(builder.module, signature, full_name)
        return builder.call(function, [value])

    return emit


def _add(builder: Any, a: Any, b: Any) -> Any:
    return builder.add(a, b) if a.type == llvm_type(BITS) else builder.fadd(a, b, flags=_FUSE)


_binary([operator.add, operator.iadd], _add)
_binary([operator.sub, operator.isub], lambda ll, a, b: ll.fsub(a, b, flags=_FUSE))
_binary([operator.mul, operator.imul], lambda ll, a, b: ll.fmul(a, b, flags=_FUSE))
_binary([operator.truediv], lambda ll, a, b: ll.fdiv(a, b))
_binary([operator.lt], lambda ll, a, b: ll.fcmp_ordered("<", a, b), MASK)
_binary([operator.gt], lambda ll, a, b: ll.fcmp_ordered(">", a, b), MASK)
_binary([operator.and_], lambda ll, a, b: ll.and_(a, b))
_binary([operator.or_], lambda ll, a, b: ll.or_(a, b))
_binary([operator.xor, operator.ixor], lambda ll, a, b: ll.xor(a, b))
_binary([operator.lshift], lambda ll, a, b: ll.shl(a, b))
_binary([operator.rshift], lambda ll, a, b: ll.lshr(a, b))
_unary(operator.neg, lambda ll, a: ll.fneg(a))
_unary(abs, _llvm_intrinsic("fabs"))
_unary(math.sqrt, _llvm_intrinsic("sqrt"))


def _address(context: Any, builder: Any, array: Any, value: Any, index: Any) -> Any:
    start = builder.gep(context.make_array(array)(context, builder, value).data, [index])
    return builder.bitcast(start, llvm_type(_kind_of(array)).as_pointer())


def _kind_of(array: Any) -> LanesType:
    if array.layout != "C":
        raise TypeError("lanes need a C-ordered array")
    return {scalar: kind for kind, scalar in _SCALAR.items()}[array.dtype]


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`array.flat[index : index + WIDTH]`, unchecked."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args)
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return _kind_of(array)(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """`array.flat[index : index + WIDTH] = value` in the array's precision, unchecked."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        address = _address(context, builder, array, *args[:2])
        builder.store(args[2], address, align=array.dtype.bitwidth // 8)

    return types.void(array, types.intp, _kind_of(array)), generate


@intrinsic
def load_like(typing: Any, array: Any, template: Any, entry: Any) -> Any:
    """The start of `array` as a tuple: as long as `template`, of floats or lanes as `entry` is."""
    kind = types.UniTuple(FLOATS if entry == FLOATS else types.float64, len(template))

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(data, context.get_value_type(kind).as_pointer())
        return builder.load(address, align=8)

    return kind(array, template, entry), generate


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """`value` in every lane."""
    return FLOATS(types.float64), lambda context, builder, _, args: broadcast(builder, args[0])


@intrinsic
def first(typing: Any, value: Any) -> Any:
    """The first lane."""
    zero = ir.IntType(32)(0)
    return types.float64(FLOATS), lambda context, ll, _, args: ll.extract_element(args[0], zero)


@intrinsic
def lane(typing: Any, value: Any, index: Any) -> Any:
    """One lane. A plain number stands for itself in every lane."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.extract_element(_widen(context, builder, args[0], value, FLOATS), args[1])

    return types.float64(value, types.intp), generate


@intrinsic
def with_lane(typing: Any, value: Any, index: Any, number: Any) -> Any:
    """`value` with one lane replaced."""
    signature = FLOATS(FLOATS, types.intp, types.float64)
    return signature, lambda context, ll, _, args: ll.insert_element(args[0], args[2], args[1])


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        sums, index = args[0], ir.IntType(32)
        for distance in (4, 2, 1):
            partner = ir.VectorType(index, WIDTH)([lane ^ distance for lane in range(WIDTH)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partner))
        return builder.extract_element(sums, index(0))

    return types.float64(FLOATS), generate


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where `mask` holds and `no` in the others; either may be a number."""
    kind = _common(yes, no) or FLOATS

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        left = _widen(context, builder, args[1], yes, kind)
        return builder.select(args[0], left, _widen(context, builder, args[2], no, kind))

    return kind(MASK, yes, no), generate


@intrinsic
def reinterpret(typing: Any, value: Any) -> Any:
    """Floats as their bits, or bits as floats."""
    given, other = (BITS, FLOATS) if value == BITS else (FLOATS, BITS)
    return other(given), lambda context, ll, _, args: ll.bitcast(args[0], llvm_type(other))


@intrinsic
def by_precision(typing: Any, x: Any, for_floats: Any, for_singles: Any) -> Any:
    """One of two constants, as the type of `x` says."""
    chosen = 1 + (x == SINGLES)
    signature = (x, types.unliteral(for_floats), types.unliteral(for_singles))
    return signature[chosen](*signature), lambda context, builder, _, args: args[chosen]


@intrinsic
def add_to_exponent(typing: Any, value: Any, shifted: Any) -> Any:
    """value·2ᵏ, where the integer k is in the lowest bits of `shifted`."""
    width, mantissa = (32, 23) if value == SINGLES else (64, 52)
    words = ir.VectorType(ir.IntType(width), WIDTH)

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        bits, k = (builder.bitcast(arg, words) for arg in args)
        scaled = builder.add(bits, builder.shl(k, words([mantissa] * WIDTH)))
        return builder.bitcast(scaled, args[0].type)

    return value(value, value), generate


@intrinsic
def bitmask(typing: Any, mask: Any) -> Any:
    """An integer whose bit i is lane i of `mask`."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(MASK), generate


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """The position of the lowest set bit of a nonzero integer."""
    return types.int64(types.int64), lambda context, ll, _, args: ll.cttz(args[0], cgutils.true_bit)


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Σ coefficients[k]·xᵏ by Estrin's scheme, whose products do not wait for one another."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        power = args[0]
        numbers = cgutils.unpack_tuple(builder, args[1])
        terms = [_widen(context, builder, c, types.float64, x) for c in numbers]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            merged = [_add(builder, a, builder.fmul(b, power, flags=_FUSE)) for a, b in pairs]
            terms = merged + terms[2 * len(merged) :]
            power = builder.fmul(power, power)
        return terms[0]

    return x(x, coefficients), generate
