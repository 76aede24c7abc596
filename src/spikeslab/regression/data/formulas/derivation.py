"""What a fit remembers of its formula, so that new rows get the same terms."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from spikeslab.checks import Array
from spikeslab.regression.data.formulas.bases import BASES, Constants
from spikeslab.regression.data.formulas.expressions import Tree, columns_in, evaluate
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

    def columns(self, variable: Variable, x: NDArray[Any]) -> tuple[list[str], Array]:
        """Their names, and their values before any centring."""
        gaps = np.isnan(x := x.astype(float))
        if variable.levels is not None:
            kept = [k for k, level in enumerate(variable.levels) if level != variable.reference]
            names, values = (
                [f"{self.label}[{variable.levels[k]}]" for k in kept],
                x[:, None] == kept,
            )
        elif self.basis:
            values = BASES[self.basis].values(np.nan_to_num(x), **self.constants)
            names = [f"{self.label}[{k + 1}]" for k in range(values.shape[1])]
            names = names if len(names) > 1 else [self.label]
        else:
            names, values = [self.label], x[:, None]
        return names, np.where(gaps[:, None], np.nan, values)


@dataclass(frozen=True)
class Derivation:
    text: str
    operands: tuple[Operand, ...]
    products: tuple[tuple[Multiplier, ...], ...]

    @property
    def needed(self) -> list[str]:
        """The table's columns."""
        return list(dict.fromkeys(name for x in self.operands for name in columns_in(x.tree)))

    def read(self, table: Table) -> list[NDArray[Any]]:
        """Each operand at new rows."""
        columns = []
        for variable, tree, fill in self.operands:
            if tree[0] == "column":
                x = variable.read(table, *table.find([tree[1]], "the fit's predictors"))
            else:
                values = evaluate(tree, table, variable.name)
                x = variable.read(Table([variable.name], [values], table.index, table.unit), 0)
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
                names, x = part.columns(self.operands[part.operand].variable, columns[part.operand])
                given.append(list(zip(names, (x - (part.centres or 0.0)).T, strict=True)))
            for choice in product(*given):
                names, factors = zip(*choice, strict=True)  # type: ignore[assignment]
                yield Variable(":".join(names), within=label), np.prod(factors, axis=0)

    def to_json(self) -> dict[str, Any]:
        return {
            "text": self.text,
            "operands": [x._asdict() | {"variable": x.variable._asdict()} for x in self.operands],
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
