"""Arithmetic on columns, as nested lists such as ["log", ["column", "x"]].

Python's parser reads the text, but nothing is compiled or run: only what is listed here is
evaluated, whether it comes from a user or from a saved fit.
"""

import ast
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from scipy.special import logit

from spikeslab.checks import Array
from spikeslab.tables.messages import quoted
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
_OPERATORS: dict[type, tuple[str, Callable[..., Any]]] = {
    ast.Add: ("+", np.add),
    ast.Sub: ("-", np.subtract),
    ast.Mult: ("*", np.multiply),
    ast.Div: ("/", np.divide),
    ast.Pow: ("**", np.power),
    ast.Lt: ("<", np.less),
    ast.LtE: ("<=", np.less_equal),
    ast.Gt: (">", np.greater),
    ast.GtE: (">=", np.greater_equal),
    ast.Eq: ("==", np.equal),
    ast.NotEq: ("!=", np.not_equal),
}
_KNOWN = FUNCTIONS | {sign: (function, 2) for sign, function in _OPERATORS.values()}


def tree_of(node: ast.expr, names: Mapping[str, str]) -> Tree:
    """`names` has the name of the column or the function for which each identifier stands."""
    match node:
        case ast.Name(alias):
            return ["column", names[alias]]
        case ast.Constant(int() | float() as number):
            return ["number", float(number)]
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            tree = tree_of(operand, names)
            return ["-", ["number", 0.0], tree] if isinstance(sign, ast.USub) else tree
        case ast.BinOp(left, sign, right) | ast.Compare(left, [sign], [right]) if (
            type(sign) in _OPERATORS
        ):
            return [_OPERATORS[type(sign)][0], tree_of(left, names), tree_of(right, names)]
        case ast.Call(ast.Name(alias), arguments, keywords):
            if (name := names[alias].removeprefix("np.")) not in FUNCTIONS:
                raise ValueError(
                    f"{quoted(name)} cannot be used here; the functions are {', '.join(FUNCTIONS)} "
                    "and, outermost in a term, C, poly, bs, ns, scale and center"
                )
            if keywords or len(arguments) != FUNCTIONS[name][1]:
                raise ValueError(f"{name} takes {FUNCTIONS[name][1]} unnamed argument(s)")
            trees = [tree_of(argument, names) for argument in arguments]
            return trees[0] if name == "I" and trees[0][0] != "column" else [name, *trees]
    raise ValueError(
        "only columns, numbers, arithmetic, comparisons and listed functions are allowed"
    )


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
        function, count = _KNOWN.get(head, (None, -1))
        if function is None or len(rest) != count:
            raise ValueError(f"{quoted(label)} has the unknown operation {quoted(head)}")
        result = np.asarray(function(*map(value, rest)), dtype=float)
        if (bad := ~np.isfinite(result) & ~gaps).any():
            where = ", ".join(f"{quoted(name)} is {x[bad.argmax()]:g}" for name, x in read.items())
            raise ValueError(
                f"{quoted(label)} has no finite value at {table.place(bad.argmax())}"
                + (f", where {where}" if where else "")
            )
        return result

    with np.errstate(all="ignore"):
        return np.where(gaps, np.nan, value(tree))
