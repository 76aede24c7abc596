"""Coefficients in log odds, as ratios."""

import numpy as np
import pandas as pd


def as_odds_ratios(summary: pd.DataFrame) -> pd.DataFrame:
    """Rows of a summary of log odds, as `Fit.odds_ratios` gives them."""
    names = {"mean": "odds_ratio", "mean_if_included": "if_included"}
    with np.errstate(over="ignore"):
        ratios = summary[["mean", "lower", "upper", "mean_if_included"]].apply(np.exp)
    return pd.concat([summary["pip"], ratios.rename(columns=names)], axis=1)
