"""Let a kernel call a slab's compiled static methods, as in `slab.tilt(constants, x)`.

The slab's class becomes a Numba type that carries no data. A kernel is compiled once for each
class it meets. It is cached on disk only for the shipped slabs: a user's code can depend on helpers
and constants anywhere, which no fingerprint would cover.
"""

from typing import Any

from numba import types
from numba.extending import NativeValue, models, overload_method, register_model, unbox

from spikeslab.compiled.jit import UNCACHED
from spikeslab.fingerprint import text_fingerprint

METHODS = ("prepare", "tilt", "draw_tilted", "draw_variance", "redraw_variance")

_SHIPPED = ("spikeslab.model.gaussian", "spikeslab.model.laplace")
_CLASSES: dict[str, type] = {}


class SlabType(types.Type):
    pass


register_model(SlabType)(models.OpaqueModel)
unbox(SlabType)(lambda kind, value, boxer: NativeValue(boxer.context.get_dummy_value()))


def slab_type(cls: type) -> SlabType:
    """The Numba type of the slabs of class `cls`."""
    name = f"{cls.__module__}.{cls.__qualname__}"
    if cls.__module__ in _SHIPPED:
        name += f":{text_fingerprint(cls.__module__)}"
    else:  # numbered, since a notebook can define a class of one name twice
        name = f"{UNCACHED}{name}:{len(_CLASSES)}"
    _CLASSES[name] = cls
    return SlabType(name)


def _forward(method: str) -> None:
    options: dict[str, Any] = {"jit_options": {"forceinline": True, "_nrt": False}}

    @overload_method(SlabType, method, **options)
    def resolve(slab, *args):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        target = getattr(_CLASSES[slab.name], method)
        return lambda slab, *args: target(*args)


for _method in METHODS:
    _forward(_method)
