"""Standard error: notes, the summary, and a progress bar if it is a terminal."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from pdd_cli.report.text import inert
from pdd_cli.runtime.stopping import on_stop

_ERASE_LINE_AND_SHOW_CURSOR = b"\r\x1b[2K\x1b[?25h"


class Console(logging.Handler):
    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self.quiet = quiet or sys.stderr is None
        self._is_drawing = False
        log = logging.getLogger("pdd_cli")
        log.handlers, log.propagate = [self], False
        log.setLevel(logging.INFO)

    def emit(self, record: logging.LogRecord) -> None:
        self.say([inert(record.getMessage())])

    def say(self, lines: Iterable[str]) -> None:
        if not self.quiet:
            with suppress(OSError):
                sys.stderr.write(encodable("".join(line + "\n" for line in lines), sys.stderr.encoding))

    @property
    def shows_progress(self) -> bool:
        return not self.quiet and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"

    @contextmanager
    def progress(self, title: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
        """Gives a function that advances the bar. It draws from the caller's thread, which keeps forking safe."""
        if not self.shows_progress or self._is_drawing:
            yield lambda _: None
            return
        from rich import console, progress

        amount: list[str | progress.ProgressColumn] = ["{task.completed:,}"]
        if total:
            amount = [progress.TaskProgressColumn(), progress.TimeRemainingColumn(), "left after"]
        bar = progress.Progress(
            title,
            progress.BarColumn(),
            *amount,
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
        )
        with on_stop(lambda: os.write(2, _ERASE_LINE_AND_SHOW_CURSOR)), bar, self.without_bars():
            task, drawn = bar.add_task(title, total=total), 0.0

            def advance(steps: float) -> None:
                nonlocal drawn
                bar.advance(task, steps)
                if time.monotonic() - drawn > 0.1:
                    bar.refresh()
                    drawn = time.monotonic()

            yield advance

    @contextmanager
    def without_bars(self) -> Iterator[None]:
        """While something else draws on the terminal: another bar, or the rows of a table."""
        before, self._is_drawing = self._is_drawing, True
        try:
            yield
        finally:
            self._is_drawing = before


def encodable(text: str, encoding: str | None) -> str:
    """Without a UTF-8 locale, Å is spelled A."""
    return text if "utf" in (encoding or "").lower() else text.replace("Å", "A")
