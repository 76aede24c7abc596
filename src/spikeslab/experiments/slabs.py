"""A slab as text: a shipped name, or a user's class with any options, as in "my.py:Power(k=4)"."""

import ast
from functools import cache
from typing import Any

from spikeslab.experiments.plugins import is_plugin, load_class, plugin_fingerprint
from spikeslab.model.prior import SLABS, SpikeSlab
from spikeslab.model.slab import Slab


def slab_text(name: str, options: dict[str, Any]) -> str:
    given = ", ".join(f"{key}={value!r}" for key, value in options.items())
    return f"{name}({given})" if options else name


def split_slab(text: str) -> tuple[str, str]:
    """The class's name, and the options between the brackets."""
    start = text.find("(", text.find(":"))
    return (text[:start], text[start + 1 : -1]) if is_plugin(text) and start > 0 else (text, "")


def slab_class(text: str) -> type[Slab]:
    return load_class(split_slab(text)[0], Slab) if is_plugin(text) else SLABS[text]  # type: ignore[type-abstract]


@cache
def _slab(cls: type[Slab], options: str, sd: float) -> Slab:
    if not options:
        return cls.with_sd(sd)
    call: Any = ast.parse(f"f({options})", mode="eval").body
    return cls(**{each.arg: ast.literal_eval(each.value) for each in call.keywords}).rescaled(sd)


def make_prior(q: float, slab: str, slab_sd: float = 1.0, spike_sd: float = 0.0) -> SpikeSlab:
    """A spike with an sd above zero has the slab's shape."""
    which = slab_class(slab), split_slab(slab)[1]
    return SpikeSlab(q, _slab(*which, slab_sd), _slab(*which, spike_sd) if spike_sd else None)


def slab_code(text: str) -> str:
    """The fingerprint of a user's slab. A shipped one is part of the model's."""
    return plugin_fingerprint(split_slab(text)[0], Slab) if is_plugin(text) else ""
