"""Which products a formula's operators make, and how R codes the factors in each.

A term is a product of parts, each known here by a number. The rules are those of R's `terms`.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

from spikeslab import checks
from spikeslab.regression.data.formulas.syntax import COMPARISONS, Node
from spikeslab.tables.messages import quoted

Term: TypeAlias = tuple[int, ...]
# In order, each with its parts as they were first written.
_Terms: TypeAlias = dict[frozenset[int], Term]
_TERM_BYTES = 1000


def terms_of(side: Node, parts_of: Callable[[Node], list[int]], rows: int) -> list[Term]:
    """In the order in which they arise. `parts_of` reads a name, a call or the dot."""
    intercept = True

    def walk(node: Node, removed: bool) -> _Terms:
        nonlocal intercept
        match node:
            case Node("nothing"):  # where an offset or random intercepts stood
                return {}
            case Node("number", number):
                if number not in (0, 1):
                    raise ValueError("a number is no term; put arithmetic inside I()")
                intercept = (number == 1) != removed
                return {}
            case Node("signed", sign, (operand,)):
                found = walk(operand, removed != (sign == "-"))
                return found if sign == "+" else {}
            case Node("chain", ["**"], (base, power)):
                if power.kind != "number" or power.value < 1 or power.value % 1:
                    raise ValueError(f"the power in {quoted(node.text)} must be 1, 2, 3, …")
                return _power(walk(base, removed), int(power.value), rows)
            case Node("chain", [sign, *_]) if sign in COMPARISONS:
                raise ValueError(f"{quoted(node.text)} is no term; put a comparison inside I()")
            case Node("chain", signs, (first, *rest)):
                found = walk(first, removed)
                for sign, branch in zip(signs, rest, strict=True):
                    found = _joined(found, sign, walk(branch, removed != (sign == "-")), rows)
                return found
        return _distinct((part,) for part in parts_of(node))

    found = walk(side, False)
    if not intercept:
        raise ValueError("the intercept cannot be removed")
    return list(found.values())


def _joined(left: _Terms, sign: str, right: _Terms, rows: int) -> _Terms:
    """`left` is used up, so that a long sum takes no longer than its length."""
    if sign in (":", "*"):
        degree = sum(max(map(len, side), default=0) for side in (left, right))
        _check_size(len(left) * len(right), _whole(left | right), degree, rows)
    match sign:
        case "+":
            added = right
        case "-":
            return {key: term for key, term in left.items() if key not in right}
        case ":":
            return _crossed(left, right)
        case "%in%":
            return _crossed(_distinct([_whole(right)]), left)
        case "*" | "/" if not left:  # R finds no term in 1*a or 1/a
            return {}
        case "*":
            added = _distinct([*right.values(), *_crossed(left, right).values()])
        case "/":
            added = _crossed(_distinct([_whole(left)]), right)
    for key, term in added.items():
        left.setdefault(key, term)
    return left


def _power(base: _Terms, power: int, rows: int) -> _Terms:
    power, found = min(power, len(base) + 1), base
    degree = power * max(map(len, base), default=0)
    _check_size(_subsets(len(base), power), _whole(base), degree, rows)
    for _ in range(power - 1):
        found = _crossed(base, found)
    return found


def _distinct(terms: Iterable[Term]) -> _Terms:
    found: _Terms = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
    return found


def _crossed(left: _Terms, right: _Terms) -> _Terms:
    return _distinct(tuple(dict.fromkeys(a + b)) for a in left.values() for b in right.values())


def _whole(terms: _Terms) -> Term:
    """The product of all their parts."""
    return tuple(dict.fromkeys(part for term in terms.values() for part in term))


def _subsets(size: int, most: int) -> int:
    """How many have from 1 to `most` members. Beyond 100 members, any memory is full."""
    return sum(math.comb(size, k) for k in range(1, min(most, size, 100) + 1))


def _check_size(most: int, parts: Term, degree: int, rows: int) -> None:
    count = min(most, _subsets(len(parts), degree), 10**30)
    what = f"a formula of up to {count:,} terms on {rows:,} rows"
    checks.fits_in_memory(what, count * (_TERM_BYTES + 16 * rows), "name fewer products")


class Coding(NamedTuple):
    """How the parts of one term become columns."""

    # The factors that need a column for every level.
    full: frozenset[int]
    # The other parts to which a constant can be added, with no change to what the model spans.
    free: frozenset[int]
    # The factors whose first level R leaves without a column, though no other term stands for it.
    lacking: frozenset[int]


def full_factors(terms: Sequence[Term], factors: Collection[int]) -> list[frozenset[int]]:
    """In R a factor has contrasts if an earlier term holds the rest of its term, or is full."""
    held, full = {frozenset[int]()}, {}
    for term in map(frozenset, sorted(terms, key=len)):
        full[term] = frozenset(k for k in term if k in factors and term - {k} not in held)
        held |= {term, *(term - {k} for k in term)}  # an earlier term is no longer than a later
    return [full[frozenset(term)] for term in terms]


def codings(terms: Sequence[Term], factors: Collection[int]) -> Iterator[Coding]:
    """Centring a part of a product mixes in the product without that part, and so does giving a
    factor all its levels. A part is free only if the model spans each product that this mixes in.
    """
    pairs = list(zip(map(frozenset, terms), full_factors(terms, factors), strict=True))
    spanned = {frozenset[int]()}.union(*(_without_some(term, full) for term, full in pairs))
    for written, (term, full) in zip(terms, pairs, strict=True):
        wide = full
        for k in sorted(written, key=lambda k: k not in factors):
            if k not in full and spanned.issuperset(_without_some(term - {k}, wide)):
                wide |= {k}
        lacking = frozenset(k for k in term if k in factors and term - {k} not in spanned)
        yield Coding(full, wide - full, lacking)


def _without_some(term: frozenset[int], parts: frozenset[int]) -> Iterator[frozenset[int]]:
    sizes = range(len(parts) + 1)
    return (term.difference(some) for size in sizes for some in combinations(parts, size))
