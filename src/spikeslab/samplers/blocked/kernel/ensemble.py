"""The chains of one run, which draw under whatever tuning they are given."""

from typing import Any

import numpy as np
from scipy.sparse import csc_array

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.compiled.columns import OVERLAP
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.linear import pad
from spikeslab.compiled.stream import new_stream
from spikeslab.model.design import Design
from spikeslab.samplers.base import Draws, Plan
from spikeslab.samplers.blocked.kernel.block import new_workspace
from spikeslab.samplers.blocked.kernel.proposals import Tuning
from spikeslab.samplers.blocked.kernel.state import State, empty_model
from spikeslab.samplers.blocked.kernel.step import DrawBuffer, advance, update_address
from spikeslab.samplers.blocked.kernel.target import Target
from spikeslab.samplers.chains import Monitor, run_chains
from spikeslab.samplers.progress import Progress

_ROOM = 1_000_000  # coefficients recorded per call of the kernel


class Ensemble:
    """Independent chains. They start from the empty model, and each `draw` continues them."""

    def __init__(self, design: Design, target: Target, plan: Plan, progress: Progress) -> None:
        self.design, self.target, self.plan, self.progress = design, target, plan, progress
        self.states = [empty_model(target) for _ in range(plan.chains)]
        self._streams = [new_stream(plan.generator(c)) for c in range(plan.chains)]
        self._reweighted = [_own_weights(target, state) for state in self.states]
        self._update = 0

    def move_to(self, thetas: Array) -> None:
        """Put each chain at a row of `thetas`. The next `draw` brings its residual up to date."""
        for state, theta in zip(self.states, thetas, strict=True):
            members = np.flatnonzero(theta)
            state.theta[:], state.size[0] = theta, len(members)
            state.members[: len(members)] = members

    def draw(
        self, tuning: Tuning, draws: int, thin: int = 1, betas: Array | None = None, stride: int = 0
    ) -> Draws:
        """Sparse draws of θ, with traces of "sigma", "slab_sd", "flat" and the family's own.

        Random effects add "batch_sd" and, given a `stride`, "effects" at the last of each so many
        draws. `inclusion` is Rao-Blackwellised over all steps.

        `stats["jumps"]` has a row per chain, with the times that it took each jump. `betas` has a
        power of the likelihood for each draw. Only at 1 is the kernel exact.
        """
        # The favoured columns are copies that live only as long as this design does.
        design, plan = self.design.favouring(tuning.entry.ranked), self.plan
        workspaces = [new_workspace(tuning, state) for state in self.states]
        effects: list[list[Array]] = [[] for _ in self.states]

        def run(c: int, _: np.random.Generator, monitor: Monitor) -> list[DrawBuffer]:
            target = self.target._replace(columns=design.columns._replace(**self._reweighted[c]))
            state, buffers = self.states[c], []
            left = np.ones(draws) if betas is None else betas
            chain = target, tuning, state, workspaces[c]
            self._update = self._update or update_address(*chain, self._streams[c])
            while len(left) and not monitor[1]:
                some = left[: stride - (draws - len(left)) % stride] if stride else left
                buffer = _new_buffer(len(some), len(state.theta), len(state.parameters))
                rows = advance(self._update, *chain, some, thin, buffer, self._streams[c], monitor)
                buffers.append(_first_rows(buffer, rows))
                left = left[rows:]
                if stride and (draws - len(left)) % stride == 0:
                    effects[c].append(state.effects.values.copy())
            return buffers

        buffers = [buffer for chain in run_chains(run, plan, self.progress) for buffer in chain]
        parameters = np.concatenate([b.parameters for b in buffers]).reshape(plan.chains, draws, -1)
        names = "sigma", "slab_sd", *self.target.likelihood.starts()
        traces = {name: parameters[..., i] for i, name in enumerate(names)}
        flat = parameters.shape[2] - len(self.states[0].flat)
        traces["flat"] = parameters[..., flat:]
        if (batches := self.target.batches) is not None:
            traces["batch_sd"] = parameters[..., len(names) : flat]
            if stride:
                spans = zip(batches.starts, batches.sizes, strict=False)
                places = np.concatenate([start + np.arange(size) for start, size in spans])
                traces["effects"] = np.array(effects)[..., places]
        jumps = np.array([workspace.taken for workspace in workspaces], dtype=float)
        inclusion = np.array([workspace.chances for workspace in workspaces]) / (draws * thin)
        theta = _by_columns(buffers, design.shape[1])
        return Draws(theta, {"jumps": jumps}, traces, inclusion=inclusion)


def _own_weights(target: Target, state: State) -> dict[str, Any]:
    """The fields of `Columns` that a chain needs to itself, if it draws the rows' weights."""
    if not len(target.observed.weights):
        return {}
    numbers = np.pad(target.columns.numbers[:, :OVERLAP], [(0, 0), (0, len(state.residual.along))])
    return {"numbers": numbers, "weights": pad(target.observed.weights)}


def _new_buffer(draws: int, d: int, parameters: int) -> DrawBuffer:
    room, starts = min(_ROOM + d, draws * d), np.zeros(draws + 1, dtype=np.int64)
    return DrawBuffer(
        starts, np.empty(room, np.int32), np.empty(room), np.empty((draws, parameters))
    )


def _first_rows(buffer: DrawBuffer, rows: int) -> DrawBuffer:
    (starts, columns, values, parameters), used = buffer, buffer.starts[rows]
    kept: tuple[Any, ...] = starts[: rows + 1], columns[:used], values[:used], parameters[:rows]
    return DrawBuffer(*(part.copy() if 4 * used < len(values) else part for part in kept))


def _by_columns(buffers: list[DrawBuffer], d: int) -> csc_array:
    """The draws of θ one after another. The list is emptied, to free its memory as it goes."""
    counts = np.zeros(d, dtype=np.int64)
    for buffer in buffers:
        _count(buffer, counts)
    indptr = np.append(0, np.cumsum(counts))
    index_type = np.int32 if indptr[-1] < 2**31 else np.int64
    rows, values = np.empty(indptr[-1], dtype=index_type), np.empty(indptr[-1])
    ends, first = indptr[:-1].copy(), 0
    while buffers:
        first = _scatter(buffers.pop(0), first, ends, rows, values)
    theta = csc_array((values, rows, indptr.astype(index_type)), shape=(first, d))
    theta.has_sorted_indices = True
    return theta


@kernel(_nrt=False)
def _count(buffer: DrawBuffer, counts: Indices) -> None:
    for j in buffer.columns:
        counts[j] += 1


@kernel(_nrt=False)
def _scatter(buffer: DrawBuffer, first: int, ends: Indices, rows: Indices, values: Array) -> int:
    """Append a buffer, whose first draw is row `first`, to the columns. Return the next row."""
    for row in range(len(buffer.parameters)):
        for i in range(buffer.starts[row], buffer.starts[row + 1]):
            j = buffer.columns[i]
            rows[ends[j]], values[ends[j]] = first + row, buffer.values[i]
            ends[j] += 1
    return first + len(buffer.parameters)
