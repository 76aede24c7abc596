"""Check one entry of an experiment's `methods`: its name, its options and its size."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from spikeslab.experiments.config import ConfigError, check_size, typed, unknown
from spikeslab.experiments.plugins import (
    PluginError,
    is_plugin,
    load_class,
    plugin_fingerprint,
    users_traceback,
)
from spikeslab.experiments.running.trial import Trial
from spikeslab.methods import METHODS, method_class
from spikeslab.samplers.base import Method

_MOST_STEPS = 10**15


def check_method_name(where: str, name: str) -> type[Method]:
    """The class that a config's name stands for."""
    if name in METHODS:
        return method_class(name)
    if not is_plugin(name):
        raise ConfigError(f"{where}: {unknown('method', name, METHODS)}")
    from matplotlib.colors import is_color_like  # few runs need it

    try:
        cls = load_class(name, Method)  # type: ignore[type-abstract]
        plugin_fingerprint(name, Method)
    except PluginError as error:
        raise ConfigError(f"{where}: {error}") from None
    if not is_color_like(cls.colour):
        raise ConfigError(f"{where}: {name} has the colour {cls.colour!r}; try '#EE3377'")
    return cls


def typed_options(cls: type[Method], options: Mapping[str, Any]) -> dict[str, Any]:
    """Text that looks like a number becomes one, unless the field is declared as text."""
    text = [field.name for field in fields(cls) if field.type in (str, "str")]
    return {key: value if key in text else typed(value) for key, value in options.items()}


def build_method(where: str, name: str, options: Mapping[str, Any]) -> Method:
    cls = check_method_name(where, name)
    known = [field.name for field in fields(cls)]
    for option in options.keys() - known:
        raise ConfigError(f"{where}: {name} has an {unknown('option', option, known)}")
    try:
        method = cls(**typed_options(cls, options))
        hash(method)  # tasks are the keys of tables
    except (TypeError, ValueError, OverflowError) as error:
        raise ConfigError(f"{where}: {name}: {error}") from None
    except Exception as error:
        raise ConfigError(f"{where}: {name}:\n{users_traceback(error)}") from None
    return method


def check_room(where: str, trial: Trial, memory: float) -> None:
    """Refuse a trial that no method could finish, or hold in `memory` bytes."""
    cell, chains = trial.cell, trial.briefing.chains
    steps = chains * (trial.burn_in + trial.draws * trial.thin)
    check_size(f"{where}.draws, burn_in and thin", steps, _MOST_STEPS, "steps")
    per_draw = min(8 * cell.d, 8 + 12 * cell.d * cell.prior().mean_q)  # dense, or sparse
    for keys, size in (
        ("n and d", 16 * cell.n * cell.d),  # X, and the method's own form of it
        ("draws and chains", chains * trial.draws * per_draw),
    ):
        if size > memory:
            raise ConfigError(
                f"{where}.{keys}: they need {size / 1e9:,.0f} GB or more, and a job can have "
                f"{memory / 1e9:,.0f} GB"
            )
