import gc
import os
import signal

# A background job ignores Ctrl-C, and the tests that send it would never end.
signal.signal(signal.SIGINT, signal.default_int_handler)

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

import pytest  # noqa: E402
from hypothesis import settings  # noqa: E402

from spikeslab.machine import collect_garbage_seldom  # noqa: E402

collect_garbage_seldom()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_runtest_teardown():
    gc.collect(0)


def pytest_collection_modifyitems(items):
    """Files of slow tests go first, so that the workers end together."""
    items.sort(key=lambda item: not item.getparent(pytest.Module).get_closest_marker("slow"))
