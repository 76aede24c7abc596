"""One chain, and the draws of several as one sparse matrix."""

from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csc_array

from spikeslab.checks import Array
from spikeslab.compiled.columns import OVERLAP, Residual
from spikeslab.compiled.jit import kernel
from spikeslab.compiled.linear import pad
from spikeslab.compiled.stream import new_stream
from spikeslab.samplers.blocked.block import new_bench
from spikeslab.samplers.blocked.state import Integers, Layout, Record, State
from spikeslab.samplers.blocked.step import advance
from spikeslab.samplers.blocked.target import GAUSSIAN, Target
from spikeslab.samplers.chains import Monitor

_ROOM = 1_000_000  # coefficients recorded per call of the kernel


class Chain:
    """It starts with no column in the model.

    Attributes:
        taken: How often each jump was accepted in the last run.
    """

    def __init__(self, target: Target, rng: np.random.Generator) -> None:
        d, (rows, along) = len(target.log_odds), target.response
        self._stream, self.taken = new_stream(rng), np.zeros(0, dtype=np.int64)
        latent, flat = target.latent, len(target.latent.flat)
        self._own: dict[str, Any] = {}
        if latent.kind != GAUSSIAN:  # the weights, and so the columns' lengths, are the chain's own
            numbers = np.pad(target.columns.numbers[:, :OVERLAP], [(0, 0), (0, flat)])
            self._own = {"numbers": numbers, "weights": pad(latent.weights)}
        scales = target.sigma.typical, target.sd.typical, latent.root_df.typical**2
        self.state = State(
            theta=np.zeros(d),
            mixing=np.ones(d),
            members=np.zeros(d + 1, dtype=np.int64),
            size=np.zeros(1, dtype=np.int64),
            scales=np.r_[scales, np.zeros(flat)],
            residual=Residual(pad(rows), along.copy()),
            eta=pad(np.zeros(len(latent.weights))),
            basis=pad(latent.flat),
            triangle=np.eye(flat),
        )

    def run(
        self, target: Target, layout: Layout, betas: Array, thin: int, monitor: Monitor
    ) -> list[Record]:
        """A draw for each power β of the likelihood."""
        d, bench, records = len(target.log_odds), new_bench(layout, self.state), []
        target = target._replace(columns=target.columns._replace(**self._own))
        self.taken = bench.taken
        while len(betas) and not monitor[1]:
            room = min(_ROOM + d, len(betas) * d)
            record = Record(
                np.zeros(len(betas) + 1, dtype=np.int64),
                np.empty(room, dtype=np.int32),
                np.empty(room),
                np.empty((len(betas), len(self.state.scales))),
            )
            chain = self.state, bench
            rows = advance(target, layout, *chain, betas, thin, record, self._stream, monitor)
            starts, columns, values, scales = record
            used = starts[rows]
            records.append(Record(starts[: rows + 1], columns[:used], values[:used], scales[:rows]))
            betas = betas[rows:]
        return records


class Sample(NamedTuple):
    theta: csc_array  # a row per draw, chain after chain
    scales: Array  # a row per draw likewise, as in `State`


def assemble(records: list[Record], d: int) -> Sample:
    """The records one after another. The list is emptied, to free their memory as it goes."""
    counts = np.zeros(d, dtype=np.int64)
    for record in records:
        _count(record, counts)
    indptr = np.append(0, np.cumsum(counts))
    index_type = np.int32 if indptr[-1] < 2**31 else np.int64
    rows, values = np.empty(indptr[-1], dtype=index_type), np.empty(indptr[-1])
    scales, ends, first = np.concatenate([r.scales for r in records]), indptr[:-1].copy(), 0
    while records:
        first = _scatter(records.pop(0), first, ends, rows, values)
    theta = csc_array((values, rows, indptr.astype(index_type)), shape=(first, d))
    theta.has_sorted_indices = True
    return Sample(theta, scales)


@kernel(_nrt=False)
def _count(record: Record, counts: Integers) -> None:
    for j in record.columns:
        counts[j] += 1


@kernel(_nrt=False)
def _scatter(record: Record, first: int, ends: Integers, rows: Integers, values: Array) -> int:
    """Append a record, whose first draw is row `first`, to the columns. Return the next row."""
    for row in range(len(record.scales)):
        for i in range(record.starts[row], record.starts[row + 1]):
            j = record.columns[i]
            rows[ends[j]], values[ends[j]] = first + row, record.values[i]
            ends[j] += 1
    return first + len(record.scales)
