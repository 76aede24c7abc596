"""A fit's data as marginal statistics and correlations, which may disagree a little."""

import numpy as np

from spikeslab.model.gram_design import GramDesign
from spikeslab.regression.assumptions.advice import flag
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.variable import Variable
from spikeslab.regression.families.family import Family
from spikeslab.regression.reduced import Disagreement, Reduced
from spikeslab.regression.result import Fit
from spikeslab.regression.sources.summary.inputs import Statistics
from spikeslab.regression.sources.summary.neighbourhood import EXACT
from spikeslab.regression.sources.summary.products import products
from spikeslab.regression.sources.summary.statistic_kinds import KINDS
from spikeslab.regression.sources.summary.tolerance import learn
from spikeslab.tables.messages import named, quoted

# Some variants err far more than the average, and too wide a tolerance costs little.
_MARGIN = 3.0
_IGNORED = 1e6  # the variance of a statistic that is not to be used
# From this inflation, or this sd of a statistic's own error, weak effects are lost.
_INFLATED, _ERRING = 1.5, 0.5


class SummarySource:
    name = "summary"
    if_noiseless = "; check n, and that z and R come from the same rows"

    def __init__(
        self,
        given: Statistics,
        family: Family,
        statistic: str | None,
        panel_size: int | None,
        same_rows: bool,
    ) -> None:
        names, z, R, n = given.names, given.z, given.R, round(given.n.max())
        kind, notes = statistic or given.statistic, list(given.notes)
        if kind == "score" and (z * z >= given.n).any():
            raise ValueError(
                f"a score statistic is below √n, and {quoted(names[np.abs(z).argmax()])} has "
                f"{np.abs(z).max():.4g}; check n, and the kind of statistic"
            )
        learned = learn(given, kind, panel_size or np.inf)
        scaled, flipped = learned.scaled, learned.flipped
        inflation = 1.0 if same_rows else learned.inflation
        least = max(EXACT, 1 / (panel_size or np.inf))
        own = _MARGIN * np.fmax(learned.tolerances / (learned.noise * inflation), least)
        own[learned.tolerances == EXACT] = _MARGIN * least
        if flipped:
            trusted = same_rows and learned.possible
            scaled.s[flipped] *= -1 if trusted else 1
            own[flipped] = own[flipped] if trusted else _IGNORED
            done = "same_rows keeps it as it is" if trusted else "those values were ignored"
            notes.append(
                f"the sign of z looks flipped for {named(names[j] for j in flipped)}, given the "
                f"correlated terms; {done}. Check which allele z and R each count: {given.remedy}"
            )
        if learned.suspects:
            suspects = named((names[j] for j in learned.suspects), 5)
            notes.append(
                f"z fits R far better with the other sign for {suspects}, so the two may count "
                f"different alleles, which gives false effects: {given.remedy}"
            )
        # A whole matrix's eigenvalues stray further than a neighbourhood's.
        guess = -2 * learned.least_eigenvalue * max(len(z) / 500, 1) ** 0.5
        gram, pulls = products(R, scaled, own, max(guess, 10 * EXACT))
        gram *= (n - 1) / inflation

        error = float(np.sqrt(learned.tolerances.max() * (learned.tolerances.max() > EXACT)))
        found = Disagreement(scaled.kind, error, inflation, tuple(names[j] for j in flipped))
        self.family = family
        self.reduced = Reduced(
            design=GramDesign(gram),
            y=pulls * np.sqrt(n - 1) / inflation,
            square=n - 1.0,
            observations=n - 1,
            response="y",
            rows=n,
            encoding=Encoding(tuple(Variable(name) for name in names)),
            centres=np.zeros(len(names)),
            scales=np.ones(len(names)),
            notes=notes + _notes(found, kind, panel_size, given),
            remarks=given.remarks + _remarks(found, given, statistic),
            correlations=lambda terms: R.block(terms, terms),
            disagreement=found,
        )

    def review(self, fit: Fit, noiseless: bool, rng: np.random.Generator) -> tuple[Fit, list[str]]:
        return fit, []  # there are no residuals


def _notes(
    found: Disagreement, kind: str | None, panel_size: int | None, given: Statistics
) -> list[str]:
    notes = []
    if kind is None and found.statistic != "t":
        notes.append(
            f"z fits R far better as {KINDS[found.statistic]} than as t, and was read so; say what "
            f"it is with {flag('statistic', found.statistic)}"
        )
    if found.inflation > _INFLATED and panel_size is None:
        notes.append(
            f"z scatters {found.inflation**0.5:.1f} times as widely as R and a few effects "
            "explain, as it would if R came from another sample; the noise was widened to match, "
            "which hides weak effects. Compute R in the study's own people or, for a panel, give "
            "--panel-size (panel_size=). If you did compute both from the same rows, very many "
            "effects are the cause, and --same-rows (same_rows=True) keeps them"
        )
    if given.unaligned and found.error_sd > _ERRING / 5:
        notes.append(f"z and R disagree, and may count different alleles: {given.remedy}")
    elif found.error_sd > _ERRING:
        notes.append(
            f"the z of linked variants differ by about {found.error_sd:.1f} more than R allows, "
            "which widens the credible sets; if they were measured in different people, give each "
            "variant's n"
        )
    return notes


def _remarks(found: Disagreement, given: Statistics, statistic: str | None) -> list[str]:
    why = "as given" if statistic else "from its columns" if given.statistic else "by assumption"
    least, most = given.n.min(), given.n.max()
    sizes = f", with n from {least:,.0f} to {most:,.0f}" if least < most else ""
    amount = "z and R agree as well as they would in one sample"
    if found.error_sd or found.inflation > 1:
        amount = (
            f"z and R disagree: the fit allows for an error of sd {found.error_sd:.2g} in each z, "
            f"and for {found.inflation:.2f} times the usual noise variance"
        )
    return [f"z was read as {KINDS[found.statistic]} ({why}){sizes}", amount]
