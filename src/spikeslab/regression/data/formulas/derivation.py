"""What a fit remembers of its formula, so that new rows get the same terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.regression.data.formulas.bases import BASES, Constants
from spikeslab.regression.data.formulas.expressions import Expression, Tree, columns_in
from spikeslab.regression.data.variable import Variable
from spikeslab.tables.table import Table


class Operand(NamedTuple):
    """A column of the table, or arithmetic on some, and the value that fills its gaps if any."""

    variable: Variable
    tree: Tree
    fill: float | None


class Multiplier(NamedTuple):
    """One part of a product: an operand, its basis with the fitted constants, and its centres."""

    label: str
    operand: int
    basis: str = ""
    constants: Constants = {}  # noqa: RUF012
    centres: list[float] = []  # noqa: RUF012
    # Any further operands of the basis.
    others: list[int] = []  # noqa: RUF012
    # The levels that get a column: "all", "contrasts" with one, or its "own" as a lone term.
    levels: str = "own"

    def columns(
        self, variable: Variable, operands: Sequence[NDArray[Any]]
    ) -> tuple[list[str], Array]:
        """Their names, and their values before any centring."""
        x = np.column_stack([operands[k] for k in (self.operand, *self.others)]).astype(float)
        if variable.levels is not None:
            omitted = {"own": variable.reference, "contrasts": variable.forced().reference}
            kept = [
                k for k, level in enumerate(variable.levels) if level != omitted.get(self.levels)
            ]
            names, values = [f"{self.label}[{variable.levels[k]}]" for k in kept], x == kept
        elif self.levels == "all":  # of a comparison
            names, values = [f"{self.label}[False]", f"{self.label}[True]"], np.c_[1 - x, x]
        elif self.basis:
            given = np.nan_to_num(x if self.others else x[:, 0])
            values = BASES[self.basis].values(given, **self.constants)
            names = [f"{self.label}[{k + 1}]" for k in range(values.shape[1])]
            names = names if len(names) > 1 else [self.label]
        else:
            names, values = [self.label], x
        return names, np.where(np.isnan(x).any(axis=1, keepdims=True), np.nan, values)


@dataclass(frozen=True)
class Derivation:
    text: str
    operands: tuple[Operand, ...]
    products: tuple[tuple[Multiplier, ...], ...]

    @property
    def needed(self) -> list[str]:
        """The table's columns."""
        return list(dict.fromkeys(name for x in self.operands for name in columns_in(x.tree)))

    @property
    def centred(self) -> bool:
        """Whether any part of a product is."""
        return any(part.centres for parts in self.products for part in parts)

    def read(self, table: Table, decimal: str | None) -> list[NDArray[Any]]:
        """Each operand at new rows. `decimal` is the fitted table's mark."""
        columns = []
        for variable, tree, fill in self.operands:
            x = variable.read(*Expression(variable.name, tree).locate(table), decimal)
            columns.append(x if fill is None else np.where(np.isnan(x), fill, x))
        return columns

    def derive(self, columns: list[NDArray[Any]]) -> Iterator[tuple[Variable, NDArray[Any]]]:
        """The predictors, each with its values, given those of the operands."""
        for parts in self.products:
            label, given = ":".join(part.label for part in parts), []
            if len(parts) == 1 and not parts[0].basis:
                variable = self.operands[parts[0].operand].variable
                yield variable._replace(name=label), columns[parts[0].operand]
                continue
            for part in parts:
                names, x = part.columns(self.operands[part.operand].variable, columns)
                given.append(list(zip(names, (x - (part.centres or 0.0)).T, strict=True)))
            for choice in product(*given):
                names, factors = zip(*choice, strict=True)  # type: ignore[assignment]
                yield Variable(":".join(names), within=label), np.prod(factors, axis=0)

    def to_json(self) -> dict[str, Any]:
        return {
            "text": self.text,
            "operands": [x._asdict() | {"variable": x.variable.to_json()} for x in self.operands],
            "products": [[part._asdict() for part in parts] for parts in self.products],
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Derivation":
        operands = (x | {"variable": Variable.from_json(x["variable"])} for x in stored["operands"])
        return cls(
            stored["text"],
            tuple(Operand(**x) for x in operands),
            tuple(tuple(Multiplier(**part) for part in parts) for parts in stored["products"]),
        )
