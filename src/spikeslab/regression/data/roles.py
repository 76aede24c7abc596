"""What a user has said about the columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np


class PerRow(NamedTuple):
    """An argument that gives each row a number: a column's name, the values, or None."""

    role: str
    given: Any

    @classmethod
    def of(cls, role: str, given: Any) -> "PerRow":
        """A column's name becomes text, whatever its type."""
        return cls(role, given if given is None or np.ndim(given) > 0 else str(given))

    @property
    def column(self) -> str | None:
        return self.given if isinstance(self.given, str) else None


@dataclass(frozen=True)
class ColumnRoles:
    """`fit` documents each."""

    always: Sequence[Any] = ()
    drop: Sequence[Any] = ()
    factors: Sequence[Any] = ()
    reference: Mapping[Any, Any] = field(default_factory=dict)
    impute: bool = False
    # "weights" divide the noise's variance. "frequency" and "sample_weight" count repeats.
    weights: PerRow = PerRow("weights", None)  # noqa: RUF009
    # How much each row observed, in the family's own terms, such as "trials".
    size: PerRow = PerRow("", None)  # noqa: RUF009
    random: Sequence[Any] = ()

    @property
    def per_row(self) -> list[PerRow]:
        return [x for x in (self.weights, self.size) if x.given is not None]

    @property
    def reserved(self) -> list[Any]:
        """The columns that have a role other than that of a predictor or the response."""
        return [*(x.column for x in self.per_row if x.column), *self.random]
