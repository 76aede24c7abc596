"""Slice sampling in one dimension, by stepping out and shrinking (Neal, 2003)."""

from collections.abc import Callable
from typing import Any

from spikeslab.compiled.jit import Compiled, helper
from spikeslab.compiled.stream import Stream, exponential, uniform


def slice_sampler(log_density: Callable[[float, Any], float]) -> Compiled:
    """Turn `log_density(t, given)` into a compiled `step(t, given, stream)`, with unit width."""
    height = helper(log_density)

    def step(t: float, given: Any, stream: Stream) -> float:
        level = height(t, given) - exponential(stream)
        left = t - uniform(stream)
        right = left + 1
        while height(left, given) > level:
            left -= 1
        while height(right, given) > level:
            right += 1
        while right - left > 1e-12:
            trial = left + (right - left) * uniform(stream)
            if height(trial, given) > level:
                return trial
            left, right = (trial, right) if trial < t else (left, trial)
        return t

    step.__qualname__ += log_density.__name__  # it names the compiled symbol
    return helper(step)
