"""Draw the columns that take part in a step, at a cost that follows their number and hardly d."""

from spikeslab.arrays import Indices
from spikeslab.compiled.jit import helper
from spikeslab.compiled.lanes import lowest_bit
from spikeslab.compiled.stream import Stream, exponential, uniform
from spikeslab.samplers.blocked.kernel.proposals import Entry


@helper
def mark_candidates(
    entry: Entry, members: Indices, at: Indices, marks: Indices, stream: Stream
) -> None:
    """Set bit `at[j]` for each member, and for any other column with its entry probability.

    Each probability bounds those after it: skip by a geometric wait at that rate, and thin.
    """
    for j in members:
        marks[at[j] >> 6] |= 1 << (at[j] & 63)
    rank, d = 0, len(entry.ranked)
    while rank < d:
        bound = entry.probability[rank]
        rank += int(min(entry.wait[rank] * exponential(stream), d))
        if rank < d:
            place = at[entry.ranked[rank]]
            marks[place >> 6] |= (bound * uniform(stream) < entry.probability[rank]) << (place & 63)
        rank += 1


@helper
def list_marked(marks: Indices, column: Indices, out: Indices) -> int:
    """List the marked columns in an order that does not betray the members, and count them."""
    count = 0
    for word, bits in enumerate(marks):
        marks[word] = 0
        while bits:
            out[count] = column[64 * word + lowest_bit(bits)]
            bits &= bits - 1
            count += 1
    return count
