"""Call one kernel from another by its address, so that it is compiled once for all its callers.

Numba would copy it into each of them, and optimise it again there.
"""

from typing import Any

import numba
from numba import types
from numba.core import cgutils

from spikeslab.compiled.jit import Compiled, intrinsic


def address_of(function: Compiled, *args: Any) -> int:
    """Where, in this process, a `kernel` is for arguments of the types of these."""
    dispatcher: Any = function
    dispatcher.compile(signature := tuple(map(numba.typeof, args)))
    compiled = dispatcher.overloads[signature]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


@intrinsic
def call_at(typing: Any, address: Any, args: Any) -> Any:
    """Call a kernel that returns nothing. The tuple `args` must have just the types it was for."""

    def generate(context: Any, builder: Any, _: Any, given: Any) -> None:
        kind = context.call_conv.get_function_type(types.none, tuple(args))
        function = builder.inttoptr(given[0], kind.as_pointer())
        values = cgutils.unpack_tuple(builder, given[1])
        context.call_conv.call_function(builder, function, types.none, tuple(args), values)

    return types.void(types.int64, args), generate
