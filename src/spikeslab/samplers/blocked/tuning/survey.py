"""Learn from the chains which columns are likely, which are coupled, and which are rivals."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.stream import new_stream
from spikeslab.model.design import Design
from spikeslab.model.inclusion import CERTAIN
from spikeslab.samplers.blocked.kernel.proposals import (
    LARGEST_GROUP,
    Jump,
    Tuning,
    make_entry,
    make_tuning,
)
from spikeslab.samplers.blocked.kernel.state import SD, SIGMA, State
from spikeslab.samplers.blocked.kernel.target import Target
from spikeslab.samplers.blocked.tuning.layout import make_blocks
from spikeslab.samplers.blocked.tuning.rivals import hidden_pairs, scouted_rivals
from spikeslab.samplers.blocked.tuning.view import COUPLED, FIRM, Links, View, neighbours

# A column is offered entry this many times as often as it seems to be in the model. Above 1, one
# that is not needed leaves at once; the rest allows for the error of the estimate.
_EAGERNESS = 2.0
_BLIND = 32  # further offers per step, spread evenly, for columns that warm-up has misjudged
_LEAST_CHANCE = 1 / 1000  # so that a default run tries every column dozens of times
# The pool is the whole design if that is within the larger limit, and otherwise has three columns
# per member, between the two. Its Gram matrix takes at most 134 MB.
_POOL = (2048, 4096)
_PARTNERS = 256  # brought into the pool per member, from a design that is wider than the pool
_MOST_JUMPS = 200  # their columns take part in every step
# Members viewed per search, over all chains. A view costs the cube of the model's size, and the
# chains of a large model take turns.
_VIEWED = 1000
_REST = 2  # a member's neighbourhood is scouted in every second search


class Survey:
    """Shared by the chains of one run. Nothing here changes their stationary law.

    Attributes:
        target: The target, with its likely columns made quick to read.
    """

    def __init__(self, design: Design, target: Target, rng: np.random.Generator) -> None:
        d = design.shape[1]
        self.target, self._design, self._rng = target, design, rng
        self._stream = new_stream(rng)
        # Searches are numbered. For each column, the last in which it was scouted for rivals.
        self._search, self._scouted = 0, np.full(d, -_REST)
        self._probable: dict[Jump, tuple[int, Indices, Indices]] = {}
        # Three estimates of the inclusion probabilities, which forget half at each update.
        self._visited, self._alone, self._collapsed = np.zeros((3, d))
        self._resemblance, self._compared = np.zeros(d), np.zeros(d, dtype=bool)
        self._pool, self._slot = np.zeros(0, dtype=np.int64), np.full(d, -1)
        self._gram = np.zeros((0, 0))
        self._pairs: Links = (self._pool, self._pool, np.zeros(0))
        self._links: list[Links] = []
        self._jumps: dict[Jump, float] = {}
        self._offered: list[Jump] = []

    def glance(self, states: list[State], visited: Array | None = None) -> None:
        """Update the likely columns from the chains' residuals, by one pass over the design."""
        design, squares = self._design, self._design.squares
        self._fields = design.cross(np.array([design.vector(s.residual) for s in states]).T).T
        alone = np.zeros(len(squares))
        for state, field in zip(states, self._fields, strict=True):
            weight, variance = state.parameters[SIGMA] ** -2, state.parameters[SD] ** 2
            precision = weight * squares + 1 / variance
            twice = (weight * (field + squares * state.theta)) ** 2 / precision
            alone += expit((twice - np.log(variance * precision)) / 2 + self._log_odds(state))
        _blend(self._alone, alone / len(states))
        if visited is not None:
            _blend(self._visited, visited)

    def search(self, states: list[State]) -> None:
        """Look for links and rivals about each state. `glance` must have just seen them."""
        supports = [np.flatnonzero(state.theta) for state in states]
        self._choose_pool(np.unique(np.concatenate(supports)), states[0])
        others = [places[places >= 0] for places in (self._slot[s] for s in supports)]
        pool, collapsed, seen = self._pool, np.zeros(len(self._slot)), set()
        links, self._search = [self._pairs], self._search + 1
        largest = max(map(len, supports))
        viewed = np.roll(np.arange(len(states)), self._search)[: 1 + _VIEWED // max(largest, 1)]
        for c in viewed:
            state, field, support = states[c], self._fields[c], others[c]
            with np.errstate(all="ignore"):  # a member's infinite pivot stands for "cannot enter"
                view = self._view(state, field, support)
                collapsed[pool] += np.nan_to_num(view.chances()) / len(viewed)
                links.append(view.links())
                if self.target.log_odds[0] == CERTAIN or support.tobytes() in seen:
                    continue
                seen.add(support.tobytes())
                members = pool[support]
                due = (view.holds > FIRM) & (self._scouted[members] <= self._search - _REST)
                self._scouted[members[due]] = self._search
                for leaving, entering, log_ratio in chain(
                    scouted_rivals(view, np.flatnonzero(due), self._stream),
                    hidden_pairs(view, self._pairs),
                ):
                    self._add_jump(pool[leaving], pool[entering], log_ratio)
        _blend(self._collapsed, collapsed)
        i, j, share = map(np.concatenate, zip(*links, strict=True))
        self._links = [*self._links[-2:], (pool[i], pool[j], share)]

    def overlooked(self, inclusion: Array, taken: Indices) -> bool:
        """Whether a run missed a rival that the latest searches found about as probable."""
        made = {jump for jump, times in zip(self._offered, taken, strict=True) if times}
        return any(
            inclusion[leaving].min(initial=1) > 0.9 and inclusion[entering].min(initial=1) < 0.01
            for jump, (search, leaving, entering) in self._probable.items()
            if jump not in made and search > max(self._search - _REST, 1)  # the first has no state
        )

    @property
    def pooled(self) -> NDArray[np.bool_]:
        """Whether each column is in the pool, or has been searched for rivals."""
        return (self._slot >= 0) | (self._scouted > 0)

    def retire(self, taken: Indices) -> None:
        """Forget the jumps of the last layout that a long run did not take there and back."""
        for jump, times in zip(self._offered, taken, strict=True):
            if times < 2:
                self._jumps.pop(jump, None)

    def layout(self, load: float, earlier: Tuning | None = None) -> Tuning:
        """Proposals that suit what is known. Given an `earlier` layout, only the offers change."""
        d = len(self._slot)
        # `fmin` also turns NaN into 1: the kernel indexes by these chances.
        chance = np.fmin(_EAGERNESS * self._likely() + max(_BLIND / d, _LEAST_CHANCE), 1.0)
        if earlier is None:
            best = sorted(self._jumps, key=self._jumps.__getitem__, reverse=True)
            self._offered = sorted(best[:_MOST_JUMPS])
        jumps = self._offered
        chance[[j for one, other in jumps for j in one + other]] = 1.0
        if self.target.log_odds[0] == CERTAIN:
            chance[:] = 1.0
        if earlier is not None:
            return earlier._replace(entry=make_entry(chance))
        i, j, share = map(np.concatenate, zip(*self._links, strict=True))
        label = make_blocks((i, j, share), jumps, chance, load, self._slot, self._rng)
        return make_tuning(chance, label, jumps, self._slot, self._gram)

    def _likely(self) -> Array:
        return np.maximum(self._visited, np.maximum(self._alone, self._collapsed))

    def _log_odds(self, state: State) -> Array:
        return self.target.log_odds[min(state.size[0], len(self._slot) - 1)] + self.target.tilt

    def _view(self, state: State, field: Array, support: Indices) -> View:
        weight, members = state.parameters[SIGMA] ** -2, self._pool[support]
        field = weight * (field[self._pool] + state.theta[members] @ self._gram[support])
        # One variance serves all, and the largest judges a heavy-tailed slab's rivals most fairly.
        variance = state.parameters[SD] ** 2 * state.mixing[members].max(initial=1.0)
        return View(self._gram, weight, field, variance, self._log_odds(state)[self._pool], support)

    def _choose_pool(self, members: Indices, state: State) -> None:
        """Members come first, then columns that resemble lasting ones, then likely columns."""
        d = len(self._slot)
        size = d if d <= _POOL[1] else int(np.clip(3 * len(members), *_POOL))
        if len(self._pool) == d:
            pool = self._pool
        elif size == d:
            pool = np.arange(d)
        else:
            self._compare(members[(self._visited[members] > 0.25) & ~self._compared[members]])
            priority = self._likely() + self._resemblance
            priority[members] += 2
            priority[[j for one, other in self._jumps for j in one + other]] += 1
            pool = np.sort(np.argpartition(-priority, size)[:size])
        if not np.array_equal(pool, self._pool):
            self._pool, self._slot, self._gram = pool, np.full(d, -1), self._design.gram(pool)
            self._slot[pool] = np.arange(size)
        self._pairs = neighbours(self._gram, (state.parameters[SIGMA] / state.parameters[SD]) ** 2)

    def _compare(self, leaders: Indices) -> None:
        """Record which columns of the whole design resemble `leaders`."""
        squares = np.maximum(self._design.squares, 1e-300)
        self._compared[leaders] = True
        for start in range(0, len(leaders), 16):  # few enough to stay in cache during a pass
            some = leaders[start : start + 16]
            for j, row in zip(some, self._design.cross(self._design.take(some)).T, strict=True):
                shares = row**2 / squares / squares[j]
                close = np.flatnonzero(shares > COUPLED / 2)
                close = close[np.argsort(-shares[close])[:_PARTNERS]]
                self._resemblance[close] = np.maximum(self._resemblance[close], shares[close])

    def _add_jump(self, leaving: Indices, entering: Indices, log_ratio: float) -> None:
        groups = (tuple(sorted(map(int, group))) for group in (leaving, entering))
        small, large = sorted(groups, key=lambda group: (len(group), group))
        if len(large) <= LARGEST_GROUP:
            self._jumps[large, small] = max(log_ratio, self._jumps.get((large, small), -np.inf))
        if log_ratio > -2:
            self._probable[large, small] = self._search, leaving, entering


def _blend(estimate: Array, news: Array) -> None:
    estimate += (news - estimate) * (0.5 if estimate.any() else 1.0)
