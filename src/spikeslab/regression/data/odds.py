"""`prior_odds`: a user's multipliers, checked and matched to the terms of a fit."""

import difflib
import math
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any, TypeAlias

import pandas as pd

from spikeslab import checks
from spikeslab.regression.data.encoding import Encoding
from spikeslab.tables import cells
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.pairs import Pair, read_pairs

OddsSource: TypeAlias = Mapping[Any, float] | pd.Series | str | os.PathLike[str]


@dataclass(frozen=True)
class Odds:
    """Each entry is a name, its multiplier, and how an error about it begins."""

    entries: Sequence[tuple[Any, float, str]] = ()
    # The rows of a file that were taken for its header.
    headings: Sequence[Pair] = ()
    notes: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, source: OddsSource | None) -> "Odds":
        """Multipliers from a mapping or a file of two columns. Each is positive and finite."""
        if source is None:
            return cls()
        if isinstance(source, Mapping | pd.Series):
            return cls(
                [
                    (name, checks.positive(f"prior_odds[{quoted(name)}]", value), "prior_odds")
                    for name, value in source.items()
                ]
            )
        if not isinstance(source, str | os.PathLike):
            raise TypeError(
                "prior_odds must map names to numbers, or be the path of a file of two columns; "
                f"got {type(source).__name__}"
            )
        rows, headings, notes = read_pairs(source)
        entries = [(name, value, f"prior_odds: {source}, {place}") for name, value, place in rows]
        for name, value, where in entries:
            if not value > 0:
                found = "none" if math.isnan(value) else f"{value:g}"
                raise ValueError(f"{where}: {quoted(name)} needs a positive number; got {found}")
        headings = [row._replace(place=f"prior_odds: {source}, {row.place}") for row in headings]
        return cls(entries, headings, notes)

    def by_term(self, encoding: Encoding, offered: Sequence[str] = ()) -> dict[str, float]:
        """The terms whose multiplier is not 1.

        A factor's name stands for each of its terms that has no entry of its own. `offered` are
        the names of all the user's predictors, in order; those that the fit left out are ignored.
        """
        if not self.entries:
            return {}
        terms, always = encoding.terms, encoding.always
        meanings: dict[str, list[int]] = {name: [] for name in (*offered, *encoding.redundant)}
        wholes, owners = encoding.wholes
        for j, (term, owner) in enumerate(zip(terms, owners.tolist(), strict=True)):
            meanings[term] = [j]
            if (column := wholes[owner]) != term:
                meanings.setdefault(column, []).append(j)
        for heading in self.headings:
            if meanings.get(heading.name):
                raise ValueError(f"{heading.place}: {quoted(heading.name)} needs a positive number")

        given: dict[str, float] = {}
        names = self._matched(meanings, offered if encoding.unused is not None else ())
        for name, (_, value, where) in zip(names, self.entries, strict=True):
            if name in given:
                raise ValueError(f"{where}: {quoted(name)} is named twice")
            if value != 1 and always[meanings[name]].any():
                raise ValueError(f"{where}: {quoted(name)} is always included, so it has no odds")
            given[name] = value
        widest_first = sorted(given, key=lambda name: -len(meanings[name]))
        odds = {j: given[name] for name in widest_first for j in meanings[name]}
        return {terms[j]: odds[j] for j in sorted(odds) if odds[j] != 1}

    def _matched(self, known: Mapping[str, Any], by_position: Sequence[str]) -> list[str]:
        """Each entry's name as the fit spells it. As for columns, case matters only if it must."""
        folded, names = defaultdict(list), []
        for name in known:
            folded[name.casefold()].append(name)
        for key, _, _ in self.entries:
            name = cells.tidy(str(key))
            if isinstance(key, Integral) and 0 <= int(key) < len(by_position):
                name = by_position[int(key)]
            elif name not in known and len(alike := folded[name.casefold()]) == 1:
                name = alike[0]
            names.append(name)
        if unknown := [k for k, name in enumerate(names) if name not in known]:
            close = difflib.get_close_matches(names[unknown[0]], list(known), n=1)
            guess = f" (did you mean {quoted(close[0])}?)" if close and len(unknown) == 1 else ""
            raise ValueError(
                f"{self.entries[unknown[0]][2]}: there is no term or predictor "
                f"{named((names[k] for k in unknown), 5)}{guess}; the fit has {named(known, 5)}"
            )
        return names
