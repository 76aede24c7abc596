"""Let a kernel call a slab's compiled static methods, as in `slab.tilt(constants, x)`.

The slab's class becomes a Numba type that carries no data. A kernel is compiled, and cached on
disk, once for each class it meets.
"""

import hashlib
import marshal
from typing import Any

from numba import types
from numba.extending import NativeValue, models, overload_method, register_model, unbox

METHODS = ("prepare", "tilt", "draw_tilted", "draw_variance", "redraw_variance")

_CLASSES: dict[str, type] = {}


class SlabType(types.Type):
    pass


register_model(SlabType)(models.OpaqueModel)
unbox(SlabType)(lambda kind, value, boxer: NativeValue(boxer.context.get_dummy_value()))


def slab_type(cls: type) -> SlabType:
    """The Numba type of the slabs of class `cls`."""
    name = f"{cls.__module__}.{cls.__qualname__}"
    if not name.startswith("spikeslab."):
        # The cache's fingerprint covers only this package, so a user's code goes in the name.
        code = [getattr(cls, method).__code__ for method in METHODS]
        name += hashlib.sha256(marshal.dumps(code, 2)).hexdigest()[:16]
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
