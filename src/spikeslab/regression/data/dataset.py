"""`Dataset`: the rows and predictors that a fit uses."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from spikeslab.arrays import Indices
from spikeslab.checks import Array
from spikeslab.regression.data.encoding import Encoding
from spikeslab.regression.data.matrices import Extent, Matrix, first_equal, moments, take, take_rows
from spikeslab.regression.data.predictors import Predictors
from spikeslab.regression.data.roles import Weighting
from spikeslab.regression.data.variable import Variable
from spikeslab.tables.messages import counted, listed


@dataclass(frozen=True, eq=False)
class Dataset:
    """The usable part of a table or matrix: complete rows, and columns that vary over them."""

    response: str
    y: Array
    encoding: Encoding
    values: Matrix
    # The column of `values` that holds each variable. Other columns can hold anything.
    columns: Indices
    extent: Extent
    # Where each row came from, as in a `Table`.
    index: pd.Index
    unit: str
    notes: list[str]
    # Identifiers that were left out, each as a code per row, −1 where missing.
    identifiers: dict[str, Indices] = field(default_factory=dict)
    # The names of all the user's predictors, used or not.
    offered: Sequence[str] = ()
    # What a response of 0 and of 1 stand for.
    levels: tuple[str, ...] | None = None
    # Positive, as the user gave them. They divide the noise's variance or, with `repeats`, say
    # how many times each row was observed.
    weights: Array | None = None
    repeats: bool = False
    # How much each row observed. If `averaged`, y is the mean of so many observations.
    sizes: Array | None = None
    averaged: bool = False
    # The roles of those two, such as "frequency" and "trials", each with its column if it has one.
    per_row: dict[str, str | None] = field(default_factory=dict)
    # Each row's level of each of `encoding.random`, −1 where missing.
    groups: tuple[Indices, ...] = ()
    # Whether the response is one of the table's columns.
    response_in_table: bool = False
    remarks: list[str] = field(default_factory=list)

    def place(self, row: int | np.integer) -> str:
        """Where a user finds a row, such as "line 12"."""
        return f"{self.unit} {self.index[row]}"

    def take(self, rows: Indices) -> "Dataset":
        """The same columns over some of the rows."""
        values = take_rows(self.values, rows)
        return replace(
            self,
            y=self.y[rows],
            values=values,
            extent=Extent.of(values),
            index=self.index[rows],
            identifiers={name: codes[rows] for name, codes in self.identifiers.items()},
            weights=None if self.weights is None else self.weights[rows],
            sizes=None if self.sizes is None else self.sizes[rows],
            groups=tuple(codes[rows] for codes in self.groups),
        )

    def holding(self, variables: Iterable[Variable], values: Matrix) -> "Dataset":
        """The same rows with other predictors, each in its column of `values`."""
        encoding = replace(self.encoding, variables=tuple(variables))
        columns, extent = np.arange(values.shape[1]), Extent.of(values)
        return replace(self, encoding=encoding, values=values, columns=columns, extent=extent)

    def keeping(self, positions: Indices) -> "Dataset":
        """With only these of the variables."""
        variables = tuple(self.encoding.variables[j] for j in positions.tolist())
        encoding = replace(self.encoding, variables=variables)
        return replace(self, encoding=encoding, columns=self.columns[positions])

    def column(self, variable: int) -> Array:
        """The values of one of the variables. For a factor they are its levels' codes."""
        return take(self.values, slice(None), self.columns[[variable]])[:, 0]

    @cached_property
    def weighting(self) -> Weighting | None:
        """None unless the weights divide the noise's variance."""
        if self.weights is None or self.repeats:
            return None
        largest = self.weights.max()
        return Weighting(self.per_row["weights"], float(largest * np.mean(self.weights / largest)))

    @cached_property
    def counts(self) -> Array | None:
        """How many observations each row stands for; None if that is 1 for all."""
        counts = np.ones(len(self.y))
        for factor, used in ((self.weights, self.repeats), (self.sizes, self.averaged)):
            counts = counts * factor if used and factor is not None else counts
        return None if (counts == 1).all() else counts

    @property
    def row_counts(self) -> Array:
        return np.ones(len(self.y)) if self.counts is None else self.counts

    @cached_property
    def mass(self) -> Array | None:
        """Each row's weight in a mean: its count, or else its weight over the mean weight."""
        if self.weights is None or self.weighting is None:
            return self.counts
        mass = self.weights / self.weighting.mean
        return None if (mass == 1).all() else mass

    @property
    def root_mass(self) -> Array:
        return np.ones(len(self.y)) if self.mass is None else np.sqrt(self.mass)

    @cached_property
    def root_weights(self) -> Array:
        """What divides the scale of each row's noise."""
        if self.weights is None or self.repeats:
            return np.ones(len(self.y))
        return np.sqrt(self.weights)

    @property
    def total(self) -> float:
        """The number of observations that the rows stand for."""
        return len(self.y) if self.counts is None else float(self.counts.sum())

    @cached_property
    def predictors(self) -> Predictors:
        return self.encoding.predictors(self.values, self.columns, self.groups)

    @cached_property
    def moments(self) -> tuple[Array, Array]:
        """The mean and the sd of each term."""
        return self.predictors.moments(self.extent, self.mass)

    @cached_property
    def response_moments(self) -> tuple[float, float]:
        """The mean and the sd of the response."""
        column = self.y[:, None]
        (mean,), (sd,) = moments(column, np.array([0]), Extent.of(column), self.mass)
        return float(mean), float(sd)

    @cached_property
    def alike(self) -> Indices:
        """For each row, the first row that has the same predictors and groups."""
        alike = self.predictors.alike(*self.moments)
        for codes in self.groups:
            alike = first_equal(alike * len(alike) + codes)
        return alike

    @cached_property
    def copies(self) -> Indices:
        """For each row, the first row that has the same predictors and the same response."""
        copies = np.arange(len(self.y))
        rows = np.flatnonzero(np.bincount(self.alike)[self.alike] > 1)
        keys = self.alike[rows] * len(rows) + np.unique(self.y[rows], return_inverse=True)[1]
        copies[rows] = rows[first_equal(keys)]
        return copies

    def named_copies(self) -> str:
        """For example "1 row repeats an earlier one (line 9 = line 2)"; empty if none does."""
        later = np.flatnonzero(self.copies != np.arange(len(self.y)))
        shown = listed((f"{self.place(i)} = {self.place(self.copies[i])}" for i in later), 3)
        verb = "repeats" if len(later) == 1 else "repeat"
        return f"{counted(len(later), 'row')} {verb} an earlier one ({shown})" if len(later) else ""
