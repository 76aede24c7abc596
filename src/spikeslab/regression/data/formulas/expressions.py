"""Arithmetic on columns, as nested lists such as ["log", ["column", "x"]].

A chain lists its signs: a + b − c is ["+ -", a, b, c]. Only what is listed here is evaluated,
whether it comes from a user or from a saved fit.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from scipy.special import logit

from spikeslab.checks import Array
from spikeslab.regression.data.formulas.syntax import COMPARISONS, Node
from spikeslab.tables.messages import listed, quoted
from spikeslab.tables.table import Table

Tree: TypeAlias = list[Any]

# Each with its number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "I": (np.positive, 1),
    **{name: (getattr(np, name), 1) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt")},
    **{name: (getattr(np, name), 1) for name in ("abs", "sin", "cos")},
    "logit": (logit, 1),
    "pmin": (np.minimum, 2),
    "pmax": (np.maximum, 2),
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}


@dataclass(frozen=True)
class Expression:
    """A column, or arithmetic on some, and whether its values are to be read as levels."""

    label: str
    tree: Tree
    as_factor: bool = False

    @classmethod
    def of(cls, node: Node) -> "Expression":
        return cls(node.value if node.kind == "name" else node.text, _tree(node))

    @property
    def column(self) -> str | None:
        """The column's name, if there is no arithmetic."""
        return self.tree[1] if self.tree[0] == "column" else None

    @property
    def logical(self) -> bool:
        """Whether it is a comparison, which R codes as a factor."""
        tree = self.tree
        while tree[0] == "I":
            tree = tree[1]
        return tree[0] in COMPARISONS

    def spelled(self, table: Table) -> "Expression":
        """With each column's name as the table spells it."""
        tree = _spelled(self.tree, table)
        return replace(self, tree=tree, label=tree[1] if self.label == self.column else self.label)

    def locate(self, table: Table) -> tuple[Table, int]:
        """A table that has the values, and their position in it."""
        if self.column is not None:
            return table, table.find([self.column], "formula")[0]
        values = evaluate(self.tree, table, self.label)
        return Table([self.label], [values], table.index, table.unit), 0


def _tree(node: Node) -> Tree:
    match node:
        case Node("name", name):
            return ["column", name]
        case Node("number", number):
            return ["number", number]
        case Node("signed", sign, (operand,)):
            return [sign, ["number", 0.0], _tree(operand)]
        case Node("chain", signs, branches) if set(signs) <= _OPERATORS.keys():
            if len(signs) == 1 or signs[0] not in COMPARISONS:
                return [" ".join(signs), *map(_tree, branches)]
        case Node("call", called, arguments) if node.text[0] not in "([":
            if (name := called.removeprefix("np.")) not in FUNCTIONS:
                raise ValueError(
                    f"{quoted(name)} cannot be used here; the functions are {', '.join(FUNCTIONS)} "
                    "and, outermost in a term, C, poly, bs, ns, scale and center"
                )
            count = FUNCTIONS[name][1]
            if len(arguments) != count or any(x.kind == "keyword" for x in arguments):
                raise ValueError(f"{name} takes {count} unnamed argument(s)")
            return [name, *map(_tree, arguments)]
    raise ValueError(
        f"{quoted(node.text)} cannot be used: only columns, numbers, arithmetic, comparisons and "
        "listed functions are allowed"
    )


def _spelled(tree: Tree, table: Table) -> Tree:
    if tree[0] == "column":
        return ["column", table.names[table.find([tree[1]], "formula")[0]]]
    return tree if tree[0] == "number" else [tree[0], *(_spelled(x, table) for x in tree[1:])]


def columns_in(tree: Tree) -> Iterator[str]:
    if tree[0] == "column":
        yield tree[1]
    elif tree[0] != "number":
        for branch in tree[1:]:
            yield from columns_in(branch)


def evaluate(tree: Tree, table: Table, label: str) -> Array:
    """The value at each row, NaN where a column is missing. An error names the row at fault."""
    read = {name: table.numbers(*table.find([name], label)) for name in columns_in(tree)}
    gaps = np.isnan([np.zeros(len(table)), *read.values()]).any(axis=0)

    def value(tree: Tree) -> Array:
        head, *rest = tree
        if head == "column":
            return read[rest[0]]
        if head == "number":
            return np.full(len(table), float(rest[0]))
        if head in FUNCTIONS and len(rest) == FUNCTIONS[head][1]:
            result = FUNCTIONS[head][0](*map(value, rest))
        elif set(signs := head.split()) <= _OPERATORS.keys() and len(rest) == len(signs) + 1:
            result = value(rest[0])
            for sign, branch in zip(signs, rest[1:], strict=True):
                result = _OPERATORS[sign](result, value(branch))
        else:
            raise ValueError(f"{quoted(label)} has the unknown operation {quoted(head)}")
        if (bad := ~np.isfinite(result) & ~gaps).any():
            where = listed(
                (f"{quoted(name)} is {x[bad.argmax()]:g}" for name, x in read.items()), 6
            )
            raise ValueError(
                f"{quoted(label)} has no finite value at {table.place(bad.argmax())}"
                + (f", where {where}" if where else "")
            )
        return np.asarray(result, dtype=float)

    with np.errstate(all="ignore"):
        return np.where(gaps, np.nan, value(tree))
