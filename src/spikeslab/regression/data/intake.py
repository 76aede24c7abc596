"""From what a user passes to a `Dataset`: read, select, screen, and expand any formula."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from spikeslab.regression.data.column_kinds import doubts
from spikeslab.regression.data.dataset import Dataset
from spikeslab.regression.data.encoding import INTERCEPT
from spikeslab.regression.data.formulas.expansion import Expansion
from spikeslab.regression.data.formulas.parsing import Formula
from spikeslab.regression.data.matrices import as_matrix, is_matrix, tabulated
from spikeslab.regression.data.response import Reader
from spikeslab.regression.data.roles import ColumnRoles
from spikeslab.regression.data.screening import screen, screen_terms
from spikeslab.regression.data.selection import positions_of, select, select_matrix, unnamed
from spikeslab.tables.conventions import Conventions, without_codes
from spikeslab.tables.messages import named
from spikeslab.tables.reading import as_table
from spikeslab.tables.table import Table


def read_dataset(
    data: Any,
    response: Any,
    roles: ColumnRoles,
    read: Reader,
    formula: Formula | None = None,
    names: Sequence[str] | None = None,
    **reading: Any,
) -> Dataset:
    """A matrix, whose columns can have `names`, is read in place unless an option needs a table.

    The response is a column's name, a value for each row, or None if the formula has it.
    """
    width, wanted = None, formula.response_columns if formula else []
    if is_matrix(data):
        matrix = as_matrix(data, reading.get("transpose", False))
        if not (formula or roles.random or roles.missing_values):
            dataset = screen(select_matrix(matrix, response, roles, read, names))
            unused = tuple(np.delete(np.arange(matrix.shape[1]), dataset.columns).tolist())
            return replace(dataset, encoding=replace(dataset.encoding, unused=unused))
        table, width = tabulated(matrix), matrix.shape[1]
        roles = _by_name(roles, table)
    else:
        table = as_table(data, [response] if isinstance(response, str) else wanted, **reading)
    table = without_codes(table, roles.missing_values)

    expansion = operands = None
    if formula:
        expansion = Expansion.of(formula, table, response, roles)
        operands = list(expansion.operands.values())
        response = formula.response.spelled(table) if formula.response else response
        roles = replace(roles, always=[x for x in roles.always if x not in expansion.forced])
    selection = select(table, response, roles, read, operands)
    if not (formula or selection.data.groups or selection.data.columns.size or selection.left_out):
        raise ValueError("the table has no usable predictor; for the mean alone, write y ~ 1")
    dataset = screen(selection)
    _check_header(table, dataset)
    found = doubts(dataset.encoding.variables, dataset.values, dataset.columns, dataset.extent)
    dataset = replace(dataset, notes=dataset.notes + found)
    if expansion:
        dataset = screen_terms(expansion.applied(dataset))
    if repeats := [x for x, n in Counter([*dataset.encoding.terms, INTERCEPT]).items() if n > 1]:
        raise ValueError(f"two terms would be called {named(repeats)}; rename a column")
    conventions = Conventions.of(table, reading.get("decimal"), reading.get("encoding"))
    encoding = replace(
        dataset.encoding, width=width, missing_values=roles.missing_values, conventions=conventions
    )
    return replace(dataset, encoding=encoding)


def _by_name(roles: ColumnRoles, table: Table) -> ColumnRoles:
    """A matrix's columns can be given by position."""
    changes: dict[str, Any] = {}
    for role in ("always", "drop", "factors", "random"):
        words = [name for name in getattr(roles, role) if isinstance(name, str)]
        places = positions_of(
            [x for x in getattr(roles, role) if x not in words], table.names, role
        )
        changes[role] = words + [table.names[j] for j in sorted(places)]
    return replace(roles, **changes)


def _check_header(table: Table, data: Dataset) -> None:
    """Each predictor needs a name of its own."""
    used = {variable.name for variable in data.encoding.variables}
    for j, name in enumerate(table.names):
        if not name and unnamed(j) in used:
            raise ValueError(f"column {j + 1} has values but no name in the header")
    shared = [name for name, count in Counter(table.names).items() if count > 1 and name in used]
    table.find(shared, "predictor")
