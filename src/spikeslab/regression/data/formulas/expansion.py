"""A formula on a table: the operands that it needs, and its terms once those are screened."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from spikeslab import checks
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.formulas.algebra import Coding, Term, codings
from spikeslab.regression.data.formulas.bases import BASES, width
from spikeslab.regression.data.formulas.derivation import Derivation, Multiplier, Operand
from spikeslab.regression.data.formulas.expressions import Expression
from spikeslab.regression.data.formulas.parsing import Formula, Part
from spikeslab.regression.data.matrices import side_by_side
from spikeslab.regression.data.roles import ColumnRoles
from spikeslab.regression.data.variable import Variable
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import Table


@dataclass(frozen=True)
class Expansion:
    text: str
    parts: list[Part]
    terms: list[Term]
    # What `always` names that is no column, and so must be a term.
    forced: list[Any]

    @classmethod
    def of(cls, formula: Formula, table: Table, response: Any, roles: ColumnRoles) -> "Expansion":
        """The dot is every column that has no other role. A column in `always` is a term."""
        reserved = [*roles.reserved, *roles.drop, *formula.response_columns]
        reserved += [response] if isinstance(response, str) else []
        taken = {j for name in reserved for j in table.matches(name)}
        dot = [name for j, name in enumerate(table.names) if j not in taken]
        always = sorted({table.names[j] for name in roles.always for j in table.matches(name)})
        forced = [name for name in roles.always if not table.matches(name)]
        parts, terms = formula.terms(table, dot, always)
        lone = (names[0] for names in roles.groupings if len(names) == 1)
        grouping = {table.names[j] for name in lone for j in table.matches(name)}
        own = {parts[k].operands[0].column for k, *others in terms if not others}
        if both := grouping & own:
            raise ValueError(f"formula: {named(both)} is a term, and has another role too: random")
        return cls(formula.text, parts, terms, forced)

    @property
    def operands(self) -> dict[str, Expression]:
        return {x.label: x for term in self.terms for k in term for x in self.parts[k].operands}

    def applied(self, data: Dataset) -> Dataset:
        """The terms in place of their operands. One whose operand was left out is left out."""
        variables = data.encoding.variables
        columns = [data.values[:, j] for j in data.columns.tolist()]
        place = {variable.name: j for j, variable in enumerate(variables)}
        used = {k for term in self.terms for k in term}
        usable = {k for k in used if all(x.label in place for x in self.parts[k].operands)}
        terms = list(filter(usable.issuperset, self.terms))
        if self.terms and not terms:
            raise ValueError("; ".join(["formula: none of its terms can be used", *data.notes]))
        multipliers = {k: _learned(self.parts[k], place, data) for k in usable}
        levels = {k: self._levels(k, variables[multipliers[k].operand]) for k in usable}
        self._check_size(terms, levels, len(data.y))

        products, notes = {}, list(data.notes)
        notes += [note for k in sorted(usable) for note in _idle(self.parts[k], multipliers[k])]
        factors = {k for k in usable if levels[k]}
        for term, coding in zip(terms, codings(terms, factors), strict=True):
            own = [multipliers[k] for k in term]
            if len(term) > 1:
                own = [_coded(multipliers[k], k, k in factors, coding, columns, data) for k in term]
            products[term] = tuple(own)
            notes += [self._lacking(term, k) for k in coding.lacking]
        kept = tuple(products[term] for term in self._without_twins(terms))
        trees, filled = self.operands, data.encoding.impute
        means = (float(np.average(x, weights=data.mass)) if filled else None for x in columns)
        operands = (
            Operand(v, trees[v.name].tree, None if v.levels else mean)
            for v, mean in zip(variables, means, strict=True)
        )
        derivation = Derivation(self.text, tuple(operands), kept)
        made = list(derivation.derive(columns))
        data = replace(data, encoding=replace(data.encoding, derivation=derivation), notes=notes)
        variables = self._with_forced([variable for variable, _ in made])
        return data.holding(variables, side_by_side([x for _, x in made], len(data.y)))

    def _levels(self, k: int, variable: Variable) -> int:
        """How many the part has; 0 unless R takes it for a factor."""
        if self.parts[k].basis:
            return 0
        return 2 if self.parts[k].operands[0].logical else len(variable.levels or ())

    def _check_size(self, terms: list[Term], levels: dict[int, int], rows: int) -> None:
        widths = {k: width(self.parts[k].options, len(self.parts[k].operands)) for k in levels}
        count = sum(
            math.prod(levels[k] or widths[k] for k in term) if len(term) > 1 else widths[term[0]]
            for term in terms
        )
        what = f"the formula's {count:,} columns on {rows:,} rows"
        checks.fits_in_memory(what, 24 * min(count, 10**30) * rows, "name fewer products")

    def _without_twins(self, terms: list[Term]) -> list[Term]:
        """In . + factor(k), the column k adds nothing, so the factor takes its place."""
        lone = (term for term in terms if len(term) == 1 and not self.parts[term[0]].basis)
        operands: dict[Term, Expression] = {x: self.parts[x[0]].operands[0] for x in lone}
        factors = {repr(x.tree): term for term, x in operands.items() if x.as_factor}
        twins = {term: factors.get(repr(x.tree), term) for term, x in operands.items()}
        return list(dict.fromkeys(twins.get(term, term) for term in terms))

    def _lacking(self, term: Term, k: int) -> str:
        whole = ":".join(self.parts[j].label for j in term)
        rest = ":".join(self.parts[j].label for j in term if j != k)
        return (
            f"as in R, {quoted(whole)} has no term for the first level of "
            f"{quoted(self.parts[k].label)}, since an earlier product holds {quoted(rest)}; to "
            f"give that level an effect, add {quoted(rest)} to the formula"
        )

    def _with_forced(self, made: list[Variable]) -> tuple[Variable, ...]:
        wanted = {_bare(name): name for name in self.forced}
        labels = [_bare(v.within or v.name) for v in made]
        if unknown := [wanted[key] for key in wanted.keys() - set(labels)]:
            raise ValueError(f"always: there is no column or term {named(unknown)}")
        return tuple(v.forced() if x in wanted else v for v, x in zip(made, labels, strict=True))


def _learned(part: Part, place: dict[str, int], data: Dataset) -> Multiplier:
    """With the constants that its basis takes from the rows."""
    first, *others = own = [place[x.label] for x in part.operands]
    if not part.basis:
        return Multiplier(part.label, first)
    try:
        if any(data.encoding.variables[j].levels for j in own):
            raise ValueError("its column is a factor")
        x = data.values[:, data.columns[own if others else first]].astype(float)
        constants = BASES[part.basis].learn(x, data.row_counts, **part.options)
    except ValueError as error:
        raise ValueError(f"formula: in {quoted(part.label)}, {error}") from None
    return Multiplier(part.label, first, part.basis, constants, others=others)


def _idle(part: Part, made: Multiplier) -> Iterator[str]:
    """A note on each knot that is not inside the data, and so changes nothing."""
    for knot in np.ravel(part.options.get("knots", ())):
        low, *inner, high = made.constants["knots"]
        if knot not in inner:
            yield (
                f"left the knot {knot:g} out of {quoted(part.label)}; a knot must lie between "
                f"{low:g} and {high:g}"
            )


def _coded(
    made: Multiplier, k: int, factor: bool, coding: Coding, columns: list[Any], data: Dataset
) -> Multiplier:
    """As a part of a product. Factors that are nested in others mark their cells, uncentred."""
    if k in coding.full:
        return made._replace(levels="all")
    if k not in coding.free:
        return made._replace(levels="contrasts") if factor else made
    if factor and coding.full:
        return made
    values = made.columns(data.encoding.variables[made.operand], columns)[1]
    return made._replace(centres=np.average(values, axis=0, weights=data.mass).tolist())


def _bare(label: object) -> str:
    return re.sub(r"[\s`]", "", str(label))
