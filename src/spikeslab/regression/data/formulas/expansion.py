"""Apply a formula: screen its operands as any columns are, and then form its products."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spikeslab import checks
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.formulas.bases import BASES, width
from spikeslab.regression.data.formulas.derivation import Derivation, Multiplier, Operand
from spikeslab.regression.data.formulas.expressions import Tree, evaluate
from spikeslab.regression.data.formulas.parsing import Formula, Part
from spikeslab.regression.data.matrices import Extent, side_by_side
from spikeslab.regression.data.response import Reader
from spikeslab.regression.data.roles import ColumnRoles, PerRow
from spikeslab.regression.data.screening import screen, with_derived
from spikeslab.tables.messages import named, quoted
from spikeslab.tables.table import Table


def screen_formula(
    table: Table, formula: Formula, response: Any, roles: ColumnRoles, read: Reader
) -> Dataset:
    """As `screen`. `response` is used only if the formula has no left side."""
    if formula.left or isinstance(response, str):
        given = (x.given for x in roles.per_row)
        table = table.take(table.filled_rows()) if all(np.ndim(x) == 0 for x in given) else table
    parts = [part._replace(tree=_exact(part.tree, table)) for part in formula.parts]
    left = [part._replace(tree=_exact(part.tree, table)) for part in formula.left]
    derived: dict[str, Tree] = {}
    if left:
        response = _operand(left[0], derived, table)
    if left[1:]:
        trials = Part("the trials", ["+", left[0].tree, left[1].tree])
        roles = replace(roles, size=PerRow("trials", _operand(trials, derived, table)))

    table.find([name for name in roles.drop if not table.matches(name)], "drop")
    always = {table.names[j] for name in roles.always for j in table.matches(name)}
    reserved = [*roles.reserved, *roles.drop, *formula.response_columns]
    reserved += [response] if isinstance(response, str) else []
    taken = {j for name in reserved for j in table.matches(name)}
    dot = [_column(name) for j, name in enumerate(table.names) if j not in taken]
    terms = formula.terms(parts, dot, len(table))
    present = {term[0].key for term in terms if len(term) == 1}
    terms += [[x] for x in map(_column, sorted(always)) if x.key not in present]
    if not terms:
        raise ValueError("formula: it has no terms")
    operands = [[_operand(part, derived, table) for part in term] for term in terms]
    pairs = (pair for both in zip(terms, operands, strict=True) for pair in zip(*both, strict=True))
    declared = [name for part, name in pairs if part.as_factor]

    used = {name for names in operands for name in names}
    kept = {j for name in roles.reserved for j in table.matches(name)}
    if isinstance(response, str):
        kept.update(table.matches(response))
    if clash := used & {table.names[j] for j in kept}:
        raise ValueError(f"formula: {named(clash)} is a term, and has another role too")
    table.find([*roles.factors, *roles.reference], "factors")
    unused = [name for j, name in enumerate(table.names) if name not in used and j not in kept]
    whole = replace(
        table,
        names=[*table.names, *derived],
        columns=[*table.columns, *(evaluate(tree, table, name) for name, tree in derived.items())],
    )
    inner = replace(roles, always=sorted(always), drop=unused, factors=[*roles.factors, *declared])
    data = screen(whole, response, inner, read)
    forced = [name for name in roles.always if not table.matches(name)]
    return _expanded(data, formula.text, terms, operands, derived, forced)


def _column(name: str) -> Part:
    return Part(name, ["column", name])


def _exact(tree: Tree, table: Table) -> Tree:
    """With each column's name as the table spells it."""
    if tree[0] == "column":
        return ["column", table.names[table.find([tree[1]], "formula")[0]]]
    return tree if tree[0] == "number" else [tree[0], *(_exact(x, table) for x in tree[1:])]


def _operand(part: Part, derived: dict[str, Tree], table: Table) -> str:
    """The name of the column that holds a part's values. One to be computed joins `derived`."""
    if part.tree[0] == "column":
        return str(part.tree[1])
    if part.label in table.names:
        raise ValueError(f"formula: a column is already called {quoted(part.label)}; back-quote it")
    derived[part.label] = part.tree
    return part.label


def _expanded(
    data: Dataset,
    text: str,
    terms: list[list[Part]],
    names: list[list[str]],
    derived: dict[str, Tree],
    forced: Sequence[Any],
) -> Dataset:
    """A term is left out if screening left out one of its operands."""
    variables, rows = data.encoding.variables, len(data.y)
    place = {variable.name: k for k, variable in enumerate(variables)}
    found = [
        [(part, place[name]) for part, name in zip(term, own, strict=True)]
        for term, own in zip(terms, names, strict=True)
        if all(name in place for name in own)
    ]
    if not found:
        raise ValueError("; ".join(["formula: none of its terms can be used", *data.notes]))
    count = sum(
        math.prod(
            width(part.options) if part.basis or len(term) == 1 else len(variables[k].levels or "x")
            for part, k in term
        )
        for term in found
    )
    what = f"the formula's {count:,} columns on {rows:,} rows"
    checks.fits_in_memory(what, 24 * count * rows, "name fewer products")

    columns = [data.values[:, j] for j in data.columns.tolist()]
    counts = np.ones(rows) if data.counts is None else data.counts

    def multiplier(part: Part, k: int, centred: bool) -> Multiplier:
        made = Multiplier(part.label, k, part.basis)
        if part.basis:
            try:
                if variables[k].levels is not None:
                    raise ValueError("its column is a factor")
                constants = BASES[part.basis].learn(columns[k] * 1.0, counts, **part.options)
            except ValueError as error:
                raise ValueError(f"formula: in {quoted(part.label)}, {error}") from None
            made = made._replace(constants=constants)
        if not centred:
            return made
        values = made.columns(variables[k], columns[k])[1]
        return made._replace(centres=np.average(values, axis=0, weights=data.mass).tolist())

    operands = (
        Operand(
            v,
            derived.get(v.name, ["column", v.name]),
            float(np.average(x, weights=data.mass))
            if data.encoding.impute and not v.levels
            else None,
        )
        for v, x in zip(variables, columns, strict=True)
    )
    products = (tuple(multiplier(*pair, len(term) > 1) for pair in term) for term in found)
    derivation = Derivation(text, tuple(operands), tuple(products))
    made, values = zip(*derivation.derive(columns), strict=True)

    wanted = {_bare(name): name for name in forced}
    labels = [_bare(v.within or v.name) for v in made]
    if unknown := [wanted[key] for key in wanted.keys() - set(labels)]:
        raise ValueError(f"always: there is no column or term {named(unknown)}")
    made = tuple(v.forced() if x in wanted else v for v, x in zip(made, labels, strict=True))
    matrix = side_by_side(list(values))
    encoding = replace(data.encoding, variables=made, derivation=derivation)
    whole = replace(data, encoding=encoding, values=matrix, extent=Extent.of(matrix))
    return with_derived(replace(whole, columns=np.arange(len(made))))


def _bare(label: object) -> str:
    return re.sub(r"[\s`]", "", str(label))
