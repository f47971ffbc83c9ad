"""Ending the command on a signal.

The handler tidies up and exits, and never raises. An exception from it could land anywhere: it would leave locks held,
be swallowed by a finalizer, or abort the import of an extension.
"""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_steps: list[Callable[[], object]] = []


@contextmanager
def on_stop(step: Callable[[], object]) -> Iterator[None]:
    """Run `step` if a signal ends the command meanwhile. It interrupts any code, so it must take no lock."""
    _steps.append(step)
    try:
        yield
    finally:
        _steps.remove(step)


def stop_on_signals() -> None:
    owner = os.getpid()

    def stop(number: int, _: object) -> None:
        if os.getpid() == owner:  # a forked worker inherits the handler
            for step in _steps[::-1]:
                with suppress(Exception):
                    step()
            with suppress(OSError):
                os.write(2, b"pdd: error: interrupted\n")
        os._exit(128 + number)

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, stop)
