"""Which alleles z and R count. R's file never says, so each convention is tried on the data.

PLINK 2 signs R by the major alleles unless told `ref-based`, and PLINK 1.9 by the minor ones
unless told `--keep-allele-order`. Turning every variant at once leaves R as it is, so major and
minor are one convention, and so are REF and ALT.
"""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.special import gammaln

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.sources.summary.associations import Associations
from spikeslab.regression.sources.summary.linkage import Linkage
from spikeslab.regression.sources.summary.matching import sign
from spikeslab.regression.sources.summary.neighbourhood import (
    Explanation,
    Neighbourhood,
    leads_of,
    neighbourhoods,
)
from spikeslab.regression.sources.summary.statistic_kinds import Scaled
from spikeslab.regression.sources.summary.variants import Variant
from spikeslab.tables.messages import quoted

# Signs other than the given ones must be e^10 times as likely.
_PRICE = 10.0
# A convention that trails by this much is not tried on further neighbourhoods.
_HOPELESS = 50.0
# In the search for signs: each z's own error variance, and the log odds against turning one.
_ERROR, _RELUCTANCE = 0.05, 1.5
_PLINK_1 = "`plink --bfile STUDY --r square bin4 --keep-allele-order`"
_PLINK_2 = "`plink2 --bfile STUDY --r-unphased square bin4 ref-based`"


class Alleles:
    """What the files tell of the alleles, given R's variant for each row of the study, or none."""

    def __init__(self, study: Associations, panel: Sequence[Variant], R: object) -> None:
        self._study, self._panel, self._layout = study, panel, study.layout
        self._suffixes = Path(R).suffixes if isinstance(R, str | os.PathLike) else []
        self.in_z = any(x.effect for x in study.variants)
        self.in_panel = any(x.effect for x in panel)

    def signs(self) -> Array:
        """What turns each z to the panel's allele, as far as that is known. NaN if nothing does."""
        if not (self.in_z and self.in_panel):
            return np.ones(len(self._study.table))
        pairs = zip(self._study.variants, self._panel, strict=True)
        return np.array([sign(x, y) if x.effect else np.nan for x, y in pairs], dtype=float)

    def conventions(self) -> dict[str, Array]:
        """What turns z to each set of alleles that its table tells of."""
        if not self.in_z:
            return {}
        study, found = self._study, {"the alleles of z": np.ones(len(self._study.table))}
        if (column := study.column("ref")) is not None:
            pairs = zip(study.variants, study.table.texts(column), strict=True)
            found["the REF alleles"] = np.where([x.effect == y.upper() for x, y in pairs], 1.0, -1)
        with suppress(ValueError):  # the fit does not need frequencies
            if (frequency := study.numbers(self._layout.frequency)) is not None:
                found["the minor alleles"] = np.where(frequency > 0.5, -1.0, 1)
        return found

    def remedy(self) -> str:
        """What makes z and R count the same alleles."""
        steps = []
        if not self.in_z:
            steps.append(self._layout.doubt or "give z a column called effect_allele")
        if not self.in_panel:
            steps.append("give a .bim as --variants (variants=)")
        if ".vcor1" in self._suffixes:
            steps.append(f"make R with {_PLINK_2}")
        elif ".ld" in self._suffixes:
            steps.append(f"make R with {_PLINK_1}")
        elif self.in_z or self.in_panel or self._layout.title:
            steps.append(f"make R with {_PLINK_1} or {_PLINK_2}")
        return "; ".join(steps)

    def notes(self, convention: str | None) -> list[str]:
        """`convention` is the one by which R was read, if not as it was given."""
        notes = []
        if self._layout.doubt and self.in_panel:
            which = "all the coefficients" if self.in_z else "any coefficient"
            notes.append(f"{which} may have the wrong sign: {self._layout.doubt}")
        if convention:
            given = "those of --variants" if self.in_panel else "those of z"
            notes.append(
                f"z fits R far better if R counts {convention} than if it counts {given}, and R "
                f"was read so. To be sure, {self.remedy()}"
            )
        return notes

    def remarks(self, signs: Array) -> list[str]:
        title = self._layout.title
        start = f"z has the format of {title}" if title else "z has no known format"
        if (column := self._study.column(self._layout.effect)) is None:
            taken = ", so it was taken to count R's" if self.in_panel else ""
            return [f"{start}, and names no allele{taken}"] if title or taken else []
        verb, name = "counts" if title else "was taken to count", self._study.table.names[column]
        remarks = [f"{start}, and {verb} the allele in {quoted(name)}"]
        if self.in_panel:
            remarks.append(f"aligned the alleles to R's, which flipped {np.sum(signs < 0):,}")
        return remarks


def better_convention(
    R: Linkage, scaled: Scaled, n: float, conventions: Mapping[str, Array]
) -> str | None:
    """The one whose signs, applied to z, fit R far better than z does as it is."""
    signs = {"": np.ones(len(R))}
    for name, turned in conventions.items():
        if all(abs(turned @ other) < len(R) for other in signs.values()):
            signs[name] = turned
    costs = {name: _PRICE if name else 0.0 for name in signs}
    if len(signs) == 1:
        return None
    leads = np.unique(np.concatenate([leads_of(x * scaled.s, R) for x in signs.values()]))
    for _, members in neighbourhoods(scaled.s, R):
        place = Neighbourhood(R, scaled, members, leads, n, np.inf)
        for name in costs:
            costs[name] += place.explain((signs[name] * scaled.s)[members]).cost
        costs = {name: x for name, x in costs.items() if x < min(costs.values()) + _HOPELESS}
        if len(costs) == 1:
            break
    return min(costs, key=costs.__getitem__) or None


def better_signs(place: Neighbourhood, s: Array, found: Explanation) -> Indices:
    """Members whose other signs, all together, fit far better than `found`; or none.

    Many wrong signs can pass for many effects, and then no single flip gains anything. So from the
    strongest z down, each takes the sign that those before it predict. The price is that of naming
    the set among all of its size.
    """
    d, order = len(s), np.argsort(-np.abs(s))
    values = np.maximum(place.eigenvalues, 0) + _ERROR
    root = np.linalg.cholesky((place.vectors[order] * values) @ place.vectors[order].T)
    best, least = np.empty(0, dtype=np.intp), found.cost - _PRICE
    for first in (1, -1):
        signs, innovations = np.ones(d), np.zeros(d)
        for k, j in enumerate(order):
            mean, sd = root[k, :k] @ innovations[:k], root[k, k]
            signs[j] = first if k == 0 else -1 if -2 * s[j] * mean / sd**2 > _RELUCTANCE else 1
            innovations[k] = (signs[j] * s[j] - mean) / sd
        turned = np.flatnonzero(signs * np.copysign(1, signs.sum()) < 0)
        if len(turned):
            price = gammaln(d + 2) - gammaln(len(turned) + 1) - gammaln(d - len(turned) + 1)
            if (cost := place.explain(signs * s).cost + price) < least:
                best, least = turned, cost
    return best
