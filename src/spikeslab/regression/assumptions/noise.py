"""Statistics of the response's law: wild rows, heaps, zeros, the spread and the tails.

A note offers another family only if that can take all that was found, and a transform only if a
regression of it shows less of the fault.
"""

import numpy as np
from scipy.special import boxcox, ndtri

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.assumptions import advice
from spikeslab.regression.assumptions.simulation import (
    ALARM,
    Replicas,
    Statistic,
    departures,
    orthonormal,
    outside,
)
from spikeslab.regression.families.family import UNLIMITED, limits_option, option
from spikeslab.regression.families.tobit import beyond, found_limits
from spikeslab.tables.messages import listed, quoted

# Wild values with this share of the squares triple σ, and the other residuals then show only that.
_SWAMPED = 0.9
# So many sds out, a row is no part of a heavy tail or of a missing curve.
_FAR = 12
# Two rows with one value that both count for less than this are no accident of a heavy tail.
_IGNORED = 0.01
# A heap matters from these shares of the rows: at an end, and elsewhere.
_AT_END, _HEAPED = 0.03, 0.4
# Refilling the rows beyond a limit, and regressing again, settles within so many turns.
_REFILLS = 20
# Tails count when they are those of Student's t with 8 degrees of freedom, whose E|r|/sd this is.
_HEAVY = 0.7655
# A spread counts from this factor between the outer thirds of the rows, and the variance of a
# response that has no scale of its own from the second.
_FANNED, _OVERDISPERSED = 1.5, 1.3
_WEIGHT = "the weight"


def _robustly_scaled(scores: Array) -> Array:
    centred = scores - np.median(scores, axis=0)
    sizes = np.abs(centred)
    sd = np.fmax(np.median(sizes, axis=0) / ndtri(0.75), sizes.mean(axis=0) / 10)  # against ties
    return centred / sd


def _outlying(scores: Array, simulated: Array) -> tuple[Indices, Array]:
    """The rows that lie beyond any simulated row, the worst first, and every row's distance."""
    scaled = _robustly_scaled(scores)
    distance, found = np.abs(np.median(scaled, axis=1)), []
    if distance.max() > -ndtri(ALARM / len(distance)):  # or else none can be, which is quick to see
        found = departures(scaled, _robustly_scaled(simulated).reshape(1, -1))
    return np.array([row.which for row in found], dtype=int), distance


def wild_rows(replicas: Replicas) -> tuple[Indices, bool]:
    """The rows that lie too far out, and whether they swamp all the others.

    The farthest say nothing about the rest, so they get typical scores.
    """
    wild, distance = _outlying(replicas.everywhere, replicas.simulated)
    far = np.isin(replicas.rows, wild[distance[wild] > _FAR])
    far |= replicas.fitted.discounts[replicas.rows] < _IGNORED
    if far.any():
        spread = replicas.real[~far].std(axis=0)
        replicas.real[far] = spread * replicas.rng.standard_normal(replicas.real[far].shape)
        replicas.refilled |= far
    return wild, bool(np.sum(distance[wild] ** 2) > _SWAMPED * np.sum(distance**2))


def still_wild(replicas: Replicas, wild: Indices) -> Indices:
    """Without the rows that the other findings explain."""
    if len(wild) == 0:
        return wild
    tame = np.delete(replicas.rows, _outlying(replicas.real, replicas.simulated)[0])
    return wild[~np.isin(wild, np.setdiff1d(tame, replicas.rows[replicas.refilled]))]


def wild_note(replicas: Replicas, wild: Indices, robust: str) -> list[str]:
    fitted, name = replicas.fitted, quoted(replicas.data.response)

    def named(rows: Indices) -> str:
        y, place = fitted.data.y, fitted.data.place
        return listed((f"{place(i)} ({y[i]:g}, fitted {fitted.values[i]:g})" for i in rows), 3)

    mend = "correct them, or empty the cells if they are codes for missing"
    # Many codes make Student's tails heavy enough to explain them, but they are equal.
    ignored = fitted.data.y[fitted.discounts < _IGNORED]
    if np.isin(wild, fitted.set_aside).any() or len(np.unique(ignored)) < len(ignored):
        return [
            f"discounted wild values of {name} at {named(fitted.set_aside)}; they hardly move the "
            f"coefficients, but they widen the predictive intervals: {mend}"
        ]
    if len(wild) == 0:
        return []
    return [
        f"wild values of {name}, with outlying residuals, at {named(wild)}; they can hide or fake "
        f"effects: {mend}" + (f"; or, to discount them, {robust}" if robust else "")
    ]


def heavier_tails(replicas: Replicas) -> str:
    """How to give the noise heavier tails; empty if no model has them and the rest of this one."""
    fit, family = replicas.fit, replicas.family
    if family.discounts_rows:
        return "" if fit.priors.learns("df") else "lower df, or let it be learned"
    background = fit.effects is not None and fit.effects.sds.shape[2] > len(fit.encoding.random)
    if not family.additive or family.limits != UNLIMITED or background:
        return ""
    return f"use {option('student')}"


def mostly_one_value(replicas: Replicas) -> bool:
    return bool(np.unique(replicas.y, return_counts=True)[1].max() > _HEAPED * len(replicas.rows))


def heaps(replicas: Replicas, wild: Indices) -> list[str]:
    """Compare the number of rows at the least, the greatest and the commonest value."""
    data, y, limits = replicas.data, replicas.y, replicas.family.limits
    values, counts = np.unique(y, return_counts=True)
    wild = np.union1d(wild, replicas.fitted.set_aside)
    suspects, last = [], len(values) - 1
    for k in sorted({0, last, int(counts.argmax())}):
        beside = np.delete(counts[max(k - 3, 0) : k + 4], min(k, 3)).max(initial=0)
        least = max((_AT_END if k in (0, last) else _HEAPED) * len(y), 2 * beside + 2)
        tame = counts[k] - np.sum(data.y[wild] == values[k])  # a code for missing is wild
        if counts[k] > least and 2 * tame > counts[k] and values[k] not in limits:
            suspects.append(k)
    if not suspects:
        return []
    step = np.median(np.diff(values)) if last else 0.0

    def recorded_as(responses: Array) -> Array:
        """A root makes a count nearly normal."""
        return np.sqrt([np.sum(abs(responses - values[k]) <= step / 2, axis=0) for k in suspects])

    found = replicas.compare_responses(recorded_as, len(values))
    notes, name, ends = [], quoted(data.response), {}
    for k in sorted(suspects[x.which] for x in found if x.observed**2 > 2 * x.expected**2):
        share = f"in {counts[k] / len(y):.0%} of the rows"
        if values[k] in (data.y.min(), data.y.max()):
            ends[int(k > 0)] = f"{'maximum' if k else 'minimum'}, {values[k]:g}, {share}"
        else:
            notes.append(
                f"the response {name} is {values[k] + 0:g} {share}, which this noise cannot give; "
                "empty those cells if it is a code for missing, or model those rows apart"
            )
    if ends:
        wanted = np.where([0 in ends, 1 in ends], values[[0, -1]], limits)
        _refill(replicas, np.select([y <= values[0], y >= values[-1]], [-(0 in ends), 1 in ends]))
        remedy = option("tobit")
        if limits != UNLIMITED or found_limits(data) != (tuple(wanted), []):
            remedy += f" {limits_option(wanted)}"
        notes.append(
            f"the response {name} is heaped at its {', and at its '.join(ends.values())}, which "
            f"shrinks every effect; if that is a limit of the measurement use {remedy}, and if it "
            "is a code for missing, empty those cells"
        )
    return notes


def _refill(replicas: Replicas, sides: Array) -> None:
    """Give the rows at a limit the scores that they would have without it, by stochastic EM."""
    cut, mean, sd = replicas.real, np.zeros(1), np.ones(1)
    for _ in range(_REFILLS):
        scores = mean + sd * beyond((cut - mean) / sd, sides, replicas.rng)
        replicas.real = outside(replicas.basis, scores)
        mean, sd = scores - replicas.real, replicas.real.std(axis=0)


def zeros(replicas: Replicas) -> list[str]:
    """For counts: compare the number of zeros."""
    data, rows = replicas.data, len(replicas.rows)
    for _, root, expected_root in replicas.compare_responses(
        lambda responses: np.sqrt(np.sum(responses == 0, axis=0, keepdims=True))
    ):
        count, expected = round(root**2), expected_root**2
        if abs(count - expected) < _AT_END * rows:
            continue
        name = quoted(data.response)
        if count > expected:
            cause = "some rows may be unable to have any, so model those apart"
            if data.sizes is None and (zero := advice.transformed(replicas, "I({} > 0)")):
                cause += f"; to see which, use {zero} {option('binomial')}"
        elif data.y.min() > 0:
            cause = "if only the rows with at least one were recorded, every effect is shrunk"
            if not data.averaged and (rest := advice.transformed(replicas, "I({} - 1)")):
                cause += f"; to model the count beyond the first, use {rest}"
        else:
            cause = "the counts vary less than this family allows, so the intervals are too wide"
        return [
            f"too {'many' if count > expected else 'few'} zeros: {name} is 0 in {count / rows:.0%} "
            f"of the rows, and the fit expects {expected / rows:.0%}; {cause}"
        ]
    return []


def overdispersion(replicas: Replicas) -> list[str]:
    """For successes in several trials: compare the scores' variance."""
    data = replicas.data
    for _, observed, expected in replicas.compare(lambda scores: np.cbrt(np.mean(scores**2, 0))):
        if (ratio := (observed / expected) ** 3) > _OVERDISPERSED:
            unique = [name for name, x in data.identifiers.items() if x.max() + 1 == len(x)]
            remedy = "add a column that numbers the rows, and give it random intercepts"
            if unique:
                remedy = f"use {advice.random(data, unique[0])}"
            return [
                f"the successes vary {ratio:.1f} times as much as independent trials would, so "
                f"false terms can look certain; {remedy}"
            ]
    return []


def fanning(replicas: Replicas) -> list[str]:
    """Compare the scores' size in the outer thirds of the fit, each leading term and the weight."""
    data, terms = replicas.data, replicas.fit.encoding.terms
    against = {"the fitted value": replicas.linear.mean(axis=1)}
    names = [quoted(terms[j]) for j in replicas.leading]
    against |= dict(zip(names, replicas.columns(replicas.leading).T, strict=True))
    if data.mass is not None:
        against[_WEIGHT] = data.mass[replicas.rows]
    thirds = {name: _thirds(x) for name, x in against.items()}
    thirds = {name: rows for name, rows in thirds.items() if rows.sum(axis=1).min() >= 3}
    if not thirds:
        return []
    means = np.vstack([rows / rows.sum(axis=1, keepdims=True) for rows in thirds.values()])

    def log_ratios(scores: Array) -> Array:
        sizes = np.log(means @ np.abs(scores) + 1e-300)
        return sizes[1::2] - sizes[::2]

    found = replicas.compare(log_ratios)
    if not (found := [x for x in found if abs(x.observed - x.expected) > np.log(_FANNED)]):
        return []
    k, observed, expected = found[0]
    name, change = list(thirds)[k], observed - expected
    if name == _WEIGHT:
        remedy = "weights must be inverse variances, not sampling weights or repeat counts"
    else:
        remedy = _transform(replicas, lambda scores: log_ratios(scores)[k])
        remedy = remedy or "to allow for it, give each row the inverse of its variance as a weight"
    low, high = thirds[name]
    replicas.real = replicas.real * np.exp(change / 2 * (1.0 * low - high))[:, None]
    return [
        f"the residuals fan out: their spread is {np.exp(abs(change)):.1f} times as large where "
        f"{name} is {'high' if change > 0 else 'low'}, so intervals are too narrow there; {remedy}"
    ]


def _thirds(x: Array) -> np.ndarray:
    """The lowest and the highest. A term with few values can have both in one of them."""
    low, high = np.quantile(x, [1 / 3, 2 / 3])
    return np.array([x <= low, x >= high] if low < high else [x <= x.mean(), x > x.mean()])


def heavy_tails(replicas: Replicas, robust: str) -> list[str]:
    """Compare Geary's ratio, of the mean absolute deviation to the sd, without the worst row."""

    def geary(scores: Array) -> Array:
        sizes = np.abs(scores - scores.mean(axis=0))
        largest, rows = sizes.max(axis=0), len(sizes) - 1
        squares = (np.sum(sizes**2, axis=0) - largest**2) * rows
        return np.asarray((sizes.sum(axis=0) - largest) / np.sqrt(squares + 1e-300))

    if not any(x.observed < min(x.expected, _HEAVY) for x in replicas.compare(geary)):
        return []
    worst = replicas.data.place(np.abs(replicas.everywhere.mean(axis=1)).argmax())
    transform = _transform(replicas, lambda scores: geary(scores) - np.sqrt(2 / np.pi))
    remedy = ", or ".join(filter(None, [robust, transform]))
    return [
        f"the residuals are heavy-tailed (the largest is at {worst}), so terms can be selected to "
        f"fit a few rows; {remedy or 'fit again without the largest, to see what rests on them'}"
    ]


def _transform(replicas: Replicas, fault: Statistic) -> str:
    """The first under which least squares is more likely, and halves the fault; or nothing."""
    data, y, root, limits = replicas.data, replicas.y, replicas.root, replicas.family.limits
    if data.y.min() <= 0 or advice.is_transformed(data):
        return ""
    # The linear predictor stands for the random effects and the less probable terms.
    linear = replicas.linear.mean(axis=1, keepdims=True)
    basis = np.column_stack([replicas.basis, orthonormal(root * linear, replicas.basis)])
    relative = y / np.exp(np.log(y).mean())  # so that Box and Cox's Jacobian is 1
    for function, words, power in ((np.log, "logarithm", 0), (np.sqrt, "square root", 0.5)):
        both = outside(basis, root * np.column_stack([relative, boxcox(relative, power)]))
        (before, after), (raw, changed) = np.abs(fault(both)), np.sum(both**2, axis=0)
        if changed >= raw or after > before / 2:
            continue
        remedy = f"fit the {words} of {quoted(data.response)}"
        if not (formula := advice.transformed(replicas, function.__name__ + "({})")):
            return remedy
        if limits != UNLIMITED:
            formula += " " + limits_option(function(x) if x > 0 else np.inf for x in limits)
        return f"{remedy}, with {formula}"
    return ""
