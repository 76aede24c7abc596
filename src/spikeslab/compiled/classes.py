"""Let a kernel call the compiled static methods of an object's class.

The class becomes a Numba type that carries no data, and a kernel is compiled once for each class
that it meets. It is cached on disk only for shipped classes: a user's code can depend on helpers
and constants anywhere, which no fingerprint would cover.
"""

from typing import Any

from numba import types
from numba.extending import NativeValue, models, overload_method, register_model, unbox

from spikeslab.compiled.jit import HELPER, UNCACHED
from spikeslab.fingerprint import text_fingerprint

CLASSES: dict[str, type] = {}  # by the name of their type
INLINED: dict[str, Any] = {"jit_options": HELPER | {"forceinline": True}}


class ClassType(types.Type):
    pass


register_model(ClassType)(models.OpaqueModel)
unbox(ClassType)(lambda kind, value, boxer: NativeValue(boxer.context.get_dummy_value()))


def class_type(cls: type, shipped: bool) -> ClassType:
    """What `cls._numba_type_` must be for its objects to enter a kernel."""
    name = f"{cls.__module__}.{cls.__qualname__}"
    if shipped:
        name += f":{text_fingerprint(cls.__module__)}"
    else:  # numbered, since a notebook can define a class of one name twice
        name = f"{UNCACHED}{name}:{len(CLASSES)}"
    CLASSES[name] = cls
    return ClassType(name)


def expose(method: str) -> None:
    """Let kernels call the static method of this name."""

    @overload_method(ClassType, method, **INLINED)
    def resolve(owner, *args):  # type: ignore[no-untyped-def]  # Numba compares the signatures
        target = getattr(CLASSES[owner.name], method)
        return lambda owner, *args: target(*args)
