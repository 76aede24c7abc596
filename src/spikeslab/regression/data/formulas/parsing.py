"""The text of a formula, as a response and products of parts.

Each name or call is first read on its own, and replaced by an alias. formulaic's parser then does
the algebra of terms, and never sees anything that it could evaluate.
"""

import ast
import json
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from spikeslab import checks
from spikeslab.regression.data.formulas.bases import BASES, Constants, width
from spikeslab.regression.data.formulas.expressions import Tree, columns_in, tree_of
from spikeslab.tables import cells
from spikeslab.tables.messages import quoted

_PLAIN = r"(?:[^\W\d]|\.[^\W\d])[\w.]*"
_TOKEN = re.compile(rf"`([^`]*)`|(\d[\w.]*|\.\d\w*)|%in%|({_PLAIN})|\S")
_AS_FACTOR = ("C", "factor", "as.factor")
_TRUTH = {"TRUE": True, "True": True, "T": True, "FALSE": False, "False": False, "F": False}
_INSTEAD = {
    "|": "for intercepts that vary by group, use --random (random=)",
    "offset": "for counts over unequal times or areas, use --exposure (exposure=)",
}
_PARSER_BYTES = 1000  # for each term


class Part(NamedTuple):
    """One factor of a product: the values of `tree`, and any basis that expands them."""

    label: str
    tree: Tree
    as_factor: bool = False
    basis: str = ""
    options: Constants = {}  # noqa: RUF012

    @property
    def key(self) -> str:
        """Equal for parts that are written differently and mean the same."""
        return json.dumps([self.tree, self.basis, self.options])


@dataclass(frozen=True)
class Formula:
    """
    Attributes:
        left: Nothing, the response, or the successes and the failures.
        parts: Those of the right side as it is written, whose aliases are v0, v1, ….
    """

    text: str
    left: tuple[Part, ...]
    parts: tuple[Part, ...]
    algebra: str

    @classmethod
    def parse(cls, text: object) -> "Formula":
        if not isinstance(text, str):
            raise TypeError(f'formula must be text, such as "y ~ . + a:b"; got {text!r}')
        try:
            pieces = list(_pieces(text := text.strip()))
            if pieces.count("~") != 1:
                raise ValueError("it needs one ~, as in y ~ . + a:b")
            left, right = pieces[: (at := pieces.index("~"))], pieces[at + 1 :]
            parts: list[Part] = []
            for k, piece in enumerate(right):
                if _is_part(piece):
                    right[k] = f"v{len(parts)}"
                    parts.append(_part(piece))
                elif piece in _INSTEAD:
                    raise ValueError(f"{piece} cannot be used; {_INSTEAD[piece]}")
                elif not (piece.isdecimal() or piece in (*"+-*/:^().", "**", "%in%")):
                    raise ValueError(f"{quoted(piece)} cannot be used; put arithmetic inside I()")
            response = _response("".join(left), text.rpartition("~")[0]) if left else ()
            return cls(text, response, tuple(parts), "~ " + " ".join(right))
        except (RecursionError, MemoryError):
            raise ValueError("formula: it is nested too deeply") from None
        except ValueError as error:
            raise ValueError(f"formula: {error}") from None

    @property
    def response_columns(self) -> list[str]:
        return [name for part in self.left for name in columns_in(part.tree)]

    def terms(self, parts: Sequence[Part], dot: Sequence[Part], rows: int) -> list[list[Part]]:
        """The products, given `self.parts` with their columns' exact names, and what `.` is."""
        from formulaic.errors import FormulaicError
        from formulaic.parser import DefaultFormulaParser

        known: dict[str, Part] = {}
        for part in (*parts, *dot):
            if part.as_factor or part.key not in known:
                known[part.key] = part
        aliases = {key: f"w{k}" for k, key in enumerate(known)}
        meanings = dict(zip(aliases.values(), known.values(), strict=True))
        algebra = re.sub(r"v(\d+)", lambda found: aliases[parts[int(found[1])].key], self.algebra)
        context = {"__formulaic_variables_available__": [aliases[part.key] for part in dot]}
        try:
            parser = DefaultFormulaParser()
            count = _count(parser.get_ast(algebra, context=dict(context)), len(dot))
            what = f"a formula of up to {count:,.0f} terms on {rows:,} rows"
            checks.fits_in_memory(what, count * (_PARSER_BYTES + 16 * rows), "name fewer products")
            found = parser.get_terms(algebra, context=context)
            products = [[factor.expr for factor in term.factors] for term in found.root]
        except (FormulaicError, RecursionError, StopIteration):
            raise ValueError(
                f"formula: {quoted(self.text)} is not well formed; look for a missing name, "
                "operator or bracket, and put a name that has a space in `back quotes`"
            ) from None
        if ["1"] not in products:
            raise ValueError("formula: the intercept cannot be removed")
        if any(name not in meanings for term in products if term != ["1"] for name in term):
            raise ValueError("formula: a number is no term; put arithmetic inside I()")
        return [[meanings[name] for name in term] for term in products if term != ["1"]]


def written(name: str) -> str:
    """A column's name as a formula must have it."""
    return name if re.fullmatch(_PLAIN, name) else f"`{name}`"


def _pieces(text: str) -> Iterator[str]:
    """The operators, numbers, names and whole calls."""
    start, depth = 0, 0
    for token in _TOKEN.finditer(text):
        if not depth:
            if token.start() < start:
                continue
            start = token.start()
            if token[3] and text[token.end() :].lstrip().startswith("("):
                depth = -1  # the call's own bracket comes next
                continue
        elif token[0] in "()":
            depth = 1 if depth < 0 else depth + (1 if token[0] == "(" else -1)
        if not depth:
            end = token.end() + text.startswith("**", start)
            yield text[start:end]
            start = end
    if depth:
        raise ValueError(f"a bracket is not closed in {quoted(text[start:])}")


def _is_part(piece: str) -> bool:
    token = _TOKEN.match(piece)
    return token is not None and (token[1] is not None or bool(token[3]))


def _syntax(text: str) -> tuple[ast.expr, dict[str, str]]:
    """Python's tree of the text, with an alias for each name: those of R can hold dots."""
    names: dict[str, str] = {}

    def alias(token: re.Match[str]) -> str:
        if token[1] is None and not token[3]:
            return "**" if token[0] == "^" else token[0]
        names[key := f"n{len(names)}"] = cells.tidy(token[3] or token[1])
        return f" {key} "

    try:
        return ast.parse(
            _TOKEN.sub(alias, " ".join(text.splitlines())).strip(), mode="eval"
        ).body, names
    except SyntaxError:
        raise ValueError(f"{quoted(text)} is not well formed") from None


def _part(text: str) -> Part:
    node, names = _syntax(text)
    try:
        match node:
            case ast.Name(alias):
                return Part(names[alias], ["column", names[alias]])
            case ast.Call(ast.Name(alias), [first, *rest], keywords):
                if (name := names[alias]) in _INSTEAD:
                    raise ValueError(_INSTEAD[name])
                if name in _AS_FACTOR and (rest or keywords):
                    raise ValueError("choose the reference level with --reference (reference=)")
                if name in _AS_FACTOR:
                    return Part(text, tree_of(first, names), as_factor=True)
                if name in BASES:
                    options = _options(name, rest, keywords, names)
                    return Part(text, tree_of(first, names), basis=name, options=options)
        return Part(text, tree_of(node, names))
    except (ValueError, OverflowError) as error:
        raise ValueError(f"in {quoted(text)}, {error}") from None


def _options(
    basis: str, rest: list[ast.expr], keywords: list[ast.keyword], names: dict[str, str]
) -> Constants:
    def constant(node: ast.expr) -> Any:
        match node:
            case ast.Name(alias) if names[alias] in _TRUTH:
                return _TRUTH[names[alias]]
            case ast.List(items) | ast.Tuple(items):
                return [float(constant(item)) for item in items]
            case ast.Call(ast.Name(alias), items, []) if names[alias] == "c":
                return [float(constant(item)) for item in items]
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as number)):
                return -number
            case ast.Constant(int() | float() as number):
                return number
        raise ValueError("the arguments after the column must be numbers")

    defaults = BASES[basis].arguments
    given = dict(zip(defaults, rest, strict=False))
    given |= {names.get(keyword.arg or "", ""): keyword.value for keyword in keywords}
    if len(rest) > len(defaults) or given.keys() - defaults.keys():
        raise ValueError(f"{basis} takes a column, and then {', '.join(defaults) or 'nothing'}")
    try:
        options = defaults | {name: constant(node) for name, node in given.items()}
        options |= {
            name: checks.count(name, options[name]) for name in given.keys() & {"df", "degree"}
        }
    except TypeError as error:
        raise ValueError(str(error)) from None
    if width(options) > 1000:
        raise ValueError(f"{width(options):,} columns are too many for one curve")
    return options


def _response(joined: str, text: str) -> tuple[Part, ...]:
    node, names = _syntax(text)
    match node:
        case ast.Call(ast.Name(alias), [successes, failures], []) if names[alias] == "cbind":
            trees = tree_of(successes, names), tree_of(failures, names)
            labels = (tree[1] if tree[0] == "column" else joined for tree in trees)
            return tuple(map(Part, labels, trees))
    if (part := _part(text.strip())).basis or part.as_factor:
        raise ValueError(f"{quoted(part.label)} cannot be a response")
    return (part,)


def _count(node: Any, dot: int) -> float:
    """At least as many terms as the parser would form for a node of its tree."""
    if not hasattr(node, "operator"):
        return 1.0
    sign, counts = node.operator.symbol, [_count(branch, dot) for branch in node.args]
    if sign in ("**", "^"):
        power = int(text) if (text := str(node.args[1])).isdecimal() else 1
        return math.exp(min(power * math.log(max(counts[0], 2)), 200))
    if sign == ".":
        return dot
    return (sign != ":") * sum(counts) + (sign in (":", "*")) * min(math.prod(counts), 1e90)
