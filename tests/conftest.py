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
    "baselines/test_[bprs]",
    "compiled/test_cache",
    "experiments/test_batches",
    "experiments/test_conformance",
    "experiments/test_outputs",
    "experiments/test_plugins",
    "experiments/test_proof",
    "experiments/test_reference",
    "regression/test_whole_saves",
    "regression/test_counts",
    "regression/test_random_effects",
    "test_docs.py::test_examples",
    "test_recipes",
    "test_tutorials",
    "workflow/",
    # They make hundreds of fits.
    "*::test_ranks_are_uniform",
    "*::test_check_estimator",
    "regression/test_assumptions",
    "regression/test_remedies",
    # They hold every sampler to every prior, or are large.
    "model/test_certificate",
    "model/test_density",
    "samplers/test_adaptive",
    "samplers/test_auto",
    "samplers/test_exactness",
    "samplers/test_hierarchical",
    "samplers/test_priors",
    "samplers/test_sample",
    "samplers/test_unadjusted",
    "experiments/test_claims",
    "*::test_a_block_that_is_cut",
    "*::test_a_bomb",
    "*::test_a_large_matrix",
    "*::test_hard_logistic_regressions",
    "*::test_one_positive_in_a_hundred",
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if any(fnmatchcase(item.nodeid, f"tests/{start}*") for start in SLOW):
            item.add_marker(pytest.mark.slow)
