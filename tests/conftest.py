import os
import signal
from fnmatch import fnmatchcase

# A background job ignores Ctrl-C, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# What `make test-quick` leaves out, beside tests marked `slow`. Each is the start of a test's name.
SLOW = (
    # They start other programs, or compile what no cache keeps.
    "baselines/test_[pr]",
    "compiled/test_cache",
    "experiments/test_batches",
    "experiments/test_conformance",
    "experiments/test_outputs",
    "experiments/test_plugins",
    "experiments/test_reference",
    "test_docs.py::test_examples",
    "test_recipes",
    "workflow/",
    # They make hundreds of fits.
    "*::test_ranks_are_uniform",
    "*::test_a_wrong_model_is_caught",
    "*::test_check_estimator",
    "regression/test_assumptions.py::*_own_data",
    "regression/test_assumptions.py::test_so_it_is_for_the_other_models",
    "regression/test_assumptions.py::test_the_cross_validated",
    # They are large.
    "*::test_a_bomb",
    "*::test_a_dense_model_with_few_rows",
    "*::test_a_large_matrix",
    "*::test_hard_logistic_regressions",
    "*::test_one_positive_in_a_hundred",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if any(fnmatchcase(item.nodeid, f"tests/{start}*") for start in SLOW):
            item.add_marker(pytest.mark.slow)
