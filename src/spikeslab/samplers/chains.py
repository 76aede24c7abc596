"""Run compiled chains on threads, with a progress bar and a prompt Ctrl-C."""

from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from contextlib import ExitStack
from typing import Any, TypeVar

import numpy as np
from numba import types
from numpy.typing import NDArray

from spikeslab.compiled.jit import intrinsic
from spikeslab.samplers.base import Plan
from spikeslab.samplers.progress import Progress

# One chain's link to the main thread: its count of steps, then a flag that asks it to stop.
Monitor = NDArray[np.int64]
Result = TypeVar("Result")

_GRACE = 0.2  # seconds
_MONITOR_LENGTH = 16  # keeps the chains' counters on separate cache lines


@intrinsic
def tick(typing: Any, monitor: Any, steps: Any) -> Any:
    """In a kernel: count `steps` more steps, and return True if the chain must stop."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counter = context.make_array(monitor)(context, builder, args[0]).data
        done = builder.add(builder.load(counter), context.cast(builder, args[1], steps, types.intp))
        builder.store_atomic(done, counter, "monotonic", 8)
        flag = builder.gep(counter, [context.get_constant(types.intp, 1)])
        stop = builder.load_atomic(flag, "monotonic", 8)
        return builder.icmp_signed("!=", stop, stop.type(0))

    return types.boolean(monitor, steps), generate


def stopped(monitor: Monitor) -> bool:
    """Outside a kernel: whether the chain must stop."""
    return bool(monitor[1])


def run_chains(
    chain: Callable[[int, np.random.Generator, Monitor], Result],
    plan: Plan,
    progress: Progress | None = None,
) -> list[Result]:
    """Call `chain(index, generator, monitor)` once per chain and return the results in order.

    The chain's kernel calls `tick(monitor, 1)` for each of the plan's steps, and returns early
    when that is true. After an early return the result is discarded. A run of several stages
    passes each the same `progress`.
    """
    monitors = np.zeros((plan.chains, _MONITOR_LENGTH), dtype=np.int64)
    pool, jobs = ThreadPoolExecutor(min(plan.threads, plan.chains)), []
    with ExitStack() as stack:
        progress = progress or stack.enter_context(Progress(plan))
        before = progress.done
        progress.resume()
        try:
            jobs = [pool.submit(chain, c, plan.generator(c), m) for c, m in enumerate(monitors)]
            while True:
                finished, running = wait(jobs, timeout=0.1, return_when=FIRST_EXCEPTION)
                for job in finished:
                    job.result()
                progress.reach(before + int(monitors[:, 0].sum()))
                if not running:
                    return [job.result() for job in jobs]
        finally:
            monitors[:, 1] = 1
            pool.shutdown(wait=False, cancel_futures=True)
            # A chain that is still being compiled sees the flag only later, and then ends itself.
            wait([job for job in jobs if job.running()], timeout=_GRACE)
