"""A fit's data as marginal t statistics and correlations."""

import numpy as np

from spikeslab.model.design import Design
from spikeslab.regression.data.encoding import Encoding, Variable
from spikeslab.regression.families.family import Family
from spikeslab.regression.reduced import Reduced
from spikeslab.regression.result import Fit
from spikeslab.regression.sources.source import Source
from spikeslab.regression.sources.summary.conflicts import refuse_conflict
from spikeslab.regression.sources.summary.doubts import guarded
from spikeslab.regression.sources.summary.inputs import Statistics
from spikeslab.regression.sources.summary.pseudo_rows import PseudoRows, scores
from spikeslab.regression.sources.summary.spectrum import Spectrum


class SummarySource(Source):
    name = "summary"
    if_noiseless = "; check n, and that z and R come from the same rows"

    def __init__(self, statistics: Statistics, n: int, same_rows: bool, family: Family) -> None:
        names, z, R, notes = statistics
        spectrum = Spectrum.of(R, names)
        rows = PseudoRows.of(z, spectrum, n)
        refuse_conflict(z, spectrum, rows, n, names)
        doubts: list[str] = []
        if not same_rows:
            rows, doubts = guarded(rows, scores(z, n), names)
        if doubts and R.min() >= 0:
            doubts.append("R has no negative entry; if it holds r² or |r|, the findings are false")
        X, y = rows.stacked()
        self.family = family
        self.reduced = Reduced(
            design=Design(X),
            y=y,
            observations=rows.observations,
            response="y",
            rows=n,
            encoding=Encoding(tuple(Variable(name) for name in names)),
            centres=np.zeros(len(names)),
            scales=np.ones(len(names)),
            notes=notes + doubts,
            correlations=R,
        )

    def review(self, fit: Fit, noiseless: bool, rng: np.random.Generator) -> tuple[Fit, list[str]]:
        return fit, []  # there are no residuals
