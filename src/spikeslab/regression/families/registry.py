"""The families, by name."""

from collections.abc import Iterable

from spikeslab import checks
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.families.binomial import BinomialFamily
from spikeslab.regression.families.family import Family, option
from spikeslab.regression.families.gaussian import GaussianFamily
from spikeslab.regression.families.negative_binomial import NegativeBinomialFamily
from spikeslab.regression.families.student import StudentFamily
from spikeslab.regression.families.tobit import TobitFamily

_ALL = GaussianFamily, StudentFamily, BinomialFamily, NegativeBinomialFamily, TobitFamily
FAMILIES: dict[str, Family] = {kind.name: kind() for kind in _ALL}
DEFAULT = GaussianFamily.name
# Other tools' names, and what serves here.
_ELSEWHERE = {
    "poisson": (NegativeBinomialFamily, "learns how far counts vary beyond Poisson's"),
    "quasipoisson": (NegativeBinomialFamily, "learns how far counts vary beyond Poisson's"),
    "logistic": (BinomialFamily, "is logistic regression"),
    "bernoulli": (BinomialFamily, "is logistic regression"),
    "normal": (GaussianFamily, "has normal noise"),
}


def family_named(name: object, size: str = "", limited: bool = False) -> Family:
    """By default, the first that takes this argument for the size of a row, or that has limits."""
    if isinstance(name, str) and name.lower() in _ELSEWHERE:
        kind, why = _ELSEWHERE[name.lower()]
        raise ValueError(f"there is no family {name!r}; use {option(kind.name)}, which {why}")
    if name is None and limited:
        name = TobitFamily.name
    suited = [family.name for family in FAMILIES.values() if size in ("", family.size)]
    family = FAMILIES[checks.choice("family", suited[0] if name is None else name, FAMILIES)]
    if family.name not in suited:
        needed = " or ".join(map(option, suited))
        raise ValueError(f"{size} cannot be used with the {family.name} family; it needs {needed}")
    return family


def inferred(data: Dataset) -> Family:
    """For a response that the default family has read: binomial if it is two words or booleans."""
    return FAMILIES[BinomialFamily.name if data.levels else DEFAULT]


def refuse_foreign(family: Family, parameters: Iterable[str]) -> None:
    """Refuse a prior for a parameter that only other families have."""
    for name in parameters:
        owners = [option(other.name) for other in FAMILIES.values() if name in other.parameters]
        if owners and name not in family.parameters:
            raise ValueError(
                f"{name} cannot be used with the {family.name} family; it needs "
                + " or ".join(owners)
            )
