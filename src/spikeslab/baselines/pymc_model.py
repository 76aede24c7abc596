"""The PyMC model behind the method `pymc`. Importing this module imports PyMC."""

from functools import cache
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key

from spikeslab.baselines.quantile import log_density
from spikeslab.checks import Array
from spikeslab.compiled.lanes import padded
from spikeslab.fingerprint import fingerprint


def _evaluate(z: Array, table: Array, moments: Array) -> tuple[Array, Array]:
    work = np.empty(4 * moments.shape[1])
    return np.array(log_density(z, table, moments, work)), work[: len(z)]


class LogDensity(Op):
    """log p(z) + log p(y | θ(z)) and its gradient in z, as one node.

    The same graph in elementary operations takes several times longer to compile and to run.
    """

    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, inputs, [pt.dscalar(), inputs[0].type()])

    def perform(self, node: Apply, inputs: Any, output_storage: Any) -> None:
        output_storage[0][0], output_storage[1][0] = _evaluate(*inputs)

    def pullback(self, inputs: Any, outputs: Any, output_grads: Any) -> list[Any]:
        if not isinstance(output_grads[1].type, DisconnectedType):
            raise NotImplementedError("LogDensity has no second derivative")
        data = [grad_not_implemented(self, k, inputs[k]) for k in (1, 2)]
        return [output_grads[0] * outputs[1], *data]

    L_op = pullback  # its name under PyMC 5


@register_funcify_and_cache_key(LogDensity)
def _for_numba(op: LogDensity, **_: Any) -> tuple[Any, str]:
    return numba_njit(_evaluate), fingerprint(__name__)


def build(d: int) -> pm.Model:
    """z ~ N(0, I) and the likelihood of θ(z). The data come from `quantile`."""
    with pm.Model(check_bounds=False) as model:
        table = pm.Data("table", np.zeros(1))
        moments = pm.Data("moments", np.zeros((d + 1, padded(d))))
        z = pm.Flat("z", shape=d)
        pm.Potential("density", LogDensity().make_node(z, table, moments).outputs[0])
    return model


@cache
def compiled(d: int) -> Any:
    """The model compiled for nutpie, once per process. Give it data through `with_data`."""
    # The density goes through Numba. These flags keep the C compiler out of the initial point.
    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE", floatX="float64"):
        return nutpie.compile_pymc_model(build(d))
