"""The process that holds R. `r_bridge` runs this file with its scratch folder as the argument.

Requests arrive on standard input and replies leave on standard output, both pickled. Whatever R
prints goes to standard error. Nothing of spikeslab is imported, so a new worker starts quickly.
"""

import os
import pickle
import queue
import shutil
import sys
import threading
import time
from typing import Any

import numpy as np


def _listen(requests: queue.SimpleQueue, scratch: str) -> None:
    """Pass requests on, and end the process when the parent goes, even while R is busy."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
        os._exit(0)


def _start_r() -> Any:
    from rpy2 import rinterface
    from rpy2.rinterface_lib import callbacks, embedded

    callbacks.consolewrite_print = callbacks.consolewrite_warnerror = sys.stderr.write
    embedded.set_initoptions(("spikeslab", "--quiet", "--no-save", "--no-restore"))
    rinterface.initr(interactive=False)
    rinterface.evalr("options(warn = 1)")
    return rinterface


def _to_r(r: Any, value: Any) -> Any:
    """Text becomes an R string, never code. Numbers become a double vector or matrix."""
    if isinstance(value, str):
        return r.StrSexpVector([value])
    array = np.asarray(value, dtype=np.float64)
    vector = r.FloatSexpVector.from_memoryview(array.flatten(order="F").data)
    if array.ndim > 1:
        vector.do_slot_assign("dim", r.IntSexpVector(array.shape))
    return vector


def _from_r(r: Any, value: Any) -> np.ndarray:
    flat = np.array(r.baseenv["as.double"](value).memoryview())
    shape = r.baseenv["dim"](value)
    return flat if shape is r.NULL else flat.reshape(tuple(shape), order="F")


def _call(r: Any, source: str, seed: int, arguments: dict[str, Any]) -> tuple[np.ndarray, float]:
    started = time.process_time()
    # Naming the generators overrides whatever the user's R profile chose.
    r.evalr(f"set.seed({seed:d}, 'Mersenne-Twister', 'Inversion', 'Rejection')")
    value = r.evalr(source)(**{name: _to_r(r, value) for name, value in arguments.items()})
    return _from_r(r, value), time.process_time() - started


def main(scratch: str) -> None:
    """Answer each request with ("ok", result) or ("error", message)."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: queue.SimpleQueue = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(requests, scratch), daemon=True).start()
    r = None
    while True:
        request = requests.get()
        reply: tuple[str, Any]
        try:
            r = r or _start_r()
            reply = ("ok", _call(r, *request))
        except Exception as error:
            reply = ("error", str(error).strip() or type(error).__name__)
        sys.stderr.flush()
        pickle.dump(reply, replies)
        replies.flush()


if __name__ == "__main__":
    main(sys.argv[1])
