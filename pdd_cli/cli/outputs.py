"""The output files of one command: opened before the work, never over an input, and named only at the end."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from typing import Any

from pdd_cli.cli.console import Console, encodable
from pdd_cli.cli.gathering import Closing
from pdd_cli.cli.protection import is_input
from pdd_cli.errors import ArgumentError, InputError, PddError
from pdd_cli.reading.sources import Skip
from pdd_cli.report.output import Output
from pdd_cli.report.skips import skip_table
from pdd_cli.report.text import counted
from pdd_cli.runtime.stopping import on_stop
from pdd_cli.search.collection.opening import Input
from pdd_cli.store.manifest import is_store


class Outputs:
    def __init__(self, stack: ExitStack, console: Console, closing: Closing, inputs: Sequence[Input]) -> None:
        self._stack, self._console, self._strict, self._inputs = stack, console, closing.strict, inputs
        self._options: dict[str, str] = {}  # by real path
        self._pending: list[Output] = []
        self._skipped = self.open("skipped", closing.skipped)
        self._summary = self.open("summary", closing.summary)

    def open(self, option: str, path: str | None, holds_structures: bool = False) -> Output | None:
        if path is None:
            return None
        real = path if path == "-" else os.path.realpath(path)
        if real != os.devnull and self._options.setdefault(real, option) != option:
            place = "standard output" if path == "-" else path
            raise ArgumentError(f"--{option} and --{self._options[real]} would both be written to {place}")
        if path != "-":
            self._protect(path, real)
        output = self._stack.enter_context(Output(path, holds_structures))
        self._stack.enter_context(on_stop(output.remove_draft))
        self._pending.append(output)
        return output

    def _protect(self, path: str, real: str) -> None:
        if is_input(path, self._inputs):
            raise PddError(f"refusing to write to {path}: it is one of the inputs")
        if is_store(os.path.dirname(real)):
            raise PddError(f"refusing to write to {path}: a store holds nothing but its own files")

    def print(self, lines: Iterable[str]) -> None:
        """Text for people, on standard output."""
        encoding = sys.stdout.encoding if sys.stdout else "utf-8"
        text = encodable("".join(line + "\n" for line in lines), encoding)
        self._stack.enter_context(Output("-")).write(text.encode(encoding, "backslashreplace"))

    def write_skips(self, skips: Iterable[Skip]) -> None:
        """This file is named at once, so that it is there even if the run then fails."""
        if self._skipped in self._pending and self._skipped:
            self._skipped.write_all(skip_table(skips))
            self._skipped.commit()
            self._pending.remove(self._skipped)

    def finish(self, skips: Sequence[Skip], lines: list[str], record: dict[str, Any] | None = None) -> None:
        """Give the outputs their names and print the summary. Under --strict, a skip then fails the run."""
        self.write_skips(skips)
        if self._summary:
            self._summary.write(json.dumps(record, indent=2).encode() + b"\n")
        for output in self._pending:
            output.commit()
        if not any(output.hung_up for output in self._pending):
            self._console.say(lines)
        if skips and self._strict:
            first = skips[0]
            raise InputError(f"--strict: skipped {counted(len(skips), 'structure')}, first {first.id}: {first.message}")
