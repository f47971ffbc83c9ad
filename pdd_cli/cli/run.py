"""One run of a command: a session with a terminal, worker processes, and the outputs that options name."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from pdd_cli.cli.config import config_path
from pdd_cli.cli.console import Console, encodable
from pdd_cli.cli.gathering import Closing, Reading, Running
from pdd_cli.errors import ArgumentError, InputError
from pdd_cli.jobs.session import Resources, Session
from pdd_cli.reading.files.file_list import open_list
from pdd_cli.reading.sources import Skip, Source, open_source
from pdd_cli.report.skips import skip_table
from pdd_cli.report.text import counted
from pdd_cli.runtime.output_file import Output
from pdd_cli.search.collection.opening import LoadRequest


class Run(Session):
    """Outputs are opened before the work, and named only at the end."""

    starts_processes = True

    def __init__(self, running: Running) -> None:
        self.console = Console(running.quiet)
        super().__init__(Resources(running.jobs, running.memory, running.scheduler), self.console.progress)
        self.shows_progress = self.console.shows_progress
        self.protected += [open_source(config)] if (config := config_path()) else []
        self._options: dict[str, str] = {}  # by the real path of their output
        self._pending: list[Output] = []
        self._skipped: Output | None = None
        self._summary: Output | None = None
        self._is_strict = False

    def open_listing(self, reading: Reading, other_names: Sequence[str]) -> Source | None:
        if reading.files_from is None:
            return None
        if reading.files_from == "-" and "-" in other_names:
            raise ArgumentError("standard input cannot be both the file list and an input")
        listing = reading.layout.applied_to(open_list(reading.files_from))
        self.protected += [listing, open_source(reading.files_from)]
        return listing

    def open_sides(self, reading: Reading, names: Sequence[str], reference_names: Sequence[str] = ()) -> LoadRequest:
        """The inputs to check, with those of --files-from, and the inputs of the reference."""
        if "-" in names and "-" in reference_names:
            raise ArgumentError("standard input cannot be on both sides, since it is read only once")
        own = self.open_inputs(names, reading.layout)
        own += [listing] if (listing := self.open_listing(reading, [*names, *reference_names])) else []
        if not own:
            raise ArgumentError("name at least one input, or give --files-from")
        return LoadRequest(own, self.open_inputs(reference_names, reading.layout), reading.overrides)

    def open_closing(self, closing: Closing) -> None:
        self._skipped = self.optional_output("skipped", closing.skipped)
        self._summary = self.optional_output("summary", closing.summary)
        self._is_strict = closing.strict

    def output(self, option: str, path: str, copy_of: Source | None = None, may_be_cif: bool = False) -> Output:
        real = path if path == "-" else os.path.realpath(path)
        if real != os.devnull and self._options.setdefault(real, option) != option:
            place = "standard output" if path == "-" else path
            raise ArgumentError(f"--{option} and --{self._options[real]} would both be written to {place}")
        self._pending.append(self.open_output(path, copy_of, may_be_cif))
        return self._pending[-1]

    def optional_output(self, option: str, path: str | None) -> Output | None:
        return None if path is None else self.output(option, path)

    def kept_output(self, inputs: LoadRequest, path: str | None) -> Output | None:
        return None if path is None else self.output("write-kept", path, inputs.sole_dump(path))

    def explain_failure(self, skips: Sequence[Skip]) -> None:
        self.write_skips(skips)

    def print(self, lines: Iterable[str]) -> None:
        """Text for people, on standard output."""
        encoding = sys.stdout.encoding if sys.stdout else "utf-8"
        text = encodable("".join(line + "\n" for line in lines), encoding)
        self.enter_context(Output("-")).write(text.encode(encoding, "backslashreplace"))

    def write_skips(self, skips: Iterable[Skip]) -> None:
        """This file is named at once, so that it is there even if the run then fails."""
        if self._skipped and self._skipped in self._pending:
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
            self.console.say(lines)
        if skips and self._is_strict:
            first = skips[0]
            raise InputError(f"--strict: skipped {counted(len(skips), 'structure')}, first {first.id}: {first.message}")
