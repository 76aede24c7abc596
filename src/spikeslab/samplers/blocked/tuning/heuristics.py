"""Every number that warm-up goes by."""

from dataclasses import dataclass, replace
from typing import Self

from spikeslab.samplers.blocked.kernel.proposals import LARGEST_GROUP
from spikeslab.samplers.blocked.kernel.tableau import CAPACITY

# A step costs as much as so many entries of a Gram matrix for each member, and for ten more.
# The default run then affords `least_pool`, however small the model.
_PRODUCTS, _STEP_OVERHEAD = 15, 10
_SMALLEST_POOL = 256


@dataclass(frozen=True, kw_only=True)
class Heuristics:
    """No value here changes the law that the chains draw from."""

    # The schedule, which `warmup` draws. Lengths are shares of `burn_in`.

    rungs: int = 4  # stages of the cooling; after each, the entry probabilities follow the chains
    rung_length: float = 0.0375  # short, since a hot chain forgets its past quickly
    # A new jump can lead to a state with rivals of its own, so the first searches come quickly.
    # The last stretch is long enough to see which columns come and go.
    learning_lengths: tuple[float, ...] = (0.05, 0.05, 0.05, 0.25)
    pilot_length: float = 0.35  # the longest, since it must show slow mixing
    # A pilot passes more often if no chain is in a rare mode. This stretch, which nothing judges,
    # lets the chains forget that before draws are kept.
    closing_length: float = 0.1

    # The pilots. Their shortfall is how many times more steps would meet the aims of `precision`.

    max_effort: int = 16  # steps per draw, times `thin`; beyond it a warning beats more waiting
    slack: float = 1.5  # a shortfall is the largest of many noisy estimates, and so overstated
    cheap_step: int = 64  # with fewer candidates a run is so quick that the slack shrinks,
    least_slack: float = 0.5  # but not below this, where a pilot's own noise takes over
    margin: int = 1  # more steps per draw once a pilot has failed: the one that passes is lucky
    effort_growth: float = 4.0  # per pilot, since new jumps often cure a large shortfall
    large_block_cost: float = 3.0  # large blocks cost at least as much as this many steps,
    members_per_step: float = 6.0  # and, with their margin, one step for so many members

    # Entry probabilities.

    # Times the inclusion probability. Above 1, a column that is not needed leaves at once; the
    # rest allows for the error of the estimate.
    entry_factor: float = 2.0
    blind_entries: int = 32  # per step, spread evenly, for the columns that warm-up has misjudged
    coupled_entries: float = 8.0  # per step, for columns that may help only beside a likely one
    least_entry: float = 1e-3  # so that a default run tries every column dozens of times
    forgetting: float = 0.5  # the share of an estimate that news replaces: early news is poor

    # Blocks. A block's load is its mean number of candidates in a step.

    small_load: float = 16.0  # up to here a block costs little more than its columns one by one
    slow_load: float = 32.0  # about columns that mix slowly, which are often one small cluster
    large_load: float = 0.8 * CAPACITY  # which leaves room for the spread about that mean
    partitions: int = 4  # a link that one of them cuts is whole in another
    coupled: float = 0.1  # below this squared correlation, coefficients do not hinder each other
    neighbours: int = 6  # links per column: enough to connect a cluster, however large

    # The pool of columns that blocks and searches draw on.

    largest_pool: int = 4096  # its Gram matrix takes 134 MB
    least_pool: int = 2048  # a design that is at most twice as wide is pooled whole
    pool_per_member: int = 3  # room for a few stand-ins of each member
    tenure: float = 0.01  # a column replaces one in the pool only if it is likelier by this
    lasting: float = 0.25  # a member's stand-ins cost a pass over X, so it must be in this often
    partners: int = 256  # stand-ins kept per member, so that no one cluster fills the pool

    # Searches for rivals. Levels are log probabilities.

    firm: float = 4.0  # single flips cross a barrier of this height every few dozen steps
    apart: float = 2.0  # a barrier counts so many times, if its columns lie in several blocks
    # A rival this far down matters to no estimate. The margin is wide because a view is
    # approximate, and because a poor rival can lead to a better one.
    negligible: float = -9.0
    probable: float = -2.0  # a rival above this must have been visited, or the user is warned
    most_jumps: int = 200  # their columns are candidates in every step
    viewed_members: int = 1000  # per search, over all chains: a view costs their number cubed
    scout_every: int = 2  # searches; a member's neighbourhood changes slowly
    neighbourhood: int = 2 * LARGEST_GROUP  # room for both sides of a jump
    most_modes: int = 6  # per neighbourhood; each costs a crossing, and the best come first
    # Annealings of each kind, for a full neighbourhood: a mode that one in seven reaches is missed
    # once in 140 searches. One costs the square of the columns, so a smaller model gets more,
    # but no more than it has sets of columns.
    tries: int = 32
    most_tries: int = 256
    annealing_rounds: int = 10  # many short tries find more modes than a few long ones

    def for_run(self, steps: int, members: int) -> Self:
        """With a pool whose Gram matrix costs no more than so many steps of such a model."""
        products = _PRODUCTS * steps * (members + _STEP_OVERHEAD)
        affordable = max(int(products**0.5), _SMALLEST_POOL)
        return replace(self, least_pool=min(self.least_pool, affordable))
