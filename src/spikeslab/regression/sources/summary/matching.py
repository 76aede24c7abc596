"""Pair a study's rows with R's variants, by name, or by place and alleles."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.regression.sources.summary.variants import Variant

LACKING, TIED = -1, -2
_COMPLEMENT = str.maketrans("ACGT", "TGCA")


class _Rank(NamedTuple):
    """How ill a row suits a variant. The first field counts most."""

    other_alleles: bool
    other_name: bool
    other_case: bool
    other_place: bool
    other_strand: bool


def sign(ours: Variant, theirs: Variant) -> float:
    """1 where both count one allele, or may; −1 for opposite ones; and NaN for a mismatch.

    The other strand is tried only if the alleles do not match as they stand, so A/T and C/G
    variants are taken to be on one strand.
    """
    if not (ours.effect and theirs.effect):
        return 1
    if not (ours.other and theirs.other):
        if ours.effect == theirs.effect:
            return 1
        return -1 if ours.effect == theirs.other or ours.other == theirs.effect else np.nan
    given, wanted = (ours.effect, ours.other), (theirs.effect, theirs.other)
    for pair in (given, tuple(allele[::-1].translate(_COMPLEMENT) for allele in given)):
        if pair in (wanted, wanted[::-1]):
            return 1 if pair == wanted else -1
    return np.nan


def match(study: Sequence[Variant], panel: Sequence[Variant]) -> Indices:
    """Each row's variant, `LACKING` or `TIED`.

    The best pairs are made first. Rows that suit one variant equally well are all `TIED`. If
    most variants of one name differ in place, the genome builds do, and places match nothing.
    """
    pairs = list(_candidates(study, panel))
    moved = [
        rank.other_place
        for rank, i, j in pairs
        if not rank.other_name and not np.isnan(study[i].place + panel[j].place)
    ]
    one_build = 2 * sum(moved) <= len(moved)
    by_rank = defaultdict(list)
    for rank, i, j in pairs:
        if not rank.other_name or (one_build and not rank.other_alleles):
            by_rank[rank].append((i, j))
    found, taken = np.full(len(study), LACKING), set[int]()
    for rank in sorted(by_rank):
        free = [(i, j) for i, j in by_rank[rank] if found[i] == LACKING and j not in taken]
        rows, variants = Counter(i for i, _ in free), Counter(j for _, j in free)
        for i, j in free:
            found[i] = j if rows[i] == variants[j] == 1 else TIED
        taken.update(variants)
    return found


def _candidates(
    study: Sequence[Variant], panel: Sequence[Variant]
) -> Iterator[tuple[_Rank, int, int]]:
    called, placed = defaultdict(set), defaultdict(set)
    for j, variant in enumerate(panel):
        if variant.name:
            called[variant.name.casefold()].add(j)
        if not np.isnan(variant.place):
            placed[variant.place].add(j)
    for i, ours in enumerate(study):
        by_name = {j for name in ours.names for j in called.get(name.casefold(), ())}
        for j in by_name | placed.get(ours.place, set()):
            theirs = panel[j]
            rank = _Rank(
                other_alleles=bool(np.isnan(sign(ours, theirs))),
                other_name=j not in by_name,
                other_case=theirs.name not in ours.names,
                other_place=ours.place != theirs.place,
                other_strand={ours.effect, ours.other} != {theirs.effect, theirs.other},
            )
            yield rank, i, j
