"""Let a kernel call a slab's compiled static methods, as in `slab.tilt(constants, x)`.

Most slabs carry no data. One whose class has a `table` reaches the kernel as that array, which its
compiled methods take as their first argument.
"""

from typing import Any

from numba import types
from numba.extending import NativeValue, models, overload, overload_method, register_model, unbox

from spikeslab.compiled.classes import CLASSES, INLINED, class_type, expose
from spikeslab.compiled.jit import Compiled

METHODS = ("prepare", "tilt", "draw_tilted", "try_tilted", "draw_variance", "redraw_variance")

_SHIPPED = "spikeslab.model.gaussian", "spikeslab.model.laplace", "spikeslab.model.density"
_TABLE = types.Array(types.float64, 2, "C")


class TabledSlabType(types.Array):
    def __init__(self, name: str) -> None:
        super().__init__(_TABLE.dtype, _TABLE.ndim, _TABLE.layout, name=name)

    @property
    def key(self) -> Any:
        return self.name


register_model(TabledSlabType)(models.ArrayModel)


@unbox(TabledSlabType)
def _unbox_table(kind: Any, slab: Any, boxer: Any) -> NativeValue:
    table = boxer.pyapi.object_getattr_string(slab, "table")
    native = boxer.unbox(_TABLE, table)
    boxer.pyapi.decref(table)  # the slab keeps it alive
    return native


def slab_type(cls: type) -> types.Type:
    """The Numba type of the slabs of class `cls`."""
    plain = class_type(cls, shipped=cls.__module__ in _SHIPPED)
    return TabledSlabType(plain.name) if hasattr(cls, "table") else plain


def _forward(method: str) -> None:
    expose(method)

    @overload_method(TabledSlabType, method, **INLINED)
    def resolve_with_table(slab, *args):  # type: ignore[no-untyped-def]
        target = getattr(CLASSES[slab.name], method)
        return lambda slab, *args: target(slab, *args)


for _method in METHODS:
    _forward(_method)


def by_presence(absent: Compiled, present: Compiled) -> Compiled:
    """One helper from two: `absent` where the first argument is None, and otherwise `present`.

    Only the one that applies is compiled, so their results may differ in type.
    """

    def either(optional: Any, *args: Any) -> Any:
        raise NotImplementedError("only kernels can call this")

    @overload(either, **INLINED)
    def resolve(optional, *args):  # type: ignore[no-untyped-def]
        target = absent if optional == types.none else present
        return lambda optional, *args: target(optional, *args)

    return either
