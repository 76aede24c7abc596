"""Matrix and vector products on arrays padded to whole lanes."""

from functools import reduce
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features
from numpy.typing import DTypeLike, NDArray

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline, intrinsic
from spikeslab.compiled.lanes import (
    WIDTH,
    aligned_zeros,
    broadcast,
    load,
    padded,
    splat,
    store,
    total,
)

# Rows of a matrix whose running sums fit in the registers. `pack` and cached kernels must agree on
# it, so it follows the processor that Numba compiles for, which names the cache, and not the host.
_CHOSEN = config.CPU_FEATURES  # type: ignore[attr-defined]
_FEATURES = get_host_cpu_features() if _CHOSEN is None else _CHOSEN
_REGISTER_BITS, _PANEL = (
    (512, 8 * WIDTH) if "+avx512f" in _FEATURES.split(",") else (256, 7 * WIDTH)
)
TOGETHER = 4  # vectors that `multiply_lower` takes
_IN_FLIGHT = 8  # independent sums that keep two multiply-add units busy


def pad(values: Array, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """An aligned copy of `values` with zeros added to its last axis."""
    out = aligned_zeros(*values.shape[:-1], padded(values.shape[-1]), dtype=dtype)
    out[..., : values.shape[-1]] = values
    return out


def pack(matrix: Array, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """`matrix` in the order that `multiply` reads it: panel by panel, column by column."""
    rows, columns = matrix.shape
    out = aligned_zeros(padded(rows) * columns, dtype=dtype)
    for top in range(0, rows, _PANEL):
        panel = pad(matrix[top : top + _PANEL].T).ravel()
        out[top * columns : top * columns + panel.size] = panel
    return out


def _emit_product(
    builder: Any, matrix: Any, vector: Any, out: Any, columns: Any, height: int, bits: int
) -> None:
    """LLVM code for one panel of `height` rows, whose numbers have `bits` bits."""
    index, element = vector.nitems.type, vector.data.type.pointee
    most = max(WIDTH, _REGISTER_BITS // bits)
    parts = {top: ir.VectorType(element, min(most, height - top)) for top in range(0, height, most)}
    # A short panel takes several columns at a time, each into sums of its own.
    stride = max(1, _IN_FLIGHT // -(-height * bits // _REGISTER_BITS))
    sums = [
        {top: cgutils.alloca_once_value(builder, part(None)) for top, part in parts.items()}
        for _ in range(stride)
    ]

    def address(start: Any, top: int) -> Any:
        return builder.bitcast(builder.gep(start, [index(top)]), parts[top].as_pointer())

    def add_column(j: Any, into: dict[int, Any]) -> None:
        which = j if columns is None else builder.load(builder.gep(columns.data, [j]))
        column = builder.gep(matrix.data, [builder.mul(which, index(height))])
        scalar = builder.load(builder.gep(vector.data, [j]))
        for top, running in into.items():
            entries = builder.load(address(column, top), align=bits // 8)
            factor = broadcast(builder, scalar, parts[top].count)
            term = builder.fmul(entries, factor, flags=("contract",))
            builder.store(builder.fadd(builder.load(running), term, flags=("contract",)), running)

    whole = builder.sub(vector.nitems, builder.urem(vector.nitems, index(stride)))
    with cgutils.for_range_slice(builder, index(0), whole, index(stride)) as (j, _):
        for k, into in enumerate(sums):
            add_column(builder.add(j, index(k)), into)
    with cgutils.for_range_slice(builder, whole, vector.nitems, index(1)) as (j, _):
        add_column(j, sums[0])
    for top in parts:
        result = reduce(builder.fadd, (builder.load(each[top]) for each in sums))
        builder.store(result, address(out.data, top), align=bits // 8)


@intrinsic
def _panel_product(typing: Any, panel: Any, vector: Any, out: Any, height: Any, some: Any) -> Any:
    """out = panel @ vector, with a loop for each height so that the sums stay in registers.

    `some` is None, or names the column that each entry of `vector` multiplies.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pairs = zip(signature.args[:3], args, strict=False)
        matrix, source, target = (context.make_array(t)(context, builder, a) for t, a in pairs)
        columns = (
            None if some == types.none else context.make_array(some)(context, builder, args[4])
        )
        done = builder.append_basic_block("done")
        cases = builder.switch(args[3], done)
        for rows in range(WIDTH, _PANEL + 1, WIDTH):
            case = builder.append_basic_block(f"height{rows}")
            cases.add_case(args[3].type(rows), case)
            builder.position_at_end(case)
            _emit_product(builder, matrix, source, target, columns, rows, out.dtype.bitwidth)
            builder.branch(done)
        builder.position_at_end(done)

    if panel.dtype == vector.dtype == out.dtype:
        return types.void(panel, vector, out, types.intp, some), generate
    return None


@helper
def multiply(packed: Array, vector: Array, out: Array) -> None:
    """out = matrix @ vector for `packed = pack(matrix)`; `out` is padded and `vector` is not.

    All three are float64, or all float32.
    """
    for top in range(0, len(out), _PANEL):
        height = min(_PANEL, len(out) - top)
        _panel_product(packed[top * len(vector) :], vector, out[top:], height, None)


@helper
def multiply_some(
    packed: Array, width: int, some: NDArray[np.intp], values: Array, out: Array
) -> None:
    """The same for a matrix of `width` columns, and a vector that has only `values`, at `some`."""
    for top in range(0, len(out), _PANEL):
        _panel_product(packed[top * width :], values, out[top:], min(_PANEL, len(out) - top), some)


def pack_lower(matrix: Array) -> Array:
    """A lower triangle in the order that `multiply_lower` reads it: eight rows at a time."""
    square = np.zeros((padded(len(matrix)),) * 2)
    square[: len(matrix), : len(matrix)] = matrix
    strips = [square[top : top + WIDTH, : top + WIDTH].T for top in range(0, len(square), WIDTH)]
    return pad(np.concatenate(strips))


@helper
def multiply_lower(packed: Array, vectors: Array, out: Array) -> None:
    """Each row of `out` = matrix @ that row of `vectors`. Both have `TOGETHER` padded rows."""
    at = 0
    for top in range(0, out.shape[1], WIDTH):
        a = b = c = d = e = f = g = h = splat(0.0)  # even columns, then odd: eight sums in flight
        for j in range(np.uint64(0), np.uint64(top + WIDTH), np.uint64(2)):
            even, odd, k = load(packed, at), load(packed, at + WIDTH), j + np.uint64(1)
            a, e = a + even * vectors[0, j], e + odd * vectors[0, k]
            b, f = b + even * vectors[1, j], f + odd * vectors[1, k]
            c, g = c + even * vectors[2, j], g + odd * vectors[2, k]
            d, h = d + even * vectors[3, j], h + odd * vectors[3, k]
            at += 2 * WIDTH
        store(out[0], top, a + e)
        store(out[1], top, b + f)
        store(out[2], top, c + g)
        store(out[3], top, d + h)


@inline
def dot(a: Array, b: Array) -> float:
    """⟨a, b⟩."""
    sums = splat(0.0)
    for i in range(0, len(a), WIDTH):
        sums += load(a, i) * load(b, i)
    return total(sums)


@inline
def add_scaled(out: Array, factor: float, values: Array) -> None:
    """out += factor·values."""
    for i in range(0, len(out), WIDTH):
        store(out, i, load(out, i) + factor * load(values, i))


@inline
def rescale(values: Array, factor: float) -> None:
    """values *= factor."""
    for i in range(0, values.size, WIDTH):
        store(values, i, factor * load(values, i))


@inline
def copy(out: Array, values: Array) -> None:
    """out[:] = values, for C-ordered arrays of any one shape."""
    for i in range(0, out.size, WIDTH):
        store(out, i, load(values, i))


@helper
def combine(out: Array, factors: Array, rows: Array) -> None:
    """out += Σ factors[k]·rows[k]. Four rows share each pass over `out`."""
    whole = len(factors) - len(factors) % 4
    for k in range(0, whole, 4):
        a, b, c, d = factors[k], factors[k + 1], factors[k + 2], factors[k + 3]
        for i in range(0, len(out), WIDTH):
            pair = load(out, i) + a * load(rows[k], i) + b * load(rows[k + 1], i)
            store(out, i, pair + c * load(rows[k + 2], i) + d * load(rows[k + 3], i))
    for k in range(whole, len(factors)):
        add_scaled(out, factors[k], rows[k])
