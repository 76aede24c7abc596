"""What each claim implies: measured quantities, and the ranges that they must lie in.

The ranges put numbers to the paper's words. They were set with results known.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple
from math import inf

import numpy as np

from spikeslab.experiments.judging.evidence import TWO_STAGE, Arm, Evidence
from spikeslab.experiments.judging.verdicts import (
    Check,
    Computed,
    Estimate,
    Inconclusive,
    Range,
    Share,
)
from spikeslab.experiments.scores.ordered import LEVEL
from spikeslab.experiments.settings import CONTROL, INSIDE, OUTSIDE, Setting

NEAR = 0.02  # close to 0.95, and so not short of it; little improvement
SAME = 0.01  # two probabilities agree
SLIGHT = 0.002  # two standard errors of the paper's bars: the least that it could have seen
ROUNDING = 0.005  # half the last digit of 50%
LIKELY = 0.9  # with high probability
LARGE_D = 300  # a smaller d says nothing of a limit
LINEAR = 1.0  # the greatest power of d that is allowed; known bounds for MALA are linear in d
LEVELS_OFF = 1.25  # a bounded ratio grows by less; without the lemma's logarithm it is about 1.8

GIBBS = Arm("gibbs")

Checks = Iterator[Check]


def marginals(run: Evidence) -> Checks:
    errors = run.tables["marginal_errors"]
    for line in errors[errors["retry"] == (run.changed("mala", "retry") == "True")].itertuples():
        what = f"{line.method}, coordinate {line.coordinate}: error of P({line.event})"
        yield Check(what, Estimate(line.error, line.se, line.chains), (-SAME, SAME))


def curvature(run: Evidence) -> Checks:
    for (slab, q), lines in run.tables["curvature"].groupby(["slab", "q"]):
        prior, ratio = f"{slab} slab, q = {q:g}", lines.sort_values("gamma")["ratio"].to_numpy()
        what = f"{prior}: greatest slope of V′, over the greatest −V″"
        yield Check(what, Computed(lines["greatest_slope"].max(), 0.0), (-inf, 1e-6))
        third = len(ratio) // 3
        for end, growth in (("0", ratio[0] / ratio[third]), ("∞", ratio[-1] / ratio[-1 - third])):
            what = f"{prior}: growth of −inf V″ over the bound as γ → {end}"
            yield Check(what, Computed(growth, 0.0), (-inf, LEVELS_OFF))


def polynomial_time(run: Evidence) -> Checks:
    """Powers of d, overall and over the last step, where faster growth would show most."""
    table = run.tables["scaling"]
    sizes = sorted(set(table["d"]))
    kind = Estimate if len(sizes) > 1 and sizes[-1] >= LARGE_D else Inconclusive
    for method, score, what in (
        ("mala", "condition", "H's condition number"),
        *(
            (method, "gradients", f"{method}'s gradients per effective draw")
            for method in TWO_STAGE
        ),
    ):
        lines = table[table["method"] == method].replace(inf, np.nan)
        logs = np.log(lines.pivot(index="replicate", columns="d", values=score))
        for first in dict.fromkeys(sizes[:1] + sizes[-2:-1]):
            powers = (logs[sizes[-1]] - logs[first]).dropna() / (np.log(sizes[-1] / first) or 1)
            where = f"from d = {first} to {sizes[-1]}: power of d in {what}"
            yield Check(where, kind.mean([powers.to_numpy()]), (-inf, LINEAR))


def reference_mixes(run: Evidence) -> Checks:
    rows = run.tables["coverage"].query("experiment == 'signal' and replicates > 0")
    for (rho, r_squared), lines in rows.groupby(["rho", "r_squared"]):
        where, most = f"ρ = {rho:g}, R² = {r_squared:.2g}", int(lines["replicates"].max())
        unmixed = Computed(lines["unmixed_references"].max(), 0.0, most)
        yield Check(f"{where}: data sets whose reference did not mix", unmixed, (0, 0))
        for row in lines[lines["method"] == "auto"].itertuples():
            error = Estimate(row.pip_error, row.pip_error_se, row.replicates)
            yield Check(f"{where}: pip_error of auto", error, (-inf, SAME))


def settings_feasible(run: Evidence) -> Checks:
    lines = run.tables["designs"].query("along == 'setting'").set_index("slab")
    for setting in INSIDE:
        share = Share.of(*lines.loc[setting.slab, ["feasible", "replicates"]])
        yield Check(f"{setting.title}: feasible share", share, (LIKELY, inf))


def large_delta(run: Evidence) -> Checks:
    lines = run.tables["designs"].query("along == 'delta' and design != 'student'")
    for line in lines[lines["delta"] == lines["delta"].max()].itertuples():
        what = f"{line.design} design, {line.slab} slab, n/d = {line.delta:g}: feasible share"
        yield Check(what, Share.of(line.feasible, line.replicates), (LIKELY, inf))


def boundary(run: Evidence) -> Checks:
    lines = run.tables["designs"].query("along == 'sigma0'")
    lines = lines[lines["d"] == lines["d"].max()]
    for ratio, allowed in ((0.9, (-inf, 1 - LIKELY)), (1.1, (LIKELY, inf))):
        for line in lines[lines["ratio"] == ratio].itertuples():
            where = f"{line.design} design, {line.slab} slab, d = {line.d}"
            share = Share.of(line.feasible, line.replicates)
            yield Check(
                f"{where}, σ₀ at {ratio} × the boundary: feasible share",
                share if line.d >= LARGE_D else Inconclusive(*astuple(share)),
                allowed,
            )


def laplace_region(run: Evidence) -> Checks:
    lines = run.tables["regions"].query("slab == 'laplace' and along == 'q' and delta <= 1")
    for delta, curve in lines.groupby("delta"):
        count = Computed(float(np.isfinite(curve["sigma0"]).sum()), 0.0)
        yield Check(f"δ = {delta:g}: values of q with a feasible σ₀", count, (1, inf))


def near_nominal(wrong_slab: bool, run: Evidence) -> Checks:
    for setting, method, rho in itertools.product(INSIDE, TWO_STAGE, run.rhos):
        coverage = run.mean(setting, Arm(method, wrong_slab), [rho])
        what = f"{setting.title}, ρ = {rho:g}: coverage of {method}"
        yield Check(what, coverage, (LEVEL - NEAR, LEVEL + NEAR))


def compares_well(baselines: Sequence[str], run: Evidence) -> Checks:
    for setting, method, baseline in itertools.product(INSIDE, TWO_STAGE, baselines):
        excess = run.further_from_nominal(setting, Arm(method), Arm(baseline))
        what = f"{setting.title}: distance from 0.95 of {method} − of {baseline}"
        yield Check(what, excess, (-inf, SAME))


def agree(settings: Sequence[Setting], pairs: Mapping[str, Sequence[Arm]], run: Evidence) -> Checks:
    for setting, (name, (arm, other)), rho in itertools.product(settings, pairs.items(), run.rhos):
        what = f"{setting.title}, ρ = {rho:g}: coverage of {name}"
        yield Check(what, run.gain(setting, arm, other, [rho]), (-SAME, SAME))


def hmc_over_covers(run: Evidence) -> Checks:
    for setting in INSIDE:
        gain = run.gain(setting, Arm("hmc"), GIBBS)
        yield Check(f"{setting.title}: coverage of hmc − gibbs", gain, (SLIGHT, inf))


def under_covers(method: str, run: Evidence) -> Checks:
    for setting in OUTSIDE:
        coverage = run.mean(setting, Arm(method))
        yield Check(f"{setting.title}: coverage of {method}", coverage, (-inf, LEVEL - NEAR))


def trails(baselines: Sequence[str], run: Evidence) -> Checks:
    for setting, method, baseline in itertools.product(OUTSIDE, TWO_STAGE, baselines):
        gain = run.gain(setting, Arm(method), Arm(baseline))
        yield Check(f"{setting.title}: coverage of {method} − {baseline}", gain, (-inf, 0))


def thinning(run: Evidence) -> Checks:
    for rho in run.rhos:
        gain = run.gain(OUTSIDE[0], Arm("mala", thin=10), Arm("mala"), [rho])
        yield Check(f"ρ = {rho:g}: coverage at g = 10 − at g = 1", gain, (-inf, NEAR))


def control_recovers(run: Evidence) -> Checks:
    for method in TWO_STAGE:
        gain = run.gain(CONTROL, Arm(method), GIBBS)
        yield Check(f"{CONTROL.title}: coverage of {method} − gibbs", gain, (-NEAR, inf))


def preconditioning_recovers(run: Evidence) -> Checks:
    for setting in (*OUTSIDE, CONTROL):
        gain = run.gain(setting, Arm("hmc", options={"mass": "prior"}), GIBBS)
        yield Check(f"{setting.title}: coverage of hmc with mass A⁻¹ − gibbs", gain, (-SAME, SAME))


def acceptance(
    method: str, settings: Sequence[Setting], rhos: Sequence[float], printed: Range, run: Evidence
) -> Checks:
    for setting, rho in itertools.product(settings, rhos):
        rate = run.mean(setting, Arm(method), [rho], "acceptance")
        what = f"{setting.title}, ρ = {rho:g}: acceptance of {method}"
        yield Check(what, rate, (printed[0] - ROUNDING, printed[1] + ROUNDING))


def hmc_accepts_more(run: Evidence) -> Checks:
    for setting, rho in itertools.product(INSIDE, run.rhos):
        gain = run.gain(setting, Arm("hmc"), Arm("mala"), [rho], "acceptance")
        yield Check(f"{setting.title}, ρ = {rho:g}: acceptance of hmc − mala", gain, (0, inf))
