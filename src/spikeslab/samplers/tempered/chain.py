"""One tempered chain: its start, its warm-up and its draws."""

import math
from collections import Counter

import numpy as np
from scipy.sparse import csr_array, vstack
from scipy.special import softmax

from spikeslab.checks import Array
from spikeslab.compiled.linear import pad
from spikeslab.compiled.stream import new_stream
from spikeslab.samplers.chains import Monitor
from spikeslab.samplers.tempered.factor import new_factor
from spikeslab.samplers.tempered.guide import Guide, Swap, pack_swaps
from spikeslab.samplers.tempered.ladder import SIGMA, Integers, Ladder, Record, Replicas, advance
from spikeslab.samplers.tempered.target import CAPACITY, Target

_WINDOWS = (0.05, 0.1, 0.15, 0.3, 0.4)  # shares of the warm-up; the ladder is refitted after each
_MOST_RUNGS = 48
_RUNGS_PER_BARRIER = 2.0  # about half of all exchanges are then accepted
_BLIND_BIRTHS = 40  # entries offered per step to columns not seen before
_MOST_BIRTH = 2 / 3  # a certain offer could flip a column in a cycle of two
_COMPARISONS = 20  # pairs of replicas searched for new swaps after each window
_MOST_LEARNED, _LEARNED_CHANCE = 150, 0.4
_CHUNK = 100  # draws per call of the kernel


class Chain:
    """A ladder of replicas. They start at draws from the prior, or one at the greedy fit."""

    def __init__(
        self, target: Target, guide: Guide, rng: np.random.Generator, greedy: bool
    ) -> None:
        self._target, self._guide, self._stream = target, guide, new_stream(rng)
        self._d = d = len(target.log_odds)
        self._factor, self._member = new_factor(min(d, CAPACITY)), pad(np.zeros(d))
        beta = _first_ladder(target)
        self._replicas = _prior_replicas(target, len(beta), rng)
        if greedy and np.isfinite(target.log_odds[0]):
            self._replicas.sizes[0] = len(guide.support)
            self._replicas.columns[0, : len(guide.support)] = guide.support
            self._replicas.scales[0, SIGMA] = guide.sigma
        self._rng = rng
        self._install(beta, np.zeros((len(beta), d)), [], {})

    def _install(
        self, beta: Array, inclusion: Array, learned: list[Swap], acceptance: dict[Swap, Array]
    ) -> None:
        """Set up rungs at `beta`, with proposals that suit each rung's inclusion frequencies."""
        rungs = len(beta)
        birth = np.minimum(3 * inclusion + min(_BLIND_BIRTHS / self._d, 0.25), _MOST_BIRTH)
        birth[:, self._guide.support] = _MOST_BIRTH
        self._learned = dict.fromkeys(self._guide.rivals + learned[:_MOST_LEARNED], _LEARNED_CHANCE)
        chances = self._learned | self._guide.neighbours(inclusion[0])
        self._offers = {
            swap: chance * np.clip(5 * acceptance.get(swap, np.ones(rungs)), 0.03, 1)
            for swap, chance in chances.items()
        }
        self._swaps = pack_swaps(self._offers, rungs)
        self._ladder = Ladder(
            beta=beta,
            occupant=np.arange(rungs),
            birth=pad(birth),
            visits=np.zeros((rungs, self._d)),
            rejection=np.zeros(rungs),
            gain=np.zeros(rungs),
            counts=np.zeros(3, dtype=np.int64),
        )

    def _advance(self, steps: int, thin: int, monitor: Monitor) -> Record:
        rows = steps // thin if thin else 0
        room = rows * len(self._factor.columns)
        record = Record(
            np.zeros(rows + 1, dtype=np.int64),
            np.empty(room, dtype=np.int32),
            np.empty(room),
            np.empty((rows, 2)),
        )
        state = self._ladder, self._replicas, self._swaps, self._factor, self._member
        advance(self._target, *state, steps, thin, record, self._stream, monitor)
        monitor[0] += steps
        return record

    def warm_up(self, steps: int, suggested: list[Swap], monitor: Monitor) -> None:
        """Space the rungs so that all exchanges are equally likely, and tune the proposals."""
        sizes = np.diff(np.rint(steps * np.cumsum((0, *_WINDOWS))).astype(int))
        for window, size in enumerate(sizes, 1):
            for done in range(0, size, _CHUNK):
                self._advance(int(min(_CHUNK, size - done)), 0, monitor)
                if monitor[1]:
                    return
            if self._ladder.counts[0] >= 20:
                found = self._new_swaps() if window < len(sizes) else []
                self._refit(list(dict.fromkeys(self.useful_swaps() + suggested + found)))
                suggested = []

    def useful_swaps(self) -> list[Swap]:
        """The learned swaps that some rung accepted fairly often, the most accepted first."""
        offered, accepted = self._swaps.tally[:, : len(self._learned)].T
        useful = ((accepted >= 3) & (accepted > 0.03 * offered)).any(axis=1)
        swaps, score = list(self._learned), accepted.sum(axis=1) + self.rungs * accepted[:, 0]
        return [swaps[s] for s in np.argsort(-score)[: 2 * _MOST_LEARNED // 3] if useful[s]]

    def _new_swaps(self) -> list[Swap]:
        """Replicas that cooled apart sit in different modes. Learn the moves between them."""
        found = Counter[Swap]()
        for _ in range(_COMPARISONS):
            rung = int(self.rungs * self._rng.random() ** 2)
            colder = self._support_on(int(self._rng.integers(rung + 1)))
            found.update(self._guide.differences(self._support_on(rung), colder))
        return [swap for swap, _ in found.most_common()]

    def _refit(self, learned: list[Swap]) -> None:
        old = self._ladder
        steps, heat = old.counts[0], -np.log(old.beta)
        barrier = np.append(0, np.cumsum(old.rejection[:-1] / (steps / 2) + 1e-3))
        rungs = min(1 + math.ceil(_RUNGS_PER_BARRIER * barrier[-1]), _MOST_RUNGS)
        place = np.interp(np.linspace(0, barrier[-1], rungs), barrier, np.arange(len(heat)))
        nearest: Integers = np.rint(place).astype(np.int64)
        self._replicas = Replicas._make(rows[old.occupant[nearest]] for rows in self._replicas)
        beta = np.exp(-np.interp(place, np.arange(len(heat)), heat))
        # A replica brings the support of the next rung with it, so proposals look both ways.
        seen = np.pad(old.visits / steps, ((1, 1), (0, 0)), mode="edge")
        inclusion = (seen[:-2] + 2 * seen[1:-1] + seen[2:]) / 4
        offered, accepted = self._swaps.tally[nearest].T
        acceptance = dict(zip(self._offers, (accepted + 0.2) / (offered + 1), strict=True))
        self._install(beta, inclusion[nearest], learned, acceptance)

    def draw(self, draws: int, thin: int, monitor: Monitor) -> tuple[csr_array, Array]:
        """θ, a row per draw, and σ and the slab's sd beside it. Nothing adapts here."""
        self._ladder.counts[1:] = 0
        thetas, scales = [], []
        for done in range(0, draws, _CHUNK):
            rows = min(_CHUNK, draws - done)
            record = self._advance(rows * thin, thin, monitor)
            if monitor[1]:
                return csr_array((0, self._d)), record.scales[:0]
            used = record.starts[-1]
            parts = record.values[:used].copy(), record.columns[:used].copy(), record.starts
            thetas.append(csr_array(parts, shape=(rows, self._d)))
            scales.append(record.scales)
        return vstack(thetas, format="csr"), np.concatenate(scales)

    @property
    def support(self) -> Integers:
        """The columns of the coldest replica."""
        return self._support_on(0)

    def _support_on(self, rung: int) -> Integers:
        row = self._ladder.occupant[rung]
        return self._replicas.columns[row, : self._replicas.sizes[row]]

    @property
    def rungs(self) -> int:
        return len(self._ladder.beta)

    @property
    def round_trips(self) -> int:
        """Replicas that came from the hottest rung to the coldest during the last draws."""
        return int(self._ladder.counts[1])

    @property
    def overflowed(self) -> bool:
        """Whether the limit on the size of the support was felt during the last draws."""
        return self._d > CAPACITY and bool(self._ladder.counts[2])


def _first_ladder(target: Target) -> Array:
    """From β = 1 down to where the data say little about any one coefficient."""
    if np.isinf(target.log_odds[0]):  # q = 1 leaves nothing to be trapped by
        return np.ones(1)
    design, noise = target.design, target.sigma.typical**2
    information = design.squares.max() * target.sd.typical**2 / noise
    evidence = np.max(design.cross**2 / np.maximum(design.squares, 1e-300)) / noise
    span = math.log(max(information / 2, evidence / 2, 2.0))
    return np.exp(-np.linspace(0, span, min(2 + math.ceil(1.5 * span), _MOST_RUNGS)))


def _prior_replicas(target: Target, count: int, rng: np.random.Generator) -> Replicas:
    d = len(target.log_odds)
    capacity = min(d, CAPACITY)
    if np.isinf(target.log_odds[0]):
        sizes = np.full(count, d)
    else:
        k = np.arange(capacity)
        log_mass = np.append(0, np.cumsum(target.log_odds[k] + np.log((d - k) / (k + 1))))
        sizes = rng.choice(capacity + 1, count, p=softmax(log_mass))
    return Replicas(
        sizes=sizes,
        columns=np.array([rng.choice(d, capacity, replace=False) for _ in range(count)]),
        variances=np.full((count, capacity), target.sd.typical**2),
        scales=np.tile([target.sigma.typical, target.sd.typical], (count, 1)),
        from_top=np.zeros(count, dtype=np.int64),
    )
