"""R's grammar, as far as formulas use it. Nothing in the text is ever run.

Terms and arithmetic share it, as they do in R: `a + b` is the same tree inside I() and outside.
"""

import re
from typing import Any, NamedTuple

from spikeslab.tables import cells
from spikeslab.tables.messages import quoted

_PLAIN = r"(?:[^\W\d]|\.[^\W\d])[\w.]*"
_TOKEN = re.compile(
    rf"`(?P<quoted>(?:\\[\\`]|[^`])*)`|(?P<name>{_PLAIN})"
    r"|(?P<number>0[xX][\da-fA-F]+|(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
    r"""|(?P<string>"[^"]*"|'[^']*')|%\w*%|\*\*|\|\||[<>=!]=|\S"""
)
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# From the loosest to the tightest. A leading sign is tighter still, and then a power.
_PRECEDENCE = (("|", "||"), COMPARISONS, ("+", "-"), ("*", "/"), ("%in%",), (":",))
_SIGNS = {*"()[],=^.", "**", *(sign for level in _PRECEDENCE for sign in level)}


class Node(NamedTuple):
    """A piece of a formula.

    kind        value                        branches
    "name"      the name
    "number"    the number
    "string"
    "dot"
    "call"      the function's name          the arguments
    "keyword"   the argument's name          its value
    "signed"    "+" or "-"                   what follows
    "chain"     the signs, left to right     what they join, so a long sum is not deep
    """

    kind: str
    value: Any = None
    branches: tuple["Node", ...] = ()
    text: str = ""


def written(name: str) -> str:
    """A column's name as a formula must have it."""
    return name if re.fullmatch(_PLAIN, name) else "`" + re.sub(r"[\\`]", r"\\\g<0>", name) + "`"


def sides(text: str) -> tuple[str, str]:
    """What stands before a formula's ~, and what stands after it."""
    tildes = [token.start() for token in _TOKEN.finditer(text) if token[0] == "~"]
    if len(tildes) != 1:
        raise ValueError("it needs one ~, as in y ~ . + a:b")
    return text[: tildes[0]].strip(), text[tildes[0] + 1 :].strip()


def parse_side(text: str) -> Node:
    """The tree of one of `sides`."""
    parser = _Parser(text)
    node = parser.chain()
    if parser.coming:
        raise parser.fault()
    return node


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens, self.at = text, list(_TOKEN.finditer(text)), 0

    @property
    def coming(self) -> str:
        return self.tokens[self.at][0] if self.at < len(self.tokens) else ""

    def take(self, *signs: str) -> str:
        """Pass the next token if it is one of these."""
        if (sign := self.coming) not in signs:
            return ""
        self.at += 1
        return sign

    def node(self, start: int, kind: str, value: Any, *branches: Node) -> Node:
        text = self.text[self.tokens[start].start() : self.tokens[self.at - 1].end()]
        return Node(kind, value, branches, text)

    def fault(self) -> ValueError:
        if self.coming and not (self.tokens[self.at].lastgroup or self.coming in {*_SIGNS, "`"}):
            return ValueError(
                f"{quoted(self.coming)} cannot be used; put arithmetic inside I(), and a name that "
                "has signs in `back quotes`"
            )
        where = quoted(self.text[self.tokens[self.at].start() :], 30) if self.coming else "its end"
        return ValueError(
            f"it is not well formed at {where}; look for a missing name, operator or bracket, and "
            "put a name that has a space in `back quotes`"
        )

    def chain(self, level: int = 0) -> Node:
        if level == len(_PRECEDENCE):
            return self.power()
        start, signs, branches = self.at, [], [self.chain(level + 1)]
        while sign := self.take(*_PRECEDENCE[level]):
            signs.append(sign)
            branches.append(self.chain(level + 1))
        return self.node(start, "chain", signs, *branches) if signs else branches[0]

    def power(self) -> Node:
        start = self.at
        if sign := self.take("+", "-"):
            return self.node(start, "signed", sign, self.power())
        base = self.atom()
        return (
            self.node(start, "chain", ["**"], base, self.power()) if self.take("^", "**") else base
        )

    def atom(self) -> Node:
        start = self.at
        if self.take("."):
            return self.node(start, "dot", None)
        if bracket := self.take("(", "["):
            items = self.arguments(start, ")" if bracket == "(" else "]")
            if bracket == "(" and len(items) == 1:
                return items[0]
            return self.node(start, "call", "c", *items)  # Python's ways to write c(2, 3)
        if not (self.coming and (kind := self.tokens[start].lastgroup)):
            raise self.fault()
        self.at, text = start + 1, self.tokens[start][kind]
        if kind == "number":
            return self.node(start, kind, (float.fromhex if "x" in text.lower() else float)(text))
        if kind == "string":
            return self.node(start, kind, None)
        name = cells.tidy(re.sub(r"\\([\\`])", r"\1", text))
        if self.take("("):
            return self.node(start, "call", name, *self.arguments(start, ")"))
        return self.node(start, "name", name)

    def arguments(self, opened: int, closing: str) -> list[Node]:
        items = []
        while not self.take(closing):
            if not self.coming:
                rest = self.text[self.tokens[opened].start() :]
                raise ValueError(f"a bracket is not closed in {quoted(rest)}")
            start, item = self.at, self.chain()
            if item.kind == "name" and self.take("="):
                item = self.node(start, "keyword", item.value, self.chain())
            items.append(item)
            if not self.take(",") and self.coming not in (closing, ""):
                raise self.fault()
        return items
