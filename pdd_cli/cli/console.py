"""Standard error: notes, the summary, and a progress bar if it is a terminal."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from pdd_cli.report.text import inert
from pdd_cli.stopping import on_stop

_ERASE_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"


class Console(logging.Handler):
    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self.quiet = quiet or sys.stderr is None
        log = logging.getLogger("pdd_cli")
        log.handlers, log.propagate = [self], False
        log.setLevel(logging.INFO)

    def emit(self, record: logging.LogRecord) -> None:
        self.say([inert(record.getMessage())])

    def say(self, lines: Iterable[str]) -> None:
        if not self.quiet:
            with suppress(OSError):
                sys.stderr.write(encodable("".join(line + "\n" for line in lines), sys.stderr.encoding))

    @contextmanager
    def progress(self, title: str, total: int | None = None, hidden: bool = False) -> Iterator[Callable[[int], None]]:
        """Gives a function that advances the bar. It draws from the caller's thread, which keeps forking safe."""
        if self.quiet or hidden or not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
            yield lambda _: None
            return
        from rich import console, progress

        count = "{task.completed:,}" + (" of {task.total:,}" if total else "")
        parts = title, progress.BarColumn(), count, progress.TimeElapsedColumn()
        terminal = console.Console(stderr=True)
        bar = progress.Progress(*parts, console=terminal, auto_refresh=False, transient=True, redirect_stdout=False)
        with on_stop(lambda: os.write(2, _ERASE_LINE_AND_SHOW_CURSOR)), bar:
            task, drawn = bar.add_task(title, total=total), 0.0

            def advance(steps: int) -> None:
                nonlocal drawn
                bar.advance(task, steps)
                if time.monotonic() - drawn > 0.1:
                    bar.refresh()
                    drawn = time.monotonic()

            yield advance


def encodable(text: str, encoding: str | None) -> str:
    """Without a UTF-8 locale, Å is spelled A."""
    return text if "utf" in (encoding or "").lower() else text.replace("Å", "A")
