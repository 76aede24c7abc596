"""The words and colours of figures and reports. A method's and a slab's are on its class."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from spikeslab.experiments.config import GRID_KEYS
from spikeslab.experiments.plugins import is_plugin, split_options
from spikeslab.experiments.problems.designs import FAMILIES
from spikeslab.experiments.scores.catalog import score_named
from spikeslab.methods import METHODS, method_class
from spikeslab.model.prior import SLABS
from spikeslab.samplers.base import spare_colour

Looks = Mapping[str, tuple[str, str]]  # a label and a colour, by the name in a table

_plugins: Looks = {}
_drawing = False
SYMBOLS = {name: key.symbol for name, key in GRID_KEYS.items() if key.symbol}
SYMBOLS |= {"lambda0": "λ₀", "lambda1": "λ₁", "alpha": "α"}
SYMBOLS |= {"step_size": "Step size", "leapfrog_steps": "Leapfrog steps ℓ"}
_OPTION_WORDS = {
    "acceptance_test=printed": "printed test",
    "prior_weight=fixed": "fixed weight",
    "prior_weight=random": "random weight",
    "mass=identity": "unit mass",
    "mass=prior": "mass A⁻¹",
    "retry=True": "retry loop",
}
_BESIDE_R = {
    "indicator_given=tau": "",
    "search=local": "",
    "indicator_given=beta": "sweep unlike R's",
    "search=global": "search unlike R's",
}


def literal(text: str) -> str:
    """A user's text, kept from being read as a formula. To apply it twice does no harm."""
    return re.sub(r"(?<!\\)\$", r"\\$", text)


def score_label(name: str) -> str:
    return literal(score_named(name).label)


@contextmanager
def knowing(plugins: Looks, drawing: bool = False) -> Iterator[None]:
    """Use these for a user's own classes, which are never loaded merely to draw their results.

    While `drawing`, labels are `literal`.
    """
    global _plugins, _drawing
    before, (_plugins, _drawing) = (_plugins, _drawing), (plugins, drawing)
    try:
        yield
    finally:
        _plugins, _drawing = before


def _look(method: str) -> tuple[str, str]:
    if method in METHODS:
        return method_class(method).label, method_class(method).colour
    return _plugins.get(method, (method, spare_colour(method)))


def colour(method: str) -> str:
    return _look(method)[1]


def slab(text: str) -> str:
    """A slab's label, with its options."""
    name, options = split_options(text)
    own = SLABS[name].label if name in SLABS else _plugins.get(text, (name,))[0]
    return f"{own} ({options})" if options else own


def _unlike_r(options: str) -> str | None:
    """How a compiled baseline departs from the R package: "" if it does not; None for others."""
    return next((_BESIDE_R[option] for option in options.split(", ") if option in _BESIDE_R), None)


def label(method: str, variant: str = "", options: str = "", wrong_slab: bool = False) -> str:
    """A method's name, with whatever sets this use of it apart."""
    unlike = _unlike_r(options)
    name = _look(method)[0] + "†" * (unlike == "")
    own = [_OPTION_WORDS.get(each, each) for each in variant.split(", ") if each not in _BESIDE_R]
    text = ", ".join(filter(None, [name, *own, unlike, "wrong slab" * bool(wrong_slab)]))
    return literal(text) if _drawing else text


def of(row: Any) -> str:
    """The label of a row of coverage.csv."""
    return label(row.method, row.variant, row.options, row.assumed_slab != row.slab)


def in_paper(row: Any) -> bool:
    """Whether a row of coverage.csv is one of the paper's bars, or the user's own beside them."""
    return (
        is_plugin(row.method)
        or row.method in ("mala", "hmc", "pymc")
        or _unlike_r(row.options) == ""
    )


def dagger(labels: Iterable[str]) -> str:
    """The note on †, if any label has one."""
    note = "† Compiled: it follows the R package's updates, but does not centre the data as R does."
    return note * any("†" in name for name in labels)


def setting(key: str, value: Any) -> str:
    """A parameter and its value, as in "ρ = 0.3"."""
    if key == "slab":
        return f"{slab(value)} slab"
    if (key, value) == ("spike_sd", 0):
        return "Point-mass spike"
    if key == "design":
        return f"{value.capitalize()} X" if value in FAMILIES else f"X from {value}"
    if isinstance(value, str):
        return f"{SYMBOLS.get(key, key)} = {value or '–'}"
    if math.isnan(value):
        return f"{SYMBOLS.get(key, key)} = –"
    return f"{SYMBOLS.get(key, key)} = {round(value, 2) if value > 10 else value:g}"
