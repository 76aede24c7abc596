"""`Fit`: a record that can also predict, print and save itself."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from spikeslab import checks
from spikeslab.regression.data.matrices import Matrix
from spikeslab.regression.data.new_rows import read_new_rows
from spikeslab.regression.families.registry import FAMILIES
from spikeslab.regression.output.digest import Digest
from spikeslab.regression.output.terminal import short_table
from spikeslab.regression.record import Record
from spikeslab.tables.messages import warn
from spikeslab.tables.reading import Data


class Fit(Record):
    """What `fit` and `load_fit` return. `Record` describes its attributes."""

    def __str__(self) -> str:
        """The table that `spikeslab fit` prints."""
        return short_table(self, Digest.of(self))

    def predict(
        self,
        data: Data | Matrix,
        level: float = 0.95,
        *,
        interval: bool = True,
        weights: str | ArrayLike | None = None,
        exposure: str | ArrayLike | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        sheet: str | None = None,
        transpose: bool = False,
    ) -> pd.DataFrame:
        """The `mean` of a new response, and its interval from `lower` to `upper`, for each row.

        A table's columns are matched by name and a matrix's by position. A row with a missing
        predictor is filled if the fit's rows were; otherwise it gets NaN, so the result lines up
        with `data`. The interval includes the noise, at each row's weight: by default that in the
        fit's column of weights, or else the mean of the fitted rows'. For the binomial family,
        `mean` is the probability of a 1 and the interval is that probability's. A count is for
        its row's exposure. A level of a random factor that the fit never saw widens the interval,
        and is counted in the result's `attrs["remarks"]`. A file is read as the fit's was.
        `interval=False` gives `mean` alone, far more quickly. The other arguments are `fit`'s.
        """
        self._needs_rows("predict")
        level = checks.fraction("level", level)
        family = FAMILIES[self.family]
        if weights is not None and not family.additive:
            raise ValueError(f"weights cannot be used with the {self.family} family")
        if exposure is not None and family.size != "exposure":
            raise ValueError(f"exposure cannot be used with the {self.family} family")
        rows = read_new_rows(
            data, self.encoding, transpose, encoding=encoding, decimal=decimal, sheet=sheet
        )
        found, notes = rows.weights(weights, self.weighting)
        if exposure is not None or "exposure" in self.per_row:
            found, notes = rows.exposures(exposure, self.per_row.get("exposure"))
        warn(rows.notes + notes)
        wanted = level if checks.flag("interval", interval) else None
        result = family.predict(rows.predictors, self.mixture(), wanted, found)
        result[rows.unknown] = np.nan
        index = data.index if isinstance(data, pd.DataFrame) and not transpose else None
        table = pd.DataFrame(result, index, columns=["mean", "lower", "upper"][: result.shape[1]])
        table.attrs["remarks"] = rows.remarks
        return table

    def to_arviz(self, terms: list[str] | None = None) -> Any:
        """The draws of `dense_draws` as ArviZ's `InferenceData` or, from ArviZ 1.0, `DataTree`."""
        import arviz

        terms, posterior = self.dense_draws(terms)
        labels: dict[str, Any] = {"coords": {"term": terms}, "dims": {"beta": ["term"]}}
        if self.effects:
            labels["coords"]["batch"] = list(self.effects.named_sds(self.encoding))
            labels["dims"]["batch_sd"] = ["batch"]
        if arviz.__version__.startswith("0."):
            return arviz.from_dict(posterior=posterior, **labels)
        return arviz.from_dict({"posterior": posterior}, **labels)

    def save(self, folder: str | Path) -> None:
        """Write the summary, the draws and the report to a folder that `load_fit` opens."""
        from spikeslab.regression.output.folder import save_fit  # slow to import

        save_fit(self, folder)


def load_fit(folder: str | Path) -> Fit:
    """Open a folder written by `Fit.save` or `spikeslab fit`. No code in it is ever run."""
    from spikeslab.regression.output.folder import read_fields

    return Fit(**read_fields(folder))
