"""Opt-in checks of the package as users install it. Each makes a new environment.

python tests/check_installs.py floors              the tests, on the lowest declared versions
python tests/check_installs.py builds PYTHON...    each model, from a wheel and a Git URL
"""

import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MODELS = [
    ["--response", "y"],
    ["--response", "sex", "--family", "binomial"],
    ["--response", "y", "--family", "student"],
    ["--response", "y", "--weights", "age"],
    ["--response", "y", "--prior-odds", ROOT / "examples/diabetes_odds.csv"],
]
SUMMARY = [ROOT / "examples/diabetes_z.csv", ROOT / "examples/diabetes_correlations.csv", "--n=442"]
ESTIMATORS = """
import sys, pandas, spikeslab as ss
X = pandas.read_csv(sys.argv[1])
sex, y = X.pop("sex"), X.pop("y")
assert ss.SpikeSlabClassifier().fit(X, sex).score(X, sex) > 0.6
assert ss.SpikeSlabRegressor().fit(X, y, sample_weight=sex).score(X, y) > 0.4
"""


def install(python, folder, *requirements):
    subprocess.run([python, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin/pip", "install", "-q", "--no-compile", *requirements], check=True)
    return folder / "bin"


def floors(scratch):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["sklearn"]
    lowest = [requirement.replace(">=", "==") for requirement in declared]
    tools = ["pytest", "hypothesis", "mpmath", "polars", "arviz-stats"]
    programs = install(sys.executable, scratch / "floors", ROOT, *lowest, *tools)
    tests = [f"tests/{name}" for name in ("tables", "regression", "model", "samplers")]
    subprocess.run([programs / "python", "-m", "pytest", "-q", *tests], cwd=ROOT, check=True)


def builds(scratch, *pythons):
    subprocess.run(
        [sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "-w", scratch, ROOT], check=True
    )
    (wheel,) = scratch.glob("*.whl")
    table = ROOT / "examples/diabetes.csv"
    for number, python in enumerate(pythons or [sys.executable]):
        for source in (wheel, f"git+{ROOT.as_uri()}"):
            programs = install(python, scratch / str(number), source, "scikit-learn")
            run = {"cwd": scratch, "check": True, "stdout": subprocess.PIPE, "text": True}
            command = programs / "spikeslab"
            for options in MODELS:
                subprocess.run([command, "fit", table, *options, "--out", "fit"], **run)
                predictions = subprocess.run([command, "predict", "fit", table], **run).stdout
                assert len(predictions.splitlines()) == len(table.read_text().splitlines())
            subprocess.run([command, "fit-summary", *SUMMARY, "--out", "fit"], **run)
            subprocess.run([programs / "python", "-c", ESTIMATORS, table], **run)
            subprocess.run([programs / "pip", "uninstall", "-qy", "spikeslab"], **run)
            print(f"{python}: {source} fits and predicts")


if __name__ == "__main__":
    checks = {"floors": floors, "builds": builds}
    if len(sys.argv) < 2 or sys.argv[1] not in checks:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        checks[sys.argv[1]](Path(folder), *sys.argv[2:])
