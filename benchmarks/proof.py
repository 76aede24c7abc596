"""What a certificate costs beside one eigendecomposition, on one core."""

from timing import SETTING_1, SETTING_2, print_table, timed, use_one_core  # isort: skip

from collections.abc import Iterator
from typing import Any

import numpy as np

import spikeslab as ss


def spread(ratios: np.ndarray) -> str:
    return f"{np.median(ratios):.2f} ({ratios.min():.2f} to {ratios.max():.2f})"


def certifying(d: int = 2000) -> Iterator[tuple[Any, ...]]:
    for setting in (SETTING_1, SETTING_2):
        problem = setting._replace(n=2 * d, d=d, sigma=3 * d**0.5).simulate(0)
        gram = problem[0].T @ problem[0]
        turns = [
            (timed(ss.certificate, *problem)[0], timed(np.linalg.eigh, gram)[0]) for _ in range(5)
        ]
        ours, theirs = np.transpose(turns)
        yield setting.prior.slab.label, float(np.median(ours)), spread(ours / theirs)


def main() -> None:
    use_one_core()
    print_table(("slab", "certificate, seconds", "over an eigendecomposition"), certifying())


if __name__ == "__main__":
    main()
