"""Let a kernel call a slab's compiled static methods, as in `slab.tilt(constants, x)`.

The slab's class becomes a Numba type, and a kernel is compiled once for each class that it meets.
It is cached on disk only for the shipped slabs: a user's code can depend on helpers and constants
anywhere, which no fingerprint would cover.

Most slabs carry no data. One whose class has a `table` reaches the kernel as that array, which its
compiled methods take as their first argument.
"""

from typing import Any

from numba import types
from numba.extending import NativeValue, models, overload, overload_method, register_model, unbox

from spikeslab.compiled.jit import UNCACHED, Compiled
from spikeslab.compiled.linking import HelperCompiler
from spikeslab.fingerprint import text_fingerprint

METHODS = ("prepare", "tilt", "draw_tilted", "draw_variance", "redraw_variance")

_SHIPPED = "spikeslab.model.gaussian", "spikeslab.model.laplace", "spikeslab.model.density"
_CLASSES: dict[str, type] = {}
_INLINED: dict[str, Any] = {
    "jit_options": {
        "forceinline": True,
        "_nrt": False,
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "pipeline_class": HelperCompiler,
    }
}
_TABLE = types.Array(types.float64, 2, "C")


class SlabType(types.Type):
    pass


class TabledSlabType(types.Array):
    def __init__(self, name: str) -> None:
        super().__init__(_TABLE.dtype, _TABLE.ndim, _TABLE.layout, name=name)

    @property
    def key(self) -> Any:
        return self.name


register_model(SlabType)(models.OpaqueModel)
register_model(TabledSlabType)(models.ArrayModel)
unbox(SlabType)(lambda kind, value, boxer: NativeValue(boxer.context.get_dummy_value()))


@unbox(TabledSlabType)
def _unbox_table(kind: Any, slab: Any, boxer: Any) -> NativeValue:
    table = boxer.pyapi.object_getattr_string(slab, "table")
    native = boxer.unbox(_TABLE, table)
    boxer.pyapi.decref(table)  # the slab keeps it alive
    return native


def slab_type(cls: type) -> types.Type:
    """The Numba type of the slabs of class `cls`."""
    name = f"{cls.__module__}.{cls.__qualname__}"
    if cls.__module__ in _SHIPPED:
        name += f":{text_fingerprint(cls.__module__)}"
    else:  # numbered, since a notebook can define a class of one name twice
        name = f"{UNCACHED}{name}:{len(_CLASSES)}"
    _CLASSES[name] = cls
    return TabledSlabType(name) if hasattr(cls, "table") else SlabType(name)


def _forward(method: str) -> None:
    @overload_method(SlabType, method, **_INLINED)
    def resolve(slab, *args):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        target = getattr(_CLASSES[slab.name], method)
        return lambda slab, *args: target(*args)

    @overload_method(TabledSlabType, method, **_INLINED)
    def resolve_with_table(slab, *args):  # type: ignore[no-untyped-def]
        target = getattr(_CLASSES[slab.name], method)
        return lambda slab, *args: target(slab, *args)


for _method in METHODS:
    _forward(_method)


def by_presence(absent: Compiled, present: Compiled) -> Compiled:
    """One helper from two: `absent` where the first argument is None, and otherwise `present`.

    Only the one that applies is compiled, so their results may differ in type.
    """

    def either(optional: Any, *args: Any) -> Any:
        raise NotImplementedError("only kernels can call this")

    @overload(either, **_INLINED)
    def resolve(optional, *args):  # type: ignore[no-untyped-def]
        target = absent if optional == types.none else present
        return lambda optional, *args: target(optional, *args)

    return either
