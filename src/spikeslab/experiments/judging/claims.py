"""The paper's claims, each as ranges that measured quantities must lie in.

The margins put numbers to the paper's words. They were fixed before the full run.
"""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import astuple, dataclass
from functools import partial
from math import inf

import numpy as np
import pandas as pd

from spikeslab.experiments.judging.evidence import (
    INSIDE,
    OUTSIDE,
    RHOS,
    SETTING_1,
    SETTING_2,
    Arm,
    Evidence,
    Setting,
)
from spikeslab.experiments.judging.verdicts import (
    Check,
    Computed,
    Estimate,
    Inconclusive,
    Range,
    Share,
    judge,
)

NEAR = 0.02  # "close to 0.95"; "little improvement"
SAME = 0.01  # two probabilities agree
SLIGHT = 0.002  # the least over-coverage that counts as "slight"
LIKELY = 0.9  # "with high probability"
LARGE_D = 300  # a smaller d says nothing of a limit

_TWO_STAGE = ("mala", "hmc")
_BASELINES = ("pymc", "ssvs", "wbb", "bbssl")
_GIBBS = Arm("gibbs")

Checks = Iterator[Check]


def _marginals(run: Evidence) -> Checks:
    for line in run.tables["marginal_errors"].itertuples():
        what = f"{line.method}, coordinate {line.coordinate}: error of P({line.event})"
        yield Check(what, Estimate(line.error, line.se, line.chains), (-SAME, SAME))


def _settings_feasible(run: Evidence) -> Checks:
    for setting in INSIDE:
        yield Check(f"{setting.title}: feasible share", run.feasible(setting, 0), (LIKELY, inf))


def _large_delta(run: Evidence) -> Checks:
    for slab, lines in run.tables["designs"].query("along == 'delta'").groupby("slab"):
        least, *_, most = lines.sort_values("delta").itertuples()
        for line, allowed in ((least, (-inf, 1 - LIKELY)), (most, (LIKELY, inf))):
            what = f"{slab} slab, n/d = {line.delta}: feasible share"
            yield Check(what, Share.of(line.feasible, line.replicates), allowed)


def _boundary(run: Evidence) -> Checks:
    lines = run.tables["designs"].query("along == 'sigma0'")
    for ratio, allowed in ((0.9, (-inf, 1 - LIKELY)), (1.1, (LIKELY, inf))):
        for line in lines[
            (lines["d"] == lines["d"].max()) & (lines["ratio"] == ratio)
        ].itertuples():
            what = f"{line.slab} slab, d = {line.d}, σ₀ at {ratio} × the boundary: feasible share"
            share = Share.of(line.feasible, line.replicates)
            yield Check(
                what, share if line.d >= LARGE_D else Inconclusive(*astuple(share)), allowed
            )


def _laplace_region(run: Evidence) -> Checks:
    lines = run.tables["regions"].query("slab == 'laplace' and along == 'q' and delta <= 1")
    for delta, curve in lines.groupby("delta"):
        count = Computed(float(np.isfinite(curve["sigma0"]).sum()), 0.0)
        yield Check(f"δ = {delta:g}: values of q with a feasible σ₀", count, (1, inf))


def _near_nominal(wrong_slab: bool, run: Evidence) -> Checks:
    for setting, method, rho in itertools.product(INSIDE, _TWO_STAGE, RHOS):
        coverage = run.coverage(setting, Arm(method, wrong_slab), [rho])
        what = f"{setting.title}, ρ = {rho:g}: coverage of {method}"
        yield Check(what, coverage, (0.95 - NEAR, 0.95 + NEAR))


def _agree(
    settings: tuple[Setting, ...], pairs: dict[str, tuple[Arm, Arm]], run: Evidence
) -> Checks:
    for setting, name, rho in itertools.product(settings, pairs, RHOS):
        what = f"{setting.title}, ρ = {rho:g}: coverage of {name}"
        yield Check(what, run.gain(setting, *pairs[name], [rho]), (-SAME, SAME))


def _hmc_over_covers(run: Evidence) -> Checks:
    for setting in INSIDE:
        gain = run.gain(setting, Arm("hmc"), _GIBBS)
        yield Check(f"{setting.title}: coverage of hmc − gibbs", gain, (SLIGHT, inf))


def _under_covers(method: str, run: Evidence) -> Checks:
    for setting in OUTSIDE:
        coverage = run.coverage(setting, Arm(method))
        yield Check(f"{setting.title}: coverage of {method}", coverage, (-inf, 0.95 - SAME))


def _trails(baselines: tuple[str, ...], run: Evidence) -> Checks:
    for setting, method, baseline in itertools.product(OUTSIDE, _TWO_STAGE, baselines):
        gain = run.gain(setting, Arm(method), Arm(baseline))
        yield Check(f"{setting.title}: coverage of {method} − {baseline}", gain, (-inf, 0))


def _thinning(run: Evidence) -> Checks:
    for rho in RHOS:
        gain = run.gain(OUTSIDE[0], Arm("mala", thin=10), Arm("mala"), [rho])
        yield Check(f"ρ = {rho:g}: coverage at g = 10 − at g = 1", gain, (-inf, NEAR))


def _not_tuning(run: Evidence) -> Checks:
    for setting in OUTSIDE:
        gain = run.gain(setting, Arm("hmc", mass="prior"), _GIBBS)
        yield Check(f"{setting.title}: coverage of hmc with mass A⁻¹ − gibbs", gain, (-inf, -SAME))


def _acceptance(
    method: str, settings: tuple[Setting, ...], allowed: Range, run: Evidence
) -> Checks:
    for setting, rho in itertools.product(settings, RHOS):
        rate = run.acceptance(setting, Arm(method), rho)
        yield Check(f"{setting.title}, ρ = {rho:g}: acceptance of {method}", rate, allowed)


@dataclass(frozen=True)
class Claim:
    name: str
    source: str  # where the paper makes it; "added" for a check that the paper does not make
    statement: str
    checks: Callable[[Evidence], Checks]
    table: str = "coverage"  # the table that it needs


CLAIMS = (
    Claim(
        "marginals",
        "Figure 1",
        "The sampled marginals match the exact ones",
        _marginals,
        "marginal_errors",
    ),
    Claim(
        "settings_feasible",
        "Section 4.3",
        "Settings I and II are feasible at ρ = 0",
        _settings_feasible,
    ),
    Claim(
        "large_delta", "Theorem 2", "Designs become feasible as n/d grows", _large_delta, "designs"
    ),
    Claim(
        "boundary",
        "Theorem 3",
        "Finite designs approach the asymptotic boundary",
        _boundary,
        "designs",
    ),
    Claim(
        "laplace_region",
        "Figure 3",
        "The Laplace slab has a feasible region for δ ≤ 1",
        _laplace_region,
        "regions",
    ),
    Claim(
        "coverage",
        "Figure 4",
        "Coverage is near 0.95 in Settings I and II",
        partial(_near_nominal, False),
    ),
    Claim(
        "coverage_wrong_slab",
        "Figure 4",
        "Coverage is near 0.95 under the wrong slab too",
        partial(_near_nominal, True),
    ),
    Claim("hmc_over_covers", "Figure 4", "HMC over-covers slightly", _hmc_over_covers),
    Claim(
        "mala_under_covers",
        "Figure 5",
        "Outside the region, the sampler under-covers with MALA",
        partial(_under_covers, "mala"),
    ),
    Claim(
        "hmc_under_covers",
        "Figure 5",
        "Outside the region, the sampler under-covers with HMC",
        partial(_under_covers, "hmc"),
    ),
    Claim(
        "trails_baselines",
        "Figure 5",
        "Outside the region, it covers less than PyMC, SSVS, WBB and BB-SSL",
        partial(_trails, _BASELINES),
    ),
    Claim("thinning", "Figure 6", "Thinning and a longer burn-in help little", _thinning),
    Claim(
        "not_tuning",
        "Section 4.5",
        "The cause is non-log-concavity, not tuning",
        _not_tuning,
    ),
    Claim(
        "mala_acceptance_1",
        "Figure 7",
        "MALA accepts 20% to 50% of proposals in Setting I",
        partial(_acceptance, "mala", (SETTING_1,), (0.2, 0.5)),
    ),
    Claim(
        "mala_acceptance_2",
        "Section 4.4",
        "MALA accepts 30% to 50% of proposals in Setting II",
        partial(_acceptance, "mala", (SETTING_2,), (0.3, 0.5)),
    ),
    Claim(
        "hmc_acceptance",
        "Figures 8, 10",
        "HMC accepts 80% to 99% of proposals",
        partial(_acceptance, "hmc", INSIDE, (0.8, 0.99)),
    ),
    Claim(
        "retry_loop",
        "Algorithm 1",
        "The printed retry loop and Metropolis agree in coverage",
        partial(_agree, INSIDE, {"retry − Metropolis": (Arm("mala", retry=True), Arm("mala"))}),
    ),
    Claim(
        "matches_gibbs",
        "added",
        "In Settings I and II, MALA and HMC cover as Gibbs does",
        partial(_agree, INSIDE, {f"{m} − gibbs": (Arm(m), _GIBBS) for m in _TWO_STAGE}),
    ),
    Claim(
        "adaptive",
        "added",
        "Outside the region, the adaptive sampler covers as Gibbs does",
        partial(_agree, OUTSIDE, {"adaptive − gibbs": (Arm("adaptive"), _GIBBS)}),
    ),
)


def evaluate(tables: Mapping[str, pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A line per claim, showing its least favourable check, and a line per check."""
    run = Evidence(tables)
    verdicts, details = [], []
    for claim in CLAIMS:
        checks = list(claim.checks(run)) if claim.table in tables else []
        lines = judge(checks or [Check("not part of this run", Estimate(), (-inf, inf))])
        missing = sum(np.isnan(line["estimate"]) for line in lines)
        about = {"claim": claim.name, "source": claim.source, "statement": claim.statement}
        verdicts.append(about | lines[0] | {"checks": len(lines), "not_measured": missing})
        details += [{"claim": claim.name} | line for line in lines]
    return pd.DataFrame(verdicts), pd.DataFrame(details)
