"""One name and one colour per method, everywhere. The colours are Okabe and Ito's, and Tol's."""

from collections.abc import Iterable
from typing import Any

from spikeslab.experiments.design import FAMILIES

_METHODS = {
    "mala": ("MALA", "#D55E00"),
    "hmc": ("HMC", "#E69F00"),
    "adaptive": ("Adaptive", "#882255"),
    "auto": ("Auto", "#661100"),
    "gibbs": ("Gibbs", "#444444"),
    "pymc": ("PyMC, NUTS", "#0072B2"),
    "pymc_compound": ("PyMC, compound", "#56B4E9"),
    "ssvs": ("SSVS", "#009E73"),
    "wbb": ("WBB", "#CC79A7"),
    "bbssl": ("BB-SSL", "#332288"),
    "r_ssvs": ("SSVS in R", "#80CFB9"),
    "r_wbb": ("WBB in R", "#E6BCD3"),
    "r_bbssl": ("BB-SSL in R", "#9991C4"),
    "r_susie": ("SuSiE in R", "#999933"),
    "prior": ("Prior draws", "#AAAAAA"),
}
SCORES = {
    "coverage": "Counted coverage",
    "expected_coverage": "Expected coverage",
    "wasserstein": "W₁, in posterior sds",
    "width": "Interval width",
    "interval_score": "Interval score (lower is better)",
    "acceptance": "Acceptance rate",
    "ess_least": "Least effective sample size",
}
SLAB_NAMES = {"gaussian": "Gaussian", "laplace": "Laplace"}
SYMBOLS = {"delta": "δ", "sigma": "σ", "sigma0": "σ₀", "rho": "ρ", "thin": "g"}
SYMBOLS |= {"lambda0": "λ₀", "lambda1": "λ₁", "alpha": "α"}
SYMBOLS |= {"step_size": "Step size", "leapfrog_steps": "Leapfrog steps ℓ"}
_OPTION_WORDS = {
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


def error_of(score: str) -> str:
    """The column of a score's standard error."""
    return "se" if score == "coverage" else f"{score}_se"


def colour(method: str) -> str:
    return _METHODS.get(method, (method, "#117733"))[1]


def _unlike_r(options: str) -> str | None:
    """How a compiled baseline departs from the R package: "" if it does not; None for others."""
    return next((_BESIDE_R[option] for option in options.split(", ") if option in _BESIDE_R), None)


def label(method: str, variant: str = "", options: str = "", wrong_slab: bool = False) -> str:
    """A method's name, with whatever sets this use of it apart."""
    unlike = _unlike_r(options)
    name = _METHODS.get(method, (method,))[0] + "†" * (unlike == "")
    own = [_OPTION_WORDS.get(each, each) for each in variant.split(", ") if each not in _BESIDE_R]
    return ", ".join(filter(None, [name, *own, unlike, "wrong slab" * bool(wrong_slab)]))


def of(row: Any) -> str:
    """The label of a row of coverage.csv."""
    return label(row.method, row.variant, row.options, row.assumed_slab != row.slab)


def in_paper(row: Any) -> bool:
    """Whether a row of coverage.csv is one of the paper's bars."""
    return row.method in ("mala", "hmc", "pymc") or _unlike_r(row.options) == ""


def dagger(labels: Iterable[str]) -> str:
    """The note on †, if any label has one."""
    note = "† Compiled: it follows the R package's updates, but does not centre the data as R does."
    return note * any("†" in name for name in labels)


def setting(key: str, value: Any) -> str:
    """A parameter and its value, as in "ρ = 0.3"."""
    if key == "slab":
        return f"{SLAB_NAMES[value]} slab"
    if key == "design":
        return f"{value.capitalize()} X" if value in FAMILIES else f"X from {value}"
    return f"{SYMBOLS.get(key, key)} = {round(value, 2) if value > 10 else value:g}"
