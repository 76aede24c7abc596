"""Matrix and vector products on arrays padded to whole lanes."""

from typing import Any

from numba import types
from numba.core import cgutils, config
from numba.core.codegen import get_host_cpu_features

from spikeslab.checks import Array
from spikeslab.compiled.jit import helper, inline, intrinsic
from spikeslab.compiled.lanes import (
    FLOATS,
    WIDTH,
    aligned_zeros,
    broadcast,
    llvm_type,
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
_PANEL = WIDTH * (8 if "+avx512f" in _FEATURES.split(",") else 4)


def pad(values: Array) -> Array:
    """An aligned copy of `values` with zeros added to its last axis."""
    out = aligned_zeros(*values.shape[:-1], padded(values.shape[-1]))
    out[..., : values.shape[-1]] = values
    return out


def pack(matrix: Array) -> Array:
    """`matrix` in the order that `multiply` reads it: panel by panel, column by column."""
    rows, columns = matrix.shape
    out = aligned_zeros(padded(rows) * columns)
    for top in range(0, rows, _PANEL):
        panel = pad(matrix[top : top + _PANEL].T).ravel()
        out[top * columns : top * columns + panel.size] = panel
    return out


@intrinsic
def _panel_product(typing: Any, panel: Any, vector: Any, out: Any, height: Any) -> Any:
    """out = panel @ vector, with a loop for each height so that the sums stay in registers."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        lanes = llvm_type(FLOATS)
        pairs = zip(signature.args[:3], args, strict=False)
        matrix, source, target = (context.make_array(t)(context, builder, a) for t, a in pairs)
        entries = builder.bitcast(matrix.data, lanes.as_pointer())
        results = builder.bitcast(target.data, lanes.as_pointer())
        index = args[3].type
        done = builder.append_basic_block("done")
        cases = builder.switch(args[3], done)
        for count in range(1, _PANEL // WIDTH + 1):
            case = builder.append_basic_block(f"height{count}")
            cases.add_case(index(count * WIDTH), case)
            builder.position_at_end(case)
            sums = [cgutils.alloca_once_value(builder, lanes(None)) for _ in range(count)]
            with cgutils.for_range(builder, source.nitems) as loop:
                factor = broadcast(builder, builder.load(builder.gep(source.data, [loop.index])))
                column = builder.gep(entries, [builder.mul(loop.index, index(count))])
                for k, running in enumerate(sums):
                    entry = builder.load(builder.gep(column, [index(k)]), align=8)
                    term = builder.fmul(entry, factor, flags=("contract",))
                    # "reassoc" lets LLVM split a short panel's sums, which hides their latency.
                    flags = ("contract", "reassoc")
                    builder.store(builder.fadd(builder.load(running), term, flags=flags), running)
            for k, running in enumerate(sums):
                builder.store(builder.load(running), builder.gep(results, [index(k)]), align=8)
            builder.branch(done)
        builder.position_at_end(done)

    return types.void(panel, vector, out, types.intp), generate


@helper
def multiply(packed: Array, vector: Array, out: Array) -> None:
    """out = matrix @ vector for `packed = pack(matrix)`; `out` is padded and `vector` is not."""
    for top in range(0, len(out), _PANEL):
        _panel_product(packed[top * len(vector) :], vector, out[top:], min(_PANEL, len(out) - top))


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
def copy(out: Array, values: Array) -> None:
    """out[:] = values, for C-ordered arrays of any one shape."""
    for i in range(0, out.size, WIDTH):
        store(out, i, load(values, i))
