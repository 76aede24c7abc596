"""Pair a study's rows with R's variants, by name or by place and alleles, before any is judged."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.sources.summary.associations import Associations, read_associations
from spikeslab.regression.sources.summary.linkage import are_positions, refuse_repeats
from spikeslab.regression.sources.summary.variants import Variant, named_variants, near, terms
from spikeslab.tables.messages import counted, named, quoted

_LACKING, _TIED = -1, -2
_COMPLEMENT = str.maketrans("ACGT", "TGCA")
# A variant with a z beyond this could be an effect, or the best sign of one.
_LARGE = 4.0
# A table with no more rows than this may be meant for R alone, and is kept whole.
_FEW = 10_000
_ROWS_PER_VARIANT = 100  # PLINK adds one for each covariate


class Matched(NamedTuple):
    study: Associations
    # For each row: its row of R, `_LACKING` or `_TIED`; and its name in the fit.
    found: Indices
    names: list[str]


def panel_of(labels: list[str] | None, listed: list[Variant] | None, size: int) -> list[Variant]:
    """A variant for each row of R, or none. If R has `labels` of its own, they say which."""
    if listed is None:
        refuse_repeats(labels)
        return named_variants(labels or [])
    names = [(x.name or ".").casefold() for x in listed]
    wanted = [label.casefold() for label in labels or ()]
    if wanted and wanted != names:
        counts, by_name = Counter(names), dict(zip(names, listed, strict=True))
        if all(name in counts for name in wanted):
            if repeated := [name for name in wanted if counts[name] > 1]:
                raise ValueError(
                    f"more than one entry is called {named(dict.fromkeys(repeated), 5)}; give a "
                    "file of R's variants alone, in its order"
                )
            return [by_name[name] for name in wanted]
        if not are_positions(labels or []):
            lacking = (label for label in labels or () if label.casefold() not in counts)
            raise ValueError(f"it lacks {named(lacking, 5)}, which R has")
    if len(listed) != size:
        raise ValueError(f"it has {counted(len(listed), 'variant')} and R has {size:,} rows")
    if not any(x.site for x in listed):
        refuse_repeats([x.name for x in listed])
    return listed


def select(
    z: Any, panel: list[Variant], size: int, whole: bool, reading: dict[str, Any]
) -> Matched:
    """`size` is that of R. With `whole`, all of z's rows are needed."""
    few = max(_FEW, size * (_ROWS_PER_VARIANT if whole or not panel else 2))
    study = read_associations(z, [x.name for x in panel if x.name], _places(panel), few, reading)
    own, labels = terms(study.variants), terms(panel)
    unnamed = not any(own) or (are_positions(own, labels) and not {*own} <= {*labels})
    placed = any(x.site for x in study.variants) and any(x.site for x in panel)
    if not panel or (unnamed and study.whole and not placed):
        return _by_order(study, own, labels, size)

    found = _match(study.variants, panel)
    if len(tied := np.flatnonzero(found == _TIED)):
        if not any(x.site or x.effect for x in study.variants):
            refuse_repeats([study.variants[i].name for i in tied])
        study = study.without_copies(tied)
        found = _match(study.variants, panel)
    own = terms(study.variants)
    if not (found >= 0).any():
        if twice := dict.fromkeys(study.variants[i].name or own[i] for i in tied):
            raise ValueError(
                f"it has several rows for each of {named(twice, 3)}; keep one analysis"
            )
        start = f"it has {named(own, 3)}, and R has none of those but" if own else "it has none of"
        raise ValueError(f"{start} {named(labels, 3)}; check the names, and the genome build")
    for i in np.flatnonzero(found >= 0):  # R's name, in z's upper or lower case
        label = labels[found[i]]
        own[i] = next((x for x in study.variants[i].names if x.lower() == label.lower()), label)
    return Matched(study, found, own)


def _places(variants: list[Variant]) -> Array:
    return np.array([x.place for x in variants])


def _by_order(study: Associations, own: list[str], labels: list[str], size: int) -> Matched:
    if len(own) != size or not study.whole:
        count = counted(len(own), "value") if study.whole else "far more values"
        raise ValueError(
            f"it has {count} and R has {size:,} rows; to match them by name, give --variants "
            "(variants=)"
        )
    if not any(own) or (labels and are_positions(own)):
        own = labels or [f"x{j}" for j in range(size)]
    refuse_repeats(own)
    return Matched(study, np.arange(size), own)


def unused(selection: Matched, panel: list[Variant]) -> tuple[list[str], list[str]]:
    """Notes and remarks on what only one side has.

    A study is expected to have more variants than R. Those matter if they are strong and near the
    locus, or if a short table does not say where they are.
    """
    study, found, names = selection
    at, lacking, notes = _places(study.variants), found == _LACKING, []
    missed = lacking & near(at, at[found >= 0])
    missed[missed] = np.abs(study.take(np.flatnonzero(missed)).z_if_any()) >= _LARGE
    if study.whole and np.isnan(at[found >= 0]).any():
        missed |= lacking & np.isnan(at)
    for which, why in (
        (missed, "that R lacks"),
        (found == _TIED, "that no name, place or alleles tell apart"),
    ):
        if len(rows := np.flatnonzero(which)):
            notes.append(omission([names[i] for i in rows], study.take(rows).z_if_any(), why))
    labels = terms(panel)
    if extra := [labels[j] for j in np.setdiff1d(np.arange(len(panel)), found)]:
        notes.append(f"left out {counted(len(extra), 'term')} that z lacks: {named(extra, 5)}")
    for heading in study.headings:
        if heading.name in extra:
            raise ValueError(f"{heading.place}: {quoted(heading.name)} needs a number")
    if study.whole and not (lacking & ~missed).any():
        return notes, []
    return notes, [f"z has more variants than R, and {np.sum(found >= 0):,} of them were read"]


def omission(names: list[str], z: Array, why: str) -> str:
    note = f"left out {counted(len(names), 'term')} {why}: {named(names, 5)}"
    if (size := np.abs(np.nan_to_num(z))).max() < _LARGE:
        return note
    return (
        f"A STRONG SIGNAL WAS LEFT OUT: {quoted(names[size.argmax()])} has z = "
        f"{z[size.argmax()]:.1f}, and if it is the effect its neighbours will take the credit, so "
        f"mend its entry and fit again; {note}"
    )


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


def _match(study: Sequence[Variant], panel: Sequence[Variant]) -> Indices:
    """Each row's variant, `_LACKING` or `_TIED`.

    The best pairs are made first. Rows that suit one variant equally well are all `_TIED`. If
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
    found, taken = np.full(len(study), _LACKING), set[int]()
    for rank in sorted(by_rank):
        free = [(i, j) for i, j in by_rank[rank] if found[i] == _LACKING and j not in taken]
        rows, variants = Counter(i for i, _ in free), Counter(j for _, j in free)
        for i, j in free:
            found[i] = j if rows[i] == variants[j] == 1 else _TIED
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
