"""Which methods cannot run, asked once for a whole run."""

import json
import os

from spikeslab.baselines import r_bridge
from spikeslab.samplers.base import Method

_ANSWERS = "SPIKESLAB_UNAVAILABLE"


def unavailable(method: str, cls: type[Method]) -> str | None:
    """Why a method cannot run, with the remedy; None if it can.

    A cluster's job reads the workflow again, twice. It inherits the answers, so that it plans the
    same batches and starts no R process merely to ask.
    """
    answers = json.loads(os.environ.get(_ANSWERS, "{}"))
    if method not in answers:
        answers[method] = cls.unavailable()
        os.environ[_ANSWERS] = json.dumps(answers)
    return answers[method]


def release() -> None:
    """End the R process that answered, if one did."""
    r_bridge.stop()
