"""Find the rows of a study that belong to R, before anything in them is judged."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.sources.summary import places
from spikeslab.regression.sources.summary.associations import Associations, read_associations
from spikeslab.regression.sources.summary.linkage import are_positions, refuse_repeats
from spikeslab.regression.sources.summary.matching import LACKING, TIED, match
from spikeslab.regression.sources.summary.variants import Variant, named_variants, terms
from spikeslab.tables.messages import counted, named, quoted

# A variant with a z beyond this could be an effect, or the best sign of one.
_LARGE = 4.0
# A table with no more rows than this may be meant for R alone, and is kept whole.
_FEW = 10_000
_ROWS_PER_VARIANT = 100  # PLINK adds one for each covariate


class Matched(NamedTuple):
    study: Associations
    # For each row: its row of R, `LACKING` or `TIED`; and its name in the fit.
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

    found = match(study.variants, panel)
    if len(tied := np.flatnonzero(found == TIED)):
        if not any(x.site or x.effect for x in study.variants):
            refuse_repeats([study.variants[i].name for i in tied])
        study = study.without_copies(tied)
        found = match(study.variants, panel)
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
    at, lacking, notes = _places(study.variants), found == LACKING, []
    missed = lacking & places.near(at, at[found >= 0])
    missed[missed] = np.abs(study.take(np.flatnonzero(missed)).z_if_any()) >= _LARGE
    if study.whole and np.isnan(at[found >= 0]).any():
        missed |= lacking & np.isnan(at)
    for which, why in (
        (missed, "that R lacks"),
        (found == TIED, "that no name, place or alleles tell apart"),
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
