"""Columns of a matrix, read where they lie and in their own numeric type.

The type is a number known at run time, so one compiled kernel serves every kind of input.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.compiled.jit import inline, intrinsic
from spikeslab.compiled.lanes import WIDTH, broadcast

TYPES = tuple(map(np.dtype, ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8")))
# A column has COUNT entries, STRIDE bytes apart from ADDRESS on. If it is sparse, ROWS is the
# address of their int32 row numbers; otherwise it is 0.
ADDRESS, STRIDE, COUNT, ROWS = range(4)
SHIFT, SCALE, SQUARE, OVERLAP = range(4)

_DOUBLE, _INDEX = ir.DoubleType(), ir.IntType(64)
_FUSE, _REORDER = ("contract",), ("contract", "reassoc")
_SUMS = 4  # running sums, enough to hide the latency of a multiply-add


class Columns(NamedTuple):
    """Column j is x_j = (I − QQᵀ)·u_j, where u_j = (stored_j − shift_j)·scale_j."""

    kind: int  # an index into TYPES
    places: NDArray[np.int64]  # a row per column: ADDRESS, STRIDE, COUNT, ROWS
    numbers: Array  # a row per column: SHIFT, SCALE, ‖x_j‖², and from OVERLAP on Qᵀu_j


class Residual(NamedTuple):
    """The vector (I − QQᵀ)·rows. Leaving the projection undone keeps sparse updates sparse."""

    rows: Array
    along: Array  # Qᵀ·rows


def _as_floats(builder: Any, address: Any, dtype: np.dtype[Any], lanes: bool) -> Any:
    """LLVM code that reads one number, or a vector of them, as float64."""
    floats = {4: ir.FloatType(), 8: _DOUBLE}
    stored = floats[dtype.itemsize] if dtype.kind == "f" else ir.IntType(8 * dtype.itemsize)
    wanted = ir.VectorType(_DOUBLE, WIDTH) if lanes else _DOUBLE
    stored = ir.VectorType(stored, WIDTH) if lanes else stored
    value = builder.load(builder.inttoptr(address, stored.as_pointer()), align=1)
    convert = {"i": builder.sitofp, "u": builder.uitofp, "f": builder.fpext}[dtype.kind]
    return value if stored == wanted else convert(value, wanted)


def _each_entry(builder: Any, kind: Any, place: Any, rows: Any, visit: Callable[..., None]) -> None:
    """LLVM code that calls `visit(entries, pointer to their rows, index of a running sum)`.

    Adjacent entries go by vectors, and any others one at a time under the index None.
    """
    address, stride, count, sparse = (
        builder.load(builder.gep(place, [_INDEX(i)])) for i in (ADDRESS, STRIDE, COUNT, ROWS)
    )
    dense, done = builder.icmp_signed("==", sparse, _INDEX(0)), builder.append_basic_block("done")
    cases = builder.switch(kind, done)
    for number, dtype in enumerate(TYPES):
        cases.add_case(_INDEX(number), case := builder.append_basic_block(dtype.name))
        builder.position_at_end(case)
        adjacent = builder.and_(dense, builder.icmp_signed("==", stride, _INDEX(dtype.itemsize)))
        start = _INDEX(0)
        for vectors in (_SUMS, 1):
            whole = builder.and_(count, _INDEX(-vectors * WIDTH))
            stop = builder.select(adjacent, whole, _INDEX(0))
            with cgutils.for_range_slice(builder, start, stop, _INDEX(vectors * WIDTH)) as (i, _):
                for k in range(vectors):
                    row = builder.add(i, _INDEX(k * WIDTH))
                    at = builder.add(address, builder.mul(row, _INDEX(dtype.itemsize)))
                    entries = _as_floats(builder, at, dtype, True)
                    target = builder.bitcast(builder.gep(rows, [row]), entries.type.as_pointer())
                    visit(entries, target, k)
            start = stop
        with cgutils.for_range_slice(builder, start, count, _INDEX(1)) as (i, _):
            row = cgutils.alloca_once_value(builder, i)
            with builder.if_then(builder.not_(dense)):
                listed = builder.gep(builder.inttoptr(sparse, ir.IntType(32).as_pointer()), [i])
                builder.store(builder.sext(builder.load(listed), _INDEX), row)
            entry = _as_floats(builder, builder.add(address, builder.mul(i, stride)), dtype, False)
            visit(entry, builder.gep(rows, [builder.load(row)]), None)
        builder.branch(done)
    builder.position_at_end(done)


def _dot_body(builder: Any, kind: Any, place: Any, rows: Any, shift: Any, factor: Any) -> Any:
    zeros = dict.fromkeys(range(_SUMS), ir.VectorType(_DOUBLE, WIDTH)(None)) | {None: _DOUBLE(0)}
    sums = {k: cgutils.alloca_once_value(builder, zero) for k, zero in zeros.items()}

    def visit(entries: Any, target: Any, k: int | None) -> None:
        centred = builder.fsub(entries, shift if k is None else broadcast(builder, shift))
        term = builder.fmul(centred, builder.load(target, align=8), flags=_FUSE)
        builder.store(builder.fadd(builder.load(sums[k]), term, flags=_FUSE), sums[k])

    _each_entry(builder, kind, place, rows, visit)
    result, vector = builder.load(sums[None]), builder.load(sums[0])
    for k in range(1, _SUMS):
        vector = builder.fadd(vector, builder.load(sums[k]), flags=_REORDER)
    for lane in range(WIDTH):
        result = builder.fadd(result, builder.extract_element(vector, _INDEX(lane)), flags=_REORDER)
    return builder.fmul(result, factor)


def _add_body(builder: Any, kind: Any, place: Any, rows: Any, shift: Any, factor: Any) -> Any:
    def visit(entries: Any, target: Any, k: int | None) -> None:
        a, b = (x if k is None else broadcast(builder, x) for x in (shift, factor))
        term = builder.fmul(builder.fsub(entries, a), b, flags=_FUSE)
        total = builder.fadd(builder.load(target, align=8), term, flags=_FUSE)
        builder.store(total, target, align=8)

    _each_entry(builder, kind, place, rows, visit)
    return factor


def _routine(body: Callable[..., Any]) -> Callable[..., Any]:
    """An intrinsic that calls `body`, which is compiled once however often it is called."""

    def typer(typing: Any, kind: Any, place: Any, rows: Any, shift: Any, factor: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
            values = list(args)
            for i, array in ((1, place), (2, rows)):
                values[i] = context.make_array(array)(context, builder, args[i]).data
            signature = ir.FunctionType(_DOUBLE, [value.type for value in values])
            name = f"spikeslab{body.__name__}"
            function = cgutils.get_or_insert_function(builder.module, signature, name)
            if function.is_declaration:
                function.linkage = "linkonce_odr"
                function.attributes.add("noinline")
                inner = ir.IRBuilder(function.append_basic_block())
                inner.ret(body(inner, *function.args))
            return builder.call(function, values)

        return types.float64(types.int64, place, rows, types.float64, types.float64), generate

    return intrinsic(typer)


_dot, _add = _routine(_dot_body), _routine(_add_body)


@inline
def project(columns: Columns, j: int, residual: Residual) -> float:
    """⟨x_j, residual⟩."""
    numbers = columns.numbers[j]
    value = _dot(columns.kind, columns.places[j], residual.rows, numbers[SHIFT], numbers[SCALE])
    for i in range(len(residual.along)):
        value -= numbers[OVERLAP + i] * residual.along[i]
    return value


@inline
def add_column(columns: Columns, j: int, factor: float, residual: Residual) -> None:
    """residual += factor·x_j."""
    numbers = columns.numbers[j]
    _add(columns.kind, columns.places[j], residual.rows, numbers[SHIFT], factor * numbers[SCALE])
    for i in range(len(residual.along)):
        residual.along[i] += factor * numbers[OVERLAP + i]
