"""`spikeslab predict`."""

import sys
from typing import Any

import spikeslab
from spikeslab.cli import shared
from spikeslab.regression.options import ReadingOptions


def register(commands: Any) -> None:
    about = "Write CSV with mean, lower and upper to standard output, a row per input row."
    predict = shared.add_command(commands, "predict", about, _run)
    predict.add_argument("folder", help="a folder saved by fit")
    predict.add_argument("data", help=shared.TABLE)
    predict.add_argument(
        "--level", type=float, metavar="P", help="the interval's probability (default 0.95)"
    )
    predict.add_argument(
        "--weights", metavar="NAME", help="the column of the rows' weights (default: the fit's)"
    )
    predict.add_argument(
        "--exposure", metavar="NAME", help="the column of the rows' exposures (default: the fit's)"
    )
    predict.add_argument(
        "--no-interval", dest="interval", action="store_false", help="write the means alone"
    )
    shared.add_options(predict, ReadingOptions)


def _run(folder: str, data: str, **options: Any) -> None:
    predictions = spikeslab.load_fit(folder).predict(data, **options)
    for remark in predictions.attrs["remarks"]:
        print(f"spikeslab: note: {remark}", file=sys.stderr)
    predictions.to_csv(sys.stdout, index=False, lineterminator="\n")
