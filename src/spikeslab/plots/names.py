"""One name and one colour per method, everywhere. The colours are Okabe and Ito's, and Tol's."""

from typing import Any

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
SLAB_NAMES = {"gaussian": "Gaussian", "laplace": "Laplace"}
SYMBOLS = {"delta": "δ", "sigma": "σ", "sigma0": "σ₀", "rho": "ρ", "thin": "g"}
SYMBOLS |= {"lambda0": "λ₀", "lambda1": "λ₁", "alpha": "α"}
_OPTION_WORDS = {
    "prior_weight=fixed": "fixed weight",
    "prior_weight=random": "random weight",
    "search=global": "global search",
    "search=local": "local search",
    "indicator_given=tau": "indicator given τ²",
    "mass=identity": "unit mass",
    "mass=prior": "mass A⁻¹",
    "retry=True": "retry loop",
}


def colour(method: str) -> str:
    return _METHODS.get(method, (method, "#117733"))[1]


def label(method: str, variant: str = "", wrong_slab: bool = False) -> str:
    """A method's name, with whatever sets this use of it apart."""
    details = [_OPTION_WORDS.get(option, option) for option in variant.split(", ") if option]
    name = _METHODS.get(method, (method,))[0]
    return ", ".join([name, *details, *["wrong slab"] * bool(wrong_slab)])


def setting(key: str, value: Any) -> str:
    """A parameter and its value, as in "ρ = 0.3"."""
    if key == "slab":
        return f"{SLAB_NAMES[value]} slab"
    return f"{SYMBOLS.get(key, key)} = {round(value, 2) if value > 10 else value:g}"
