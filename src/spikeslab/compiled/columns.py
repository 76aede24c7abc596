"""Columns of a matrix, read where they lie and in their own numeric type.

The loops over a column are compiled for each numeric type that is met, and kernels call them by
address. So one compiled kernel serves every kind of input.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.numpy_support import as_dtype

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline, intrinsic, kernel
from spikeslab.compiled.lanes import WIDTH, broadcast, load, splat, total

# A column has COUNT entries, STRIDE bytes apart from ADDRESS on. If it is sparse, ROWS is the
# address of their int32 row numbers; otherwise it is 0. A Gram matrix's has its INDEX too.
ADDRESS, STRIDE, COUNT, ROWS, INDEX = range(5)
SHIFT, SCALE, SQUARE, OVERLAP = range(4)

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(64)
_FUSE, _REORDER = ("contract",), ("contract", "reassoc")
_SUMS = 4  # running sums, enough to hide the latency of a multiply-add


class Columns(NamedTuple):
    """Column j is x_j = (I − QQᵀ)·√w·u_j, where u_j = (stored_j − shift_j)·scale_j."""

    loops: tuple[int, ...]  # from `loops_for`
    places: Indices  # a row per column: ADDRESS, STRIDE, COUNT, ROWS
    numbers: Array  # a row per column: SHIFT, SCALE, ‖x_j‖², and from OVERLAP on Qᵀ√w·u_j
    weights: Array  # w, padded with zeros; empty if every row has weight 1


class Residual(NamedTuple):
    """The vector (I − QQᵀ)·√w·rows. Leaving both undone keeps sparse updates sparse."""

    rows: Array
    along: Array  # Qᵀ√w·rows


def _as_floats(builder: Any, address: Any, dtype: np.dtype[Any], lanes: bool) -> Any:
    """LLVM code that reads one number, or a vector of them, as float64."""
    floats = {4: ir.FloatType(), 8: _DOUBLE}
    stored = floats[dtype.itemsize] if dtype.kind == "f" else ir.IntType(8 * dtype.itemsize)
    wanted = ir.VectorType(_DOUBLE, WIDTH) if lanes else _DOUBLE
    stored = ir.VectorType(stored, WIDTH) if lanes else stored
    value = builder.load(builder.inttoptr(address, stored.as_pointer()), align=1)
    convert = {"i": builder.sitofp, "u": builder.uitofp, "f": builder.fpext}[dtype.kind]
    return value if stored == wanted else convert(value, wanted)


def _at(builder: Any, array: Any, row: Any, like: Any) -> Any:
    """A pointer to one number of `array`, or to a vector of them, as `like` is."""
    return builder.bitcast(builder.gep(array, [row]), like.type.as_pointer())


def _each_entry(builder: Any, dtype: Any, place: Any, visit: Callable[..., None]) -> None:
    """LLVM code that calls `visit(entries, their first row, index of a running sum)`.

    Adjacent entries go by vectors, and any others one at a time under the index None.
    """
    address, stride, count, sparse = (
        builder.load(builder.gep(place, [_INDEX(i)])) for i in (ADDRESS, STRIDE, COUNT, ROWS)
    )
    dense = builder.icmp_signed("==", sparse, _INDEX(0))
    adjacent = builder.and_(dense, builder.icmp_signed("==", stride, _INDEX(dtype.itemsize)))
    start = _INDEX(0)
    for vectors in (_SUMS, 1):
        stop = builder.select(adjacent, builder.and_(count, _INDEX(-vectors * WIDTH)), _INDEX(0))
        with cgutils.for_range_slice(builder, start, stop, _INDEX(vectors * WIDTH)) as (i, _):
            for k in range(vectors):
                row = builder.add(i, _INDEX(k * WIDTH))
                at = builder.add(address, builder.mul(row, _INDEX(dtype.itemsize)))
                visit(_as_floats(builder, at, dtype, True), row, k)
        start = stop
    with cgutils.for_range_slice(builder, start, count, _INDEX(1)) as (i, _):
        row = cgutils.alloca_once_value(builder, i)
        with builder.if_then(builder.not_(dense)):
            listed = builder.gep(builder.inttoptr(sparse, ir.IntType(32).as_pointer()), [i])
            builder.store(builder.sext(builder.load(listed), _INDEX), row)
        entry = _as_floats(builder, builder.add(address, builder.mul(i, stride)), dtype, False)
        visit(entry, builder.load(row), None)


def _sum_body(
    power: int, builder: Any, dtype: Any, place: Any, shift: Any, factor: Any, *arrays: Any
) -> Any:
    """factor·Σ (entry − shift)^power, each term times the `arrays` at its row."""
    zeros = dict.fromkeys(range(_SUMS), ir.VectorType(_DOUBLE, WIDTH)(None)) | {None: _DOUBLE(0)}
    sums = {k: cgutils.alloca_once_value(builder, zero) for k, zero in zeros.items()}

    def visit(entries: Any, row: Any, k: int | None) -> None:
        term = centred = builder.fsub(entries, shift if k is None else broadcast(builder, shift))
        others = [builder.load(_at(builder, array, row, entries), align=8) for array in arrays]
        for other in [centred] * (power - 1) + others:
            term = builder.fmul(term, other, flags=_FUSE)
        builder.store(builder.fadd(builder.load(sums[k]), term, flags=_FUSE), sums[k])

    _each_entry(builder, dtype, place, visit)
    result, vector = builder.load(sums[None]), builder.load(sums[0])
    for k in range(1, _SUMS):
        vector = builder.fadd(vector, builder.load(sums[k]), flags=_REORDER)
    for lane in range(WIDTH):
        result = builder.fadd(result, builder.extract_element(vector, _INDEX(lane)), flags=_REORDER)
    return builder.fmul(result, factor)


def _add_body(builder: Any, dtype: Any, place: Any, shift: Any, factor: Any, rows: Any) -> Any:
    def visit(entries: Any, row: Any, k: int | None) -> None:
        a, b = (x if k is None else broadcast(builder, x) for x in (shift, factor))
        term = builder.fmul(builder.fsub(entries, a), b, flags=_FUSE)
        target = _at(builder, rows, row, entries)
        added = builder.fadd(builder.load(target, align=8), term, flags=_FUSE)
        builder.store(added, target, align=8)

    _each_entry(builder, dtype, place, visit)
    return factor


def _pick_body(builder: Any, dtype: Any, place: Any, shift: Any, factor: Any, rows: Any) -> Any:
    return builder.load(builder.gep(rows, [builder.load(builder.gep(place, [_INDEX(INDEX)]))]))


# Each loop's body, and how many arrays it takes after the column's place, a shift and a factor.
_DOT, _WEIGHTED_DOT, _SQUARE, _ADD, _PICK = range(5)
_LOOPS: list[tuple[Callable[..., Any], int]] = [
    *((partial(_sum_body, power), arrays) for power, arrays in ((1, 1), (1, 2), (2, 1))),
    (_add_body, 1),
    (_pick_body, 1),
]


def _loop_type(arrays: int) -> ir.FunctionType:
    pointers = [_DOUBLE.as_pointer()] * arrays
    return ir.FunctionType(_DOUBLE, [_INDEX.as_pointer(), _DOUBLE, _DOUBLE, *pointers])


@intrinsic
def _addresses(typing: Any, like: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, _: Any) -> Any:
        addresses = []
        for number, (body, arrays) in enumerate(_LOOPS):
            loop = ir.Function(builder.module, _loop_type(arrays), f"column_loop{number}")
            loop.linkage = "internal"
            inside = ir.IRBuilder(loop.append_basic_block())
            inside.ret(body(inside, as_dtype(like.dtype), *loop.args))
            addresses.append(builder.ptrtoint(loop, _INDEX))
        return context.make_tuple(builder, signature.return_type, addresses)

    return types.UniTuple(types.int64, len(_LOOPS))(like), generate


@kernel(_nrt=False)
def loops_for(like: Array) -> tuple[int, ...]:
    """The addresses, in this process, of the loops over numbers of the type of `like`."""
    return _addresses(like)


def for_gram(loops: tuple[int, ...]) -> tuple[int, ...]:
    """The loops for a residual that holds its own inner product with each column."""
    return tuple(loops[_PICK if k == _DOT else k] for k in range(len(loops)))


@intrinsic
def _call(typing: Any, loop: Any, place: Any, shift: Any, factor: Any, arrays: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        def data(array: Any, value: Any) -> Any:
            return context.make_array(array)(context, builder, value).data

        values = [data(place, args[1]), args[2], args[3]]
        values += map(data, arrays, cgutils.unpack_tuple(builder, args[4]))
        return builder.call(builder.inttoptr(args[0], _loop_type(len(arrays)).as_pointer()), values)

    return types.float64(types.int64, place, types.float64, types.float64, arrays), generate


@helper(fastmath={"reassoc", "contract"})
def sum_of_products(a: Array, b: Array) -> float:
    """Over the length of b, which need not be padded."""
    value = 0.0
    for i in range(len(b)):
        value += a[i] * b[i]
    return value


@inline
def project(columns: Columns, j: int, residual: Residual) -> float:
    """⟨x_j, residual⟩."""
    loops, place, numbers = columns.loops, columns.places[j], columns.numbers[j]
    if len(columns.weights):
        both = residual.rows, columns.weights
        value = _call(loops[_WEIGHTED_DOT], place, numbers[SHIFT], numbers[SCALE], both)
    else:
        value = _call(loops[_DOT], place, numbers[SHIFT], numbers[SCALE], (residual.rows,))
    if len(residual.along):
        value -= sum_of_products(numbers[OVERLAP:], residual.along)
    return value


@inline
def add_column(columns: Columns, j: int, factor: float, residual: Residual) -> None:
    """residual += factor·x_j."""
    place, numbers = columns.places[j], columns.numbers[j]
    _call(columns.loops[_ADD], place, numbers[SHIFT], factor * numbers[SCALE], (residual.rows,))
    for i in range(len(residual.along)):
        residual.along[i] += factor * numbers[OVERLAP + i]


@helper
def measure(columns: Columns, j: int, weights: Array, basis: Array) -> None:
    """Fill in column j's overlap and squared length. `basis` has a row Q/√w for each of Q's.

    `weights` are the columns' own, or ones.
    """
    place, numbers = columns.places[j], columns.numbers[j]
    square = _call(columns.loops[_SQUARE], place, numbers[SHIFT], numbers[SCALE] ** 2, (weights,))
    for i in range(len(basis)):
        numbers[OVERLAP + i] = project(columns, j, Residual(basis[i], numbers[:0]))
        square -= numbers[OVERLAP + i] ** 2
    numbers[SQUARE] = max(square, 0.0)


@inline
def inner(weights: Array, a: Array, b: Array) -> float:
    """Σ w·a·b, for padded vectors. Empty weights count as ones."""
    sums = splat(0.0)
    for i in range(0, len(a), WIDTH):
        sums += (load(a, i) * load(weights, i) if len(weights) else load(a, i)) * load(b, i)
    return total(sums)
