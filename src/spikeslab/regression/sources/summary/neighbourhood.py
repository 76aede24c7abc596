"""How well a few effects and a tolerance explain the statistics of some linked variants.

Along an eigenvector of R + E with eigenvalue Λ, what the effects leave of s has the variance

    background·Λ² + noise·Λ + tolerance.

The first part is that of many small effects. The second is σ², unless R is from other people. The
third is that of errors that each variant makes alone. The effects are found by forward selection,
and the three factors on a grid. All costs are minus log probabilities.
"""

from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.sources.summary.linkage import Linkage
from spikeslab.regression.sources.summary.statistic_kinds import Scaled

EXACT = 1e-10  # the tolerance that stands for none
_NOISES = np.geomspace(1e-2, 1e2, 65)
_TOLERANCES = np.r_[EXACT, np.geomspace(1e-9, 1e3, 25)]
_BACKGROUNDS = np.r_[0, np.geomspace(1e-2, 1e3, 11)]
_EDGES = np.geomspace(1e-11, 1e4, 86)  # of the bins in which eigenvalues count as equal
# Errors in z of less variance than this can be rounding.
_ROUNDING = 1e-3
# The price of any tolerance, which is odds of 150 to 1, and the unit of that of inflated noise.
_TOLERANCE_PRICE, _NOISE_PRICE = 5.0, 2.0
# Less inflation is within the error of its estimate. More than a panel of so many gives is not one.
_LEAST_INFLATION, _LEAST_PANEL = 1.25, 50
_MOST_TERMS, _ROUNDS = 100, 3
# A neighbourhood has up to this many new variants, and so many of their closest links outside it.
_NEW, _BORDER = 500, 100
_LEADS = 30


class Explanation(NamedTuple):
    cost: float
    tolerance: float
    # The noise over σ².
    inflation: float
    variance: float  # σ²
    # How many effects it takes, counting the background by its degrees of freedom.
    effects: float
    # The sum of squares that the effects explain, of a whole of n − 1.
    explained: float
    # How the cost would change with the sign of each statistic, if the effects stayed.
    flip_costs: Array


def leads_of(s: Array, R: Linkage) -> Indices:
    """The strongest variants that are not much alike, by matching pursuit."""
    rest, leads = s.copy(), list[int]()
    while len(leads) < _LEADS and abs(rest[j := int(np.abs(rest).argmax())]) > 3:
        leads.append(j)
        rest -= rest[j] * R.block(np.array([j]))[0]
    return np.array(leads, dtype=np.intp)


def neighbourhoods(s: Array, R: Linkage) -> Iterator[tuple[Indices, Indices]]:
    """The variants that each is first to cover, and all its members. The strongest come first."""
    left = np.arange(len(s))
    while len(left):
        seed = left[np.abs(s[left]).argmax()]
        count = -(-len(left) // -(-len(left) // _NEW))  # so that the last is not small
        new = np.sort(left[np.argsort(-np.abs(R.block(np.array([seed]), left)[0]))[:count]])
        links = np.abs(R.block(new)).max(axis=0)
        links[new] = np.inf
        yield new, np.sort(np.argsort(-links)[: len(new) + _BORDER])
        left = np.setdiff1d(left, new)


def _expected_noise(explained: float, n: float, panel_size: float) -> float:
    """σ², and what the errors of a panel's correlations add by spreading the effects about."""
    return max(1 - explained / (n - 1), _NOISES[0]) + explained / panel_size


@cache
def _grid() -> tuple[Array, Array]:
    """The precision in each bin at each point of the grid, and the log of the variance."""
    values = np.r_[0, np.sqrt(_EDGES[1:] * _EDGES[:-1]), _EDGES[-1]]
    noise, tolerance, background, _ = np.ix_(_NOISES, _TOLERANCES, _BACKGROUNDS, np.zeros(1))
    variances = (background * values**2 + noise * values + tolerance).reshape(-1, len(values))
    return 1 / variances, np.log(variances)


class Neighbourhood:
    """`members` are explained by their own effects, and by those of the locus's `leads`."""

    def __init__(
        self, R: Linkage, scaled: Scaled, members: Indices, leads: Indices, n: float, panel: float
    ) -> None:
        self.members, self._sizes, self._count = members, (n, panel), len(R)
        self._columns, self._R = np.union1d(members, leads), R
        covariance = R.block(members, members) + scaled.errors(R, members)
        self.eigenvalues, self.vectors = np.linalg.eigh(covariance)
        self._values = self.eigenvalues.clip(0)
        self._X = self.vectors.T @ R.block(members, self._columns)
        self._squares, self._bins = self._X**2, np.searchsorted(_EDGES, self._values)
        self._logs = _grid()[1] @ np.bincount(self._bins, minlength=len(_EDGES) + 1)

    def explain(self, s: Array) -> Explanation:
        """Many effects and inflated noise can look alike, so other evidence weighs in.

        If one sample could have given the statistics, the noise is inflated only where that leaves
        very few effects. If none could, a background gets no credit for the scatter.
        """
        y = s @ self.vectors
        size = max(float(np.max(s**2)), 9.0)  # the greatest prior variance of an effect
        free = self._costs(y)
        i, j, k = np.unravel_index(free.argmin(), free.shape)

        def descend(noise: float, background: float, wide: bool, dense: bool) -> Explanation:
            return self._descend(s, y, size, (noise, _TOLERANCES[j], background), wide, dense)

        tried = (descend(1.0, x, False, True) for x in dict.fromkeys((0.0, _BACKGROUNDS[k])))
        usual = min(tried, key=lambda explanation: explanation.cost)
        if apart := usual.tolerance > _ROUNDING or self._sizes[1] < np.inf:
            usual = descend(1.0, 0.0, False, False)
        wide = descend(max(_NOISES[i], 1.0), 0.0, True, False)
        # A known panel explains the disagreement, and its scatter is expected already.
        unexplained = apart and self._sizes[1] == np.inf
        cost = wide.cost + _NOISE_PRICE * (1 if unexplained else 2 + wide.effects)
        most = np.inf if apart else 1 + wide.explained / wide.variance / _LEAST_PANEL
        if cost < usual.cost and _LEAST_INFLATION * usual.inflation < wide.inflation < most:
            return wide._replace(cost=cost)
        return usual

    def possible(self, s: Array) -> bool:
        """Whether one sample could have given `s`: the members then explain at most all of y."""
        return bool(np.sum((s @ self.vectors) ** 2 / (self._values + 1e-6)) < self._sizes[0])

    def flip_costs(self, s: Array, tolerance: float) -> Array:
        """The same as an explanation's, but with no effects."""
        return self._flip_costs(s, s @ self.vectors, self._values + tolerance)

    def _flip_costs(self, s: Array, residuals: Array, variances: Array) -> Array:
        pulls = self.vectors @ (residuals / variances)
        return 2 * s * (s * (self.vectors**2 @ (1 / variances)) - pulls)

    def _costs(self, residuals: Array) -> Array:
        squares = np.bincount(self._bins, residuals**2, len(_EDGES) + 1)
        costs = (_grid()[0] @ squares + self._logs).reshape(len(_NOISES), len(_TOLERANCES), -1) / 2
        costs[:, 1:] += _TOLERANCE_PRICE
        return costs

    def _variances(self, noise: float, tolerance: float, background: float) -> Array:
        return background * self._values**2 + noise * self._values + tolerance

    def _descend(
        self,
        s: Array,
        y: Array,
        size: float,
        factors: tuple[float, float, float],
        wide: bool,
        dense: bool,
    ) -> Explanation:
        """Find the effects and the three factors in turn.

        The noise can be more than is expected if `wide`, and there can be a background if `dense`.
        """
        for _ in range(_ROUNDS):
            sizes = size / 8.0 ** np.arange(
                1 + max(0, int(np.log(size / factors[0] / 9) / np.log(8)))
            )
            terms, effects, price = self._select(y, self._variances(*factors), sizes)
            residuals, chosen = y - self._X[:, terms] @ effects, self._columns[terms]
            explained = float(effects @ self._R.block(chosen, chosen) @ effects)
            costs = self._costs(residuals)
            expected = [_expected_noise(explained + x * len(y), *self._sizes) for x in _BACKGROUNDS]
            usual = np.abs(np.log(_NOISES[:, None] / expected)).argmin(axis=0)
            places = np.arange(len(_NOISES))[:, None, None]
            allowed = np.where(places >= usual if wide else places == usual, costs, np.inf)
            allowed[..., 1:] += 0 if dense else np.inf
            i, j, k = np.unravel_index(allowed.argmin(), costs.shape)
            before, factors = factors, (_NOISES[i], _TOLERANCES[j], _BACKGROUNDS[k])
            if factors == before:
                break
        variances = self._variances(*factors)
        cost = np.sum(residuals**2 / variances + np.log(variances)) / 2 + price
        variance = _expected_noise(explained + factors[2] * len(y), self._sizes[0], np.inf)
        return Explanation(
            cost=float(cost + _TOLERANCE_PRICE * (j > 0)),
            tolerance=float(factors[1]),
            inflation=float((factors[0] if i > usual[k] else expected[k]) / variance),
            variance=float(variance),
            effects=len(terms) + float(np.sum(factors[2] * self._values**2 / variances)),
            explained=explained,
            flip_costs=self._flip_costs(s, residuals, variances),
        )

    def _select(self, y: Array, variances: Array, sizes: Array) -> tuple[list[int], Array, float]:
        """The terms, their effects and their price. It looks a few past the last that pays.

        Each effect has the likeliest of some prior variances, so that small ones are not dear.
        """
        X, weights, terms, priors = self._X, 1 / variances, list[int](), list[float]()
        squares, pulls, most = weights @ self._squares, (weights * y) @ X, min(_MOST_TERMS, len(y))
        basis, steps, prices, gains = np.empty((most, X.shape[1])), [], [0.0], [0.0]
        while (k := len(terms)) < min(most, int(np.argmax(gains)) + 4):
            pivots = np.maximum(squares, 0) + 1 / sizes[:, None]
            price = np.log(sizes[:, None] * pivots) / 2
            price += np.log(len(sizes) * (self._count - k) / (k + 1))
            gain = pulls**2 / pivots / 2 - price
            gain[:, terms] = -np.inf
            i, j = divmod(int(gain.argmax()), X.shape[1])
            root = np.sqrt(pivots[i, j])
            basis[k] = ((weights * X[:, j]) @ X - basis[:k, j] @ basis[:k]) / root
            steps.append(pulls[j] / root)
            pulls, squares = pulls - basis[k] * steps[-1], squares - basis[k] ** 2
            basis[k, j], terms, priors = root, [*terms, j], [*priors, sizes[i]]
            prices.append(prices[-1] + price[i, j])
            gains.append(gains[-1] + gain[i, j])
        k = int(np.argmax(gains))
        effects = np.linalg.solve(np.triu(basis[:k, terms[:k]]), np.array(steps[:k]))
        return terms[:k], effects, float(prices[k] + np.sum(effects**2 / priors[:k]) / 2)
