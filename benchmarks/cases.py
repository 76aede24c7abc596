"""The tables on which `fit` is timed, and a way to run R's packages on them."""

import argparse
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import spikeslab as ss

PUBLIC = ("wheat", "ames", "meats", "riboflavin", "mice", "finemapping")
SIMULATED = ("effects5", "effects50", "effects200")


class Case(NamedTuple):
    frame: pd.DataFrame
    response: str = "y"
    always: tuple[str, ...] = ()

    def fit(self, seed: int) -> tuple[float, Any]:
        """The CPU seconds of a default call on one thread, and its result."""
        return quietly(
            ss.fit,
            self.frame,
            self.response,
            always=self.always,
            seed=seed,
            threads=1,
            progress=False,
        )

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """X, with the forced columns first and a column for each level of a factor, and y."""
        rest = self.frame.drop(columns=[self.response, *self.always])
        X = pd.concat([self.frame[list(self.always)], pd.get_dummies(rest)], axis=1)
        return X.to_numpy(float), self.frame[self.response].to_numpy(float)


def quietly(function: Any, *args: Any, **options: Any) -> tuple[float, Any]:
    """CPU seconds, and the result. A fit keeps the text of its warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        start = time.process_time()
        result = function(*args, **options)
        return time.process_time() - start, result


def load(name: str, folder: Path) -> Case:
    """A public table in `folder`, or 1,000 × 2,000 independent normals with R² = 0.7."""
    if name in SIMULATED:
        rng, effects = np.random.default_rng(0), int(name.removeprefix("effects"))
        X = rng.standard_normal((1000, 2000))
        signal = X[:, :effects] @ rng.standard_normal(effects)
        y = signal + signal.std() * np.sqrt(0.3 / 0.7) * rng.standard_normal(1000)
        return Case(pd.DataFrame(X).add_prefix("x").assign(y=y))
    paths = sorted(folder.glob(f"{name}.csv*"))
    if not paths:
        raise SystemExit(f"{folder} has no {name}.csv or {name}.csv.gz")
    frame = pd.read_csv(paths[0], keep_default_na=False)  # "None" is a level in ames
    return Case(frame, "Sale_Price" if name == "ames" else "y", ("male",) * (name == "mice"))


def parser_for(description: str, cases: tuple[str, ...]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, help="the folder of the public tables")
    parser.add_argument("--cases", nargs="+", choices=SIMULATED + PUBLIC, default=cases)
    return parser


def warm_up() -> None:
    """Import and compile, on a table that needs every kernel."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(300, 400)) + rng.normal(size=(300, 1))
    X[:, 3] = X[:, 0] + X[:, 1] - X[:, 2]
    frame = pd.DataFrame(X).add_prefix("x").assign(y=X[:, :2].sum(axis=1) + rng.normal(size=300))
    quietly(ss.fit, frame, "y", draws=50, burn_in=200, seed=0, threads=1, progress=False)


def largest_gap(pips: list[Any]) -> float:
    """The largest difference between two runs in any inclusion probability."""
    return float(np.ptp(np.array(pips), axis=0).max())


def in_r(method: str, X: np.ndarray, y: np.ndarray, **options: float) -> tuple[float, np.ndarray]:
    """Run a method of others.R. Return the CPU seconds of its fit, and its numbers."""
    with tempfile.TemporaryDirectory() as folder:
        X.T.tofile(Path(folder, "X"))
        y.tofile(Path(folder, "y"))
        settings = {"n": len(y), "d": X.shape[1], "bytes": X.itemsize, **options}
        arguments = [f"{name}={value}" for name, value in settings.items()]
        script = Path(__file__).with_name("others.R")
        subprocess.run(["Rscript", script.resolve(), method, *arguments], cwd=folder, check=True)
        seconds, *numbers = np.fromfile(Path(folder, "out"))
    return float(seconds), np.array(numbers)
