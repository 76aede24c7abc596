"""The claims: what the paper says, where, with which hedges, and what it leaves open."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from math import inf

from spikeslab.experiments.judging import criteria
from spikeslab.experiments.judging.criteria import (
    ABOVE,
    AGREE,
    BELOW,
    CLOSE,
    NEAR,
    Checks,
    covers,
    differs,
)
from spikeslab.experiments.judging.evidence import TWO_STAGE, Arm, Evidence
from spikeslab.experiments.settings import CONTROL, INSIDE, OUTSIDE, RHOS, SETTING_1, SETTING_2


@dataclass(frozen=True)
class Choice:
    """An option of some methods. A claim is judged again at each value that ran."""

    name: str
    methods: tuple[str, ...]
    option: str
    given: bool = False  # by the paper, or by the R package that it names


LAMBDA0 = Choice("λ₀", ("ssvs", "wbb", "bbssl"), "lambda0")
SWEEP = Choice("SSVS's sweep", ("ssvs",), "indicator_given", given=True)
SEARCH = Choice("the bootstraps' search", ("wbb", "bbssl"), "search", given=True)
WEIGHT = Choice("WBB's prior weight", ("wbb",), "prior_weight", given=True)
TAU = Choice("MALA's step size τ", ("mala",), "step_size")
HMC_TUNING = (
    Choice("HMC's step size ε", ("hmc",), "step_size"),
    Choice("HMC's leapfrog steps ℓ", ("hmc",), "leapfrog_steps"),
)
_BASELINES = {"pymc": "PyMC", "ssvs": "SSVS", "wbb": "WBB", "bbssl": "BB-SSL"}
_RETRY = {"retry": "True"}
_GIBBS, _THINNED = Arm("gibbs"), Arm("mala", thin=10)
_BESIDE_GIBBS = {f"{method} − gibbs": (Arm(method), _GIBBS) for method in TWO_STAGE}
_HEDGED = 1 / 8  # "nearly all", "typically": this share of the checks may fail


@dataclass(frozen=True)
class Claim:
    name: str
    source: str  # where the paper says it
    statement: str
    reading: str  # how its words became checks
    checks: Callable[[Evidence], Checks]
    kind: str = "claim"  # the paper asserts it; or "aim", a target of its tuning; or "added", ours
    table: str = "coverage"  # the table that it needs
    both_loops: bool = True  # judged under the printed retry loop as well as Metropolis
    printed_test: bool = False  # judged with HMC's acceptance test as printed, too
    may_fail: float = 0.0
    choices: tuple[Choice, ...] = ()
    part_of: str = ""


def _with_parts(
    name: str,
    source: str,
    statement: str,
    reading: str,
    comparison: Callable[[Sequence[str], Evidence], Checks],
    tuning: tuple[Choice, ...],
) -> list[Claim]:
    """One claim about all the baselines, then an uncounted line for each."""
    open_ = (LAMBDA0, SWEEP, SEARCH, WEIGHT)
    whole = partial(comparison, list(_BASELINES))
    claims = [Claim(f"{name}_baselines", source, statement, reading, whole, choices=open_ + tuning)]
    for method, title in _BASELINES.items():
        choices = tuple(choice for choice in open_ if method in choice.methods) + tuning
        part = partial(comparison, [method])
        about = (f"{name}_{method}", source, f"Against {title}", "", part, "added")
        claims.append(Claim(*about, choices=choices, part_of=claims[0].name))
    return claims


CLAIMS = (
    Claim(
        "marginals",
        "Section 1, Figure 1",
        "The sampled marginals closely match the exact ones",
        "Five probabilities of each coordinate are within 0.01 of the exact values.",
        criteria.marginals,
        table="marginal_errors",
    ),
    Claim(
        "curvature",
        "Section 3.2, Lemma 3.2",
        "V″ is never positive, and is bounded below as the lemma states",
        "The lemma gives no value for C₀, so the ratio of −inf V″ to the bound must level off at "
        "both ends of γ, from 10⁻⁶ to 10¹². The Gaussian and Laplace slabs have k = 1, and "
        "exp(−θ⁴) has k = 2.",
        criteria.curvature,
        table="curvature",
        both_loops=False,
    ),
    Claim(
        "large_delta",
        "Section 3.3, Theorem 2",
        "Sub-Gaussian designs are feasible once n/d is large enough",
        "Gaussian and Rademacher designs. The theorem names no threshold, and says nothing of "
        "small n/d or of heavy tails.",
        criteria.large_delta,
        table="designs",
        both_loops=False,
    ),
    Claim(
        "boundary",
        "Section 3.3, Theorem 3",
        "Large designs are feasible inside the asymptotic region, and not outside it",
        "Gaussian, Rademacher and Student designs, whose fourth moments are finite, at 10% "
        "either side of the boundary.",
        criteria.boundary,
        table="designs",
        both_loops=False,
    ),
    Claim(
        "polynomial_time",
        "Abstract",
        "Inside the feasible region, the sampler takes polynomial time",
        "A gradient costs d². In Setting I with n = 2d, neither the condition number of H nor the "
        "gradients per effective draw of φ grow faster than d, for MALA and HMC with Metropolis's "
        "test. No finite d can prove this.",
        criteria.polynomial_time,
        table="scaling",
        both_loops=False,
    ),
    Claim(
        "laplace_region",
        "Section 3.3, read from the caption of Figure 3",
        "The Laplace slab has feasible regions at δ ≤ 1",
        "This rests on the caption, which lists δ = 0.25, 0.5 and 1 among the regions drawn. The "
        "inequality is strict; Figure 3 hatches where it fails by under 0.001.",
        criteria.laplace_region,
        table="regions",
        both_loops=False,
    ),
    Claim(
        "settings_feasible",
        "Section 4.3",
        "Settings I and II are feasible at ρ = 0",
        "At least 90% of their designs are. The paper does not say so of larger ρ.",
        criteria.settings_feasible,
        table="designs",
        both_loops=False,
    ),
    Claim(
        "coverage",
        "Section 4.5, Figure 4",
        "Coverage is close to 0.95 in nearly all cells of Settings I and II",
        "Close is within 0.02, and nearly all is 14 of the 16 bars.",
        partial(covers, INSIDE, [Arm(method) for method in TWO_STAGE], CLOSE),
        may_fail=_HEDGED,
    ),
    Claim(
        "coverage_wrong_slab",
        "Section 4.5, Figure 4",
        "That holds under the wrong slab too",
        "The same sentence, on the figure's other 16 bars for the sampler.",
        partial(covers, INSIDE, [Arm(method, wrong_slab=True) for method in TWO_STAGE], CLOSE),
        may_fail=_HEDGED,
    ),
    *_with_parts(
        "rivals",
        "Abstract, Figure 4",
        "The sampler compares well with the baselines in Settings I and II",
        "In no cell is a baseline's coverage closer to 0.95 by more than 0.01.",
        criteria.compares_well,
        (),
    ),
    Claim(
        "hmc_over_covers",
        "Section 4.5, Figure 4",
        "With HMC it over-covers slightly",
        "Each of its eight bars is above 0.95. The corrected acceptance test is exact by "
        "construction, so the printed one is judged too.",
        partial(covers, INSIDE, [Arm("hmc")], ABOVE),
        printed_test=True,
    ),
    Claim(
        "mala_under_covers",
        "Section 4.5, Figure 5",
        "At n = 5, outside the region, it falls short of 0.95 with MALA",
        "Each of its eight bars is below 0.95.",
        partial(covers, OUTSIDE, [Arm("mala")], BELOW),
        choices=(TAU,),
    ),
    Claim(
        "hmc_under_covers",
        "Section 4.5, Figure 5",
        "At n = 5 it falls short of 0.95 with HMC",
        "Each of its eight bars is below 0.95.",
        partial(covers, OUTSIDE, [Arm("hmc")], BELOW),
        choices=HMC_TUNING,
    ),
    *_with_parts(
        "trails",
        "Section 4.5, Figure 5",
        "At n = 5 it covers less than the baselines",
        "With MALA and with HMC, in each cell, against each baseline.",
        criteria.trails,
        (TAU, *HMC_TUNING),
    ),
    Claim(
        "not_tuning",
        "Section 4.5",
        "The chains fail there, likely because φ is not log-concave",
        "Only the cause is judged, which the paper calls likely without ruling out tuning. If it "
        "is the cause, the same chains come within 0.02 of Gibbs at q = 1, where φ is Gaussian.",
        partial(differs, [CONTROL], _BESIDE_GIBBS, (-NEAR, inf)),
        choices=(TAU, *HMC_TUNING),
    ),
    Claim(
        "conditioning",
        "added",
        "The cause is ill-conditioning: a mass matrix closes HMC's gap, log-concave or not",
        "With mass matrix A⁻¹ and the same γ, and so the same density of φ, HMC is within 0.01 of "
        "Gibbs at q = 0.2 and at q = 1.",
        partial(
            differs,
            [*OUTSIDE, CONTROL],
            {"hmc with mass A⁻¹ − gibbs": (Arm("hmc", options={"mass": "prior"}), _GIBBS)},
            AGREE,
        ),
        "added",
        both_loops=False,
        part_of="not_tuning",
    ),
    Claim(
        "thinned_under_covers",
        "Section 4.5, Figure 6",
        "The shortfall remains after thinning and a longer burn-in",
        "At g = 10, coverage is below 0.95 at each ρ.",
        partial(covers, OUTSIDE[:1], [_THINNED], BELOW),
        choices=(TAU,),
    ),
    Claim(
        "thinning",
        "Section 4.5, Figure 6",
        "Thinning and a longer burn-in improve coverage little",
        "Little is at most 0.02, from g = 1 to g = 10.",
        partial(differs, OUTSIDE[:1], {"g = 10 − g = 1": (_THINNED, Arm("mala"))}, (-inf, NEAR)),
        choices=(TAU,),
    ),
    Claim(
        "burn_in",
        "Appendix C.1, Figure 7",
        "Its burn-in suffices for MALA to mix in Setting I",
        "Ten times as much brings the draws no closer to the posterior, to within 0.01 of its "
        "standard deviation. That does not say that 10,000 draws are enough.",
        criteria.burn_in_suffices,
        both_loops=False,
    ),
    Claim(
        "mala_acceptance_1",
        "Appendix C.1, Figure 7",
        "MALA accepts 20% to 50% of proposals in Setting I",
        "At ten values of ρ from 0 to 0.9, to the nearest percent.",
        partial(criteria.acceptance, "mala", (SETTING_1,), [k / 10 for k in range(10)], (0.2, 0.5)),
    ),
    Claim(
        "hmc_accepts_more",
        "Appendix C.2",
        "HMC typically accepts more than MALA",
        "Typically is 7 of the 8 cells of Settings I and II.",
        criteria.hmc_accepts_more,
        may_fail=_HEDGED,
    ),
    Claim(
        "mala_acceptance_2",
        "Section 4.4.1",
        "MALA is tuned toward 30% to 50% acceptance",
        "In Setting II, for which the paper reports no rate in words; to the nearest percent.",
        partial(criteria.acceptance, "mala", (SETTING_2,), RHOS, (0.3, 0.5)),
        "aim",
    ),
    Claim(
        "hmc_acceptance",
        "Appendix C.2",
        "HMC's desired acceptance is 80% to 99%",
        "In both settings, to the nearest percent.",
        partial(criteria.acceptance, "hmc", INSIDE, RHOS, (0.8, 0.99)),
        "aim",
    ),
    Claim(
        "retry_loop",
        "added",
        "In Settings I and II, the printed retry loop covers as Metropolis does",
        "Within 0.01 in every cell.",
        partial(
            differs,
            INSIDE,
            {f"{m}, retry − Metropolis": (Arm(m, options=_RETRY), Arm(m)) for m in TWO_STAGE},
            AGREE,
        ),
        "added",
        both_loops=False,
    ),
    Claim(
        "matches_gibbs",
        "added",
        "In Settings I and II, MALA and HMC cover as Gibbs does",
        "Within 0.01 in every cell, the infeasible ones included.",
        partial(differs, INSIDE, _BESIDE_GIBBS, AGREE),
        "added",
    ),
    Claim(
        "signal_reference",
        "added",
        "As the signal grows, the reference chains still mix",
        "Eight chains from the prior agree on every data set, to an R-hat of 1.02. Auto, which "
        "searches for other modes once the signal is strong, finds their inclusion probabilities "
        "to within 0.01.",
        criteria.reference_mixes,
        "added",
        both_loops=False,
    ),
    Claim(
        "adaptive",
        "added",
        "At n = 5, the paper's decomposition with automatic tuning covers as Gibbs does",
        "Within 0.01 in every cell.",
        partial(differs, OUTSIDE, {"adaptive − gibbs": (Arm("adaptive"), _GIBBS)}, AGREE),
        "added",
        both_loops=False,
    ),
)
