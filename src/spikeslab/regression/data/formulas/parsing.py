"""What the text of a formula means: a response, terms, random intercepts and an exposure."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

from spikeslab import checks
from spikeslab.regression.data.formulas.algebra import Term, terms_of
from spikeslab.regression.data.formulas.bases import BASES, Constants, width
from spikeslab.regression.data.formulas.expressions import Expression, columns_in
from spikeslab.regression.data.formulas.syntax import Node, parse_side, sides
from spikeslab.tables.messages import quoted
from spikeslab.tables.table import Table

_AS_FACTOR = ("C", "factor", "as.factor")
_TRUTH = {"TRUE": True, "True": True, "T": True, "FALSE": False, "False": False, "F": False}
_REFERENCE = "choose the reference level with --reference COLUMN=LEVEL (reference=)"
_OFFSET = "an offset must be added once, as + offset(log(COLUMN)): it is the exposure of a count"
_INSTEAD = {"relevel": _REFERENCE, "offset": _OFFSET}


class Part(NamedTuple):
    """One factor of a product: an operand, or a basis of curves in one or more."""

    label: str
    operands: tuple[Expression, ...]
    basis: str = ""
    options: Constants = {}  # noqa: RUF012

    @classmethod
    def column(cls, name: str) -> "Part":
        return cls(name, (Expression(name, ["column", name]),))

    @property
    def key(self) -> str:
        """Equal for parts that are written differently and mean the same."""
        operands = [(x.tree, x.as_factor) for x in self.operands]
        return json.dumps([operands, self.basis, self.options])


@dataclass(frozen=True)
class Formula:
    """
    Attributes:
        right: The right side, without the random intercepts and the offset.
        random: For each set of intercepts, the columns whose combinations are its groups.
        trials: The sum of the successes and the failures, if the left side has both.
        exposure: The column whose logarithm is the offset.
    """

    text: str
    response: Expression | None
    right: Node
    random: tuple[tuple[str, ...], ...]
    trials: Expression | None
    exposure: str | None

    @classmethod
    def parse(cls, text: object) -> "Formula":
        if not isinstance(text, str):
            raise TypeError(f'formula must be text, such as "y ~ . + a:b"; got {text!r}')
        with _explained():
            left, right = sides(text := text.strip())
            response, trials = _left(parse_side(left)) if left else (None, None)
            groups: list[tuple[str, ...]] = []
            exposures: list[str] = []
            fixed = _fixed(parse_side(right), groups, exposures)
            return cls(text, response, fixed, tuple(groups), trials, next(iter(exposures), None))

    @property
    def response_columns(self) -> list[str]:
        return [name for x in (self.response, self.trials) if x for name in columns_in(x.tree)]

    def terms(
        self, table: Table, dot: Sequence[str], also: Sequence[str]
    ) -> tuple[list[Part], list[Term]]:
        """The parts and their products, given the columns that `.` stands for and any to add."""
        known: dict[str, tuple[int, Part]] = {}

        def numbered(part: Part) -> int:
            return known.setdefault(part.key, (len(known), part))[0]

        def parts_of(node: Node) -> list[int]:
            if node.kind == "dot":
                return [numbered(Part.column(name)) for name in dot]
            part = _part(node)
            operands = tuple(x.spelled(table) for x in part.operands)
            for x in operands:
                if x.label != x.column and x.label in table.names:
                    raise ValueError(f"a column is already called {quoted(x.label)}; back-quote it")
            return [numbered(part._replace(operands=operands))]

        with _explained():
            terms = terms_of(self.right, parts_of, len(table))
        terms = list(dict.fromkeys([*terms, *((numbered(Part.column(name)),) for name in also)]))
        return [part for _, part in known.values()], terms


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise ValueError("formula: it is nested too deeply") from None
    except ValueError as error:
        raise ValueError(f"formula: {str(error).removeprefix('formula: ')}") from None


def _left(node: Node) -> tuple[Expression, Expression | None]:
    """The response, and any trials."""
    match node:
        case Node("call", "cbind", (successes, failures)):
            both = Node("chain", ["+"], (successes, failures), "the trials")
            return Expression.of(successes), Expression.of(both)
        case Node("call", name) if name in (*BASES, *_AS_FACTOR):
            raise ValueError(f"{quoted(node.text)} cannot be a response")
    return _part(node).operands[0], None


def _fixed(
    node: Node, groups: list[tuple[str, ...]], exposures: list[str], added: bool = True
) -> Node:
    """The right side without its random intercepts and its offset, which join the two lists."""
    match node:
        case Node("chain", ["|" | "||", *more], (varying, grouping, *_)):
            if more or not added:
                raise ValueError(f"{quoted(node.text)} must be added alone, as in + (1 | g)")
            if varying[:2] != ("number", 1):
                raise ValueError(
                    f"{quoted(node.text)} asks for a random slope, and only intercepts can vary by "
                    "group: write (1 | g), in brackets; x*g gives each group a fixed slope"
                )
            groups += _groupings(grouping)
            return Node("nothing")
        case Node("call", "offset", (Node("call", "log" | "np.log", (Node("name", name),)),)):
            if added and not exposures:
                exposures.append(name)
                return Node("nothing")
        case Node("chain" | "signed", signs, branches):
            summed = added and set(signs) <= {"+", "-"}
            leading = signs if node.kind == "signed" else ["+", *signs]
            rest = (
                _fixed(branch, groups, exposures, summed and sign == "+")
                for sign, branch in zip(leading, branches, strict=True)
            )
            return node._replace(branches=tuple(rest))
    if node.kind not in ("dot", "number"):
        _part(node)  # a fault shows before any file is read
    return node


def _groupings(node: Node) -> list[tuple[str, ...]]:
    """a/b is a, and a:b."""
    match node:
        case Node("name", name):
            return [(name,)]
        case Node("call", "factor" | "as.factor", (Node("name", name),)):
            return [(name,)]
        case Node("chain", signs, (first, *rest)) if set(signs) <= {":", "/"}:
            found = _groupings(first)
            for sign, inner in zip(signs, map(_groupings, rest), strict=True):
                kept, outer = (found, found[-1:]) if sign == "/" else ([], found)
                found = kept + [a + b for a in outer for b in inner]
            return found
    raise ValueError(f"{quoted(node.text)} cannot be a group; write a column, a:b or a/b")


def _part(node: Node) -> Part:
    try:
        match node:
            case Node("call", name) if name in _INSTEAD:
                raise ValueError(_INSTEAD[name])
            case Node("call", name, (first, *rest)) if name in _AS_FACTOR:
                if rest:
                    raise ValueError(_REFERENCE)
                return Part(node.text, (Expression(node.text, Expression.of(first).tree, True),))
            case Node("call", name, (first, *rest)) if name in BASES:
                # As in R, poly(a, b, degree=2) is a surface.
                more = [x for x in rest if name in ("poly", "polym") and _is_column(x)]
                options = _options(name, [x for x in rest if x not in more], 1 + len(more))
                operands = tuple(map(Expression.of, (first, *more)))
                basis = "polym" if more else name.replace("polym", "poly")
                return Part(node.text, operands, basis, options)
        return Part((operand := Expression.of(node)).label, (operand,))
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"in {quoted(node.text)}, {error}") from None


def _is_column(node: Node) -> bool:
    if node.kind in ("keyword", "number") or (node.kind == "name" and node.value in _TRUTH):
        return False
    return any(columns_in(Expression.of(node).tree))


def _constant(node: Node) -> Any:
    match node:
        case Node("name", name) if name in _TRUTH:
            return _TRUTH[name]
        case Node("call", "c", items):
            return [float(_constant(item)) for item in items]
        case Node("signed", "-", (operand,)):
            return -_constant(operand)
        case Node("number", number):
            return number if number % 1 else int(number)
    raise ValueError("the arguments after the column must be numbers")


def _options(basis: str, arguments: list[Node], columns: int) -> Constants:
    defaults = BASES[basis].arguments
    # As in R, the unnamed go to the arguments that are not named, but poly's is always its degree.
    given = {x.value: x.branches[0] for x in arguments if x.kind == "keyword"}
    free = [name for name in defaults if name not in given or basis == "poly"]
    given |= zip(free, unnamed := [x for x in arguments if x.kind != "keyword"], strict=False)
    if len(unnamed) > len(free) or given.keys() - defaults.keys():
        raise ValueError(f"{basis} takes a column, and then {', '.join(defaults) or 'nothing'}")
    options = defaults | {name: _constant(node) for name, node in given.items()}
    options |= {name: checks.count(name, options[name]) for name in given.keys() & {"df", "degree"}}
    if width(options, columns) > 1000:
        raise ValueError("over 1,000 columns are too many for one curve")
    return options
