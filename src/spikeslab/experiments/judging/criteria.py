"""What each claim implies: measured quantities, and the ranges that they must lie in.

The ranges put numbers to the paper's words. They were set with results known. Where the paper
states a direction, the range is all of that side. No check pools cells.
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
from spikeslab.experiments.settings import INSIDE, OUTSIDE, SETTING_1, Setting, burn_in

NEAR = 0.02  # close to 0.95; little improvement
SAME = 0.01  # two probabilities agree
ROUNDING = 0.005  # half the last digit of 50%
LIKELY = 0.9  # with high probability
LARGE_D = 300  # a smaller d says nothing of a limit
LINEAR = 1.0  # the greatest power of d that is allowed; known bounds for MALA are linear in d
LEVELS_OFF = 1.25  # a bounded ratio grows by less; without the lemma's logarithm it is about 1.8
LONGER = 10  # a burn-in that suffices does as well as one this many times as long

ABOVE, BELOW, CLOSE = (LEVEL, inf), (-inf, LEVEL), (LEVEL - NEAR, LEVEL + NEAR)
AGREE = (-SAME, SAME)

Checks = Iterator[Check]


def marginals(run: Evidence) -> Checks:
    errors = run.tables["marginal_errors"]
    for line in errors[errors["retry"] == (run.changed("mala", "retry") == "True")].itertuples():
        what = f"{line.method}, coordinate {line.coordinate}: error of P({line.event})"
        yield Check(what, Estimate(line.error, line.se, line.chains), AGREE)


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
            yield Check(where, kind.mean(powers.to_numpy()), (-inf, LINEAR))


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


def _where(setting: Setting, rho: float) -> str:
    return f"{setting.title}, ρ = {rho:g}"


def covers(
    settings: Sequence[Setting], arms: Sequence[Arm], allowed: Range, run: Evidence
) -> Checks:
    for setting, arm, rho in itertools.product(settings, arms, run.rhos):
        what = f"{_where(setting, rho)}: coverage of {arm.method}"
        yield Check(what, run.mean(setting, arm, rho), allowed)


def differs(
    settings: Sequence[Setting], pairs: Mapping[str, Sequence[Arm]], allowed: Range, run: Evidence
) -> Checks:
    for setting, (name, (arm, other)), rho in itertools.product(settings, pairs.items(), run.rhos):
        what = f"{_where(setting, rho)}: coverage of {name}"
        yield Check(what, run.gain(setting, arm, other, rho), allowed)


def compares_well(baselines: Sequence[str], run: Evidence) -> Checks:
    for setting, method, baseline, rho in itertools.product(INSIDE, TWO_STAGE, baselines, run.rhos):
        excess = run.further_from_nominal(setting, Arm(method), Arm(baseline), rho)
        what = f"{_where(setting, rho)}: distance from 0.95 of {method} − of {baseline}"
        if run.mean(setting, Arm(baseline), rho, "width").value == 0:
            what += ", whose intervals have no width and so cover just the zeros, 1 − q"
        yield Check(what, excess, (-inf, SAME))


def trails(baselines: Sequence[str], run: Evidence) -> Checks:
    pairs = {f"{a} − {b}": (Arm(a), Arm(b)) for a, b in itertools.product(TWO_STAGE, baselines)}
    return differs(OUTSIDE, pairs, (-inf, 0), run)


def burn_in_suffices(run: Evidence) -> Checks:
    for rho in run.rhos:
        usual, longer = (Arm("mala", burn_in=times * burn_in(rho)) for times in (1, LONGER))
        what = f"{_where(SETTING_1, rho)}: W₁ of mala − with {LONGER} times the burn-in"
        yield Check(what, run.gain(SETTING_1, usual, longer, rho, "wasserstein"), (-inf, SAME))


def acceptance(
    method: str, settings: Sequence[Setting], rhos: Sequence[float], printed: Range, run: Evidence
) -> Checks:
    for setting, rho in itertools.product(settings, rhos):
        rate = run.mean(setting, Arm(method), rho, "acceptance")
        what = f"{_where(setting, rho)}: acceptance of {method}"
        yield Check(what, rate, (printed[0] - ROUNDING, printed[1] + ROUNDING))


def hmc_accepts_more(run: Evidence) -> Checks:
    for setting, rho in itertools.product(INSIDE, run.rhos):
        gain = run.gain(setting, Arm("hmc"), Arm("mala"), rho, "acceptance")
        yield Check(f"{_where(setting, rho)}: acceptance of hmc − mala", gain, (0, inf))
