"""The `spikeslab` command. Heavy modules load only once the arguments are known to be good."""

import argparse
import io
import logging
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

import spikeslab
from spikeslab.cli import fit, fit_summary, predict
from spikeslab.machine import collect_garbage_seldom

# Each has `register`, which adds its subcommand with the function to run as its `command`.
_COMMANDS = (fit, fit_summary, predict)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, or 1 after a one-line error."""
    options = vars(_parser().parse_args(argv))
    command = options.pop("command")
    if argv is None:  # the process is ours
        collect_garbage_seldom()
        _announce_compiling()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name the terminal cannot show
    # Ending by an exception lets a half-built folder be removed.
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say("warning", message)
            command(**options)
            sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has all it wants. Python flushes again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except (ValueError, TypeError, MemoryError, FloatingPointError) as error:
        _say("error", str(error) or "out of memory")
        return 1
    except KeyboardInterrupt:
        _say("error", "interrupted")
        if argv is None:  # Python would wait at exit for a thread that is compiling
            sys.stdout.flush()
            os._exit(130)
        return 130
    finally:
        signal.signal(signal.SIGTERM, previous)
    return 0


def _announce_compiling() -> None:
    """Say so once, when the first kernel is missing from the cache."""
    logger = logging.getLogger("spikeslab.compiled.jit")

    def once(record: logging.LogRecord) -> bool:
        logger.setLevel(logging.NOTSET)
        logger.removeFilter(once)
        _say("note", "compiling the sampler for this machine; later runs will skip this")
        return False

    logger.setLevel(logging.DEBUG)
    logger.addFilter(once)


def _say(kind: str, message: object) -> None:
    print(f"spikeslab: {kind}: {' '.join(str(message).splitlines())}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    """Errors take one line, and an option that is not given keeps the library's default."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(allow_abbrev=False, argument_default=argparse.SUPPRESS, **settings)

    def error(self, message: str) -> NoReturn:
        _say("error", f"{message} (see {self.prog} --help)")
        raise SystemExit(2)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="spikeslab", description="Bayesian variable selection for your table.")
    parser.add_argument("--version", action="version", version=f"spikeslab {spikeslab.__version__}")
    commands = parser.add_subparsers(required=True, title="commands")
    for command in _COMMANDS:
        command.register(commands)
    return parser
