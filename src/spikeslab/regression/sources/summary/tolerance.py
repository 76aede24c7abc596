"""Learn how far z and R disagree, a neighbourhood of linked variants at a time."""

from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.sources.summary.inputs import Statistics
from spikeslab.regression.sources.summary.neighbourhood import (
    Explanation,
    Neighbourhood,
    leads_of,
    neighbourhoods,
)
from spikeslab.regression.sources.summary.orientation import better_signs
from spikeslab.regression.sources.summary.statistic_kinds import Scaled, readings
from spikeslab.tables.messages import named

_MOST_FLIPS, _TRIED_FLIPS = 20, 3
# Beyond the price of picking its variant, a flip is held this unlikely. So is a kind of statistic
# other than the t that nobody vouched for. Each effect adds 1, since many can mimic either.
_FLIP_PRICE, _KIND_PRICE = 2.0, 10.0
# Missing calls and rounding give no eigenvalue below the first, and none below the second whose
# vector lies mostly on a few variants.
_INDEFINITE, _LOCALLY_INDEFINITE = -2.0, -0.5


class Learned(NamedTuple):
    scaled: Scaled  # with the flipped signs turned back
    # The variance of each variant's own error, as its neighbourhood shows it.
    tolerances: Array
    noise: float  # σ²
    inflation: float  # of that
    flipped: list[int]
    # Variants whose other signs fit far better too, but only all together.
    suspects: list[int]
    # Whether one sample could have given the statistics with those signs as they were.
    possible: bool
    least_eigenvalue: float  # of any neighbourhood


def learn(given: Statistics, kind: str | None, panel_size: float) -> Learned:
    """With no `kind`, z is t unless score statistics fit far better."""
    names, z, R, n = given.names, given.z, given.R, given.n
    options = readings(z, n, kind or "t")
    if kind is None and 0.05 * n.max() < np.abs(z).max() ** 3 and (z * z < n).all():
        options += readings(z, n, "score")
    leads, tolerances = leads_of(options[0].s, R), np.empty(len(z))
    flipped: list[int] = []
    suspects: list[int] = []
    explanations, least, possible = [], 0.0, True
    for new, members in neighbourhoods(options[0].s, R):
        tried = []
        for scaled in options:
            place = Neighbourhood(R, scaled, members, leads, n.max(), panel_size)
            _refuse_indefinite(place, names)
            found, turned = _with_flips(place, scaled.s[members], len(z))
            price = (_KIND_PRICE + found.effects) * (scaled.kind != options[0].kind)
            price += (np.log(len(z)) + _FLIP_PRICE) * len(turned)
            cost = found.cost + price - scaled.log_slopes[members].sum()
            tried.append((cost, scaled, place, found, members[turned]))
        # The first neighbourhood has the strongest signal, and so decides the reading.
        _, scaled, place, found, wrong = min(tried, key=lambda x: x[0])
        options, flipped = [scaled], flipped + wrong.tolist()
        possible &= not len(wrong) or place.possible(scaled.s[members])
        scaled.s[wrong] *= -1
        _refuse_unrelated(found, scaled.s[members], [names[j] for j in wrong], given.remedy)
        suspects = suspects or members[better_signs(place, scaled.s[members], found)].tolist()
        tolerances[new], least = found.tolerance, min(least, place.eigenvalues[0])
        explanations.append(found)
    if (explained := max(found.explained for found in explanations)) > 1.05 * n.max():
        raise ValueError(
            f"a few variants would explain {explained / n.max():.0%} of the response; check that "
            f"n is {n.max():,.0f}, and that z holds {scaled.kind} statistics"
        )
    variance, inflation = explanations[0].variance, explanations[0].inflation
    return Learned(scaled, tolerances, variance, inflation, flipped, suspects, possible, least)


def _with_flips(place: Neighbourhood, s: Array, d: int) -> tuple[Explanation, Indices]:
    """After turning the signs whose other value explains the statistics better."""
    found = place.explain(s)
    turned: list[int] = []
    while len(turned) < min(_MOST_FLIPS, len(s) / 2):
        # A flip can hide as an effect of its own, so the suspects are those against no effects too.
        costs = [found.flip_costs, place.flip_costs(s, found.tolerance)]
        suspects = {j for x in costs for j in np.argsort(x)[:_TRIED_FLIPS] if x[j] < -1}
        trials = {int(j): place.explain(np.where(np.arange(len(s)) == j, -s, s)) for j in suspects}
        j = min(trials.keys() - set(turned), key=lambda j: (trials[j].cost, j), default=None)
        if j is None or trials[j].cost + np.log(d) + _FLIP_PRICE + trials[j].effects > found.cost:
            break
        s[j], found = -s[j], trials[j]
        turned.append(j)
    return found, np.array(turned, dtype=np.intp)


def _refuse_indefinite(place: Neighbourhood, names: list[str]) -> None:
    least, blame = place.eigenvalues[0], place.vectors[:, 0] ** 2
    if least < (_LOCALLY_INDEFINITE if np.sort(blame)[-3:].sum() > 0.6 else _INDEFINITE):
        worst = [names[place.members[j]] for j in np.argsort(-blame) if blame[j] > blame.max() / 4]
        raise ValueError(
            f"R is not a correlation matrix: it has an eigenvalue of {least:.3g}, which no "
            f"rounding or missing calls explain. The suspects are {named(worst, 5)}"
        )


def _refuse_unrelated(found: Explanation, s: Array, flipped: list[str], remedy: str) -> None:
    if len(flipped) >= _MOST_FLIPS or found.tolerance > max(1.0, float(np.mean(s**2))) / 2:
        example = f", such as {named(flipped, 3)}" if flipped else ""
        raise ValueError(
            f"z does not follow R: many linked variants disagree{example}. Either z and R are not "
            "in the same order, or R holds r² or z holds |z|, or their alleles are not aligned: "
            f"{remedy}"
        )
