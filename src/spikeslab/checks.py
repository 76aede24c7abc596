"""Argument checks. Each error names the argument."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

from spikeslab.machine import available_memory

Array = NDArray[np.float64]


def number(name: str, value: object) -> float:
    """`value` as a finite float."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number; got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite; got {value}")
    return float(value)


def positive(name: str, value: object) -> float:
    """`value` as a finite float above zero."""
    checked = number(name, value)
    if checked <= 0:
        raise ValueError(f"{name} must be positive; got {value}")
    return checked


def fraction(name: str, value: object) -> float:
    """`value` as a float strictly between 0 and 1."""
    checked = number(name, value)
    if not 0 < checked < 1:
        raise ValueError(f"{name} must be in (0, 1); got {value}")
    return checked


def count(name: str, value: object, least: int = 1) -> int:
    """`value` as an integer of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer; got {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}; got {value}")
    return int(value)


def flag(name: str, value: object) -> bool:
    """`value` as a bool; truthy stand-ins such as "no" are refused."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}")
    return bool(value)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """`value`, which must be one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}; got {value!r}")
    return value


def array(name: str, value: object, ndim: int) -> Array:
    """`value` as a finite, non-empty, C-ordered float64 array with `ndim` axes."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked values")
    try:
        raw = np.asarray(value)
        if raw.dtype.kind not in "biufO":
            raise TypeError(f"its type is {raw.dtype}")
        checked = np.asarray(raw, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise TypeError(f"{name} must be a dense array of real numbers: {error}") from None
    if checked.ndim != ndim or checked.size == 0:
        raise ValueError(f"{name} must be a non-empty {ndim}-D array; got shape {checked.shape}")
    finite = np.isfinite(checked)
    if not finite.all():
        first = ", ".join(map(str, np.unravel_index(finite.argmin(), checked.shape)))
        raise ValueError(f"{name} has NaN or infinite values, the first at {name}[{first}]")
    return checked


def fits_in_memory(what: str, size: float, remedy: str) -> None:
    """Refuse at once to allocate `size` bytes that this computer does not have."""
    if size < 1e7:  # not worth the look-up
        return
    limit = available_memory()
    if size > limit:
        raise MemoryError(
            f"{what} would need {size / 1e9:,.1f} GB and {limit / 1e9:,.1f} GB is available; "
            f"{remedy}"
        )
