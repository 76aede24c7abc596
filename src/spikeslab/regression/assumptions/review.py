"""The checks of a fit's rows, in their order."""

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.regression.assumptions import dependence, influence, noise, shapes, values
from spikeslab.regression.assumptions.simulation import Replicas

# Under a σ fixed far too high the scores have less variance than this. They are then a draw's own
# error, and not the noise.
_TOO_QUIET = 0.25


def model_checks(replicas: Replicas, copies: bool, coded: Indices) -> list[str]:
    """Notes on the fit's assumptions.

    `copies` says that rows are known to recur, and `coded` has the columns with codes for missing.
    """
    family, data = replicas.family, replicas.data
    if family.additive and np.mean(replicas.real**2) < _TOO_QUIET:
        return []
    # A binary response or a count in an additive family has a note, whose remedy is a new law.
    wrong_kind = family.additive and bool(values.response_kind(data, family))
    notes, wild, robust = list[str](), np.arange(0), noise.heavier_tails(replicas)
    own_law = family.additive and not wrong_kind
    if own_law and noise.mostly_one_value(replicas):  # beside that, any other row looks wild
        notes = noise.heaps(replicas, wild)
    if not (wrong_kind or notes):
        wild, swamped = noise.wild_rows(replicas)
        if swamped:
            return noise.wild_note(replicas, wild, robust)
        if own_law:
            notes = noise.heaps(replicas, wild)
    if notes:
        robust = ""  # Student's noise has no limits
    if not (family.additive or family.in_log_odds):
        notes = noise.zeros(replicas)
    if wrong_kind or (notes and not family.additive and data.y.min() > 0):
        replicas.explain(shapes.bends(replicas))  # another link, or truncation, bends the mean

    notes += dependence.known_groups(replicas)
    notes += shapes.missing_shapes(replicas, coded)
    if not family.additive:
        notes += shapes.wrong_link(replicas)
    elif own_law:
        notes += noise.fanning(replicas)
    if data.averaged:
        notes += noise.overdispersion(replicas) or noise.zeros(replicas)
    elif family.in_log_odds:
        notes += influence.separation(replicas)
    notes += dependence.suspected_groups(replicas, copies)
    if not copies:
        notes += dependence.in_row_order(replicas)
    if own_law:
        notes += noise.heavy_tails(replicas, robust)
    return notes + noise.wild_note(replicas, noise.still_wild(replicas, wild), robust)
