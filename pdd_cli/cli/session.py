"""What the commands have in common: from options to inputs, outputs and workers, all closed at the end."""

import json
import os
import sys
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import click

from pdd_cli.cli.console import Console, encodable
from pdd_cli.cli.startup import load_kernels
from pdd_cli.compute.cores import usable_cores
from pdd_cli.compute.runners import Runner
from pdd_cli.errors import ArgumentError, InputError, PddError
from pdd_cli.inputs.lists import open_list
from pdd_cli.inputs.sources import FILE, Skip, Source
from pdd_cli.report.output import Output
from pdd_cli.report.skips import skip_table
from pdd_cli.report.text import counted
from pdd_cli.search.opening import open_inputs
from pdd_cli.settings import Criteria, Settings, default_threshold
from pdd_cli.stopping import on_stop
from pdd_cli.store.manifest import is_store

if TYPE_CHECKING:
    from pdd_cli.search.collection import Collection
    from pdd_cli.store.snapshot import Snapshot


def _is_flag(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE


class Session(ExitStack):
    """Options, inputs and outputs are all checked before any work is done."""

    def __init__(self, options: dict[str, Any]) -> None:
        super().__init__()
        self.options = options
        self.console = Console(options.get("quiet", False))
        self.jobs: int = options.get("jobs") or usable_cores()
        names = ("k", "disorder", "hydrogens", "merge_distance")
        self.overrides = {name: options[name] for name in names if options.get(name) is not None}
        Settings(**self.overrides)
        self.outputs: dict[str, Output] = {}
        self._input_files: list[str] = []
        self._listed: Sequence[str] = ()

    @cached_property
    def criteria(self) -> Criteria:
        """`--exact` and `--threshold` each override what a config says about the other."""
        options = self.options
        exact, threshold = options.get("exact", False), options["threshold"]
        if "exact" in options and _is_flag("exact") != _is_flag("threshold"):
            exact, threshold = (exact, None) if _is_flag("exact") else (False, threshold)
        return Criteria(
            threshold=default_threshold(exact) if threshold is None else threshold,
            invariant=options["invariant"],
            q=options["metric"],
            match=options.get("match") or "geometry",
            exact=exact,
        )

    def inputs(self, names: Iterable[str], with_list: bool = False) -> list["Source | Snapshot"]:
        names, listing = list(names), self.options.get("files_from") if with_list else None
        if listing == "-" and "-" in (*names, *self.options.get("against", ())):
            raise ArgumentError("standard input cannot be both the file list and an input")
        columns = self.options.get("cif_column"), self.options.get("id_column")
        inputs = open_inputs(names, self, *columns)
        if listing is not None:
            inputs.append(source := open_list(listing, *columns))
            self._input_files += [listing]
            self._listed = source.listed
        self._input_files += [each.location for each in inputs if isinstance(each, Source) and each.kind == FILE]
        if with_list and not inputs:
            raise ArgumentError("name at least one input, or give --files-from")
        return inputs

    def open_outputs(self, **paths: str | None) -> None:
        """Call after `inputs`. Also opens --skipped and --summary."""
        taken: dict[str, str] = {}
        paths |= {name: self.options.get(name) for name in ("skipped", "summary")}
        for name, path in paths.items():
            if path is None:
                continue
            real = path if path == "-" else os.path.realpath(path)
            if real != os.devnull and taken.setdefault(real, name) != name:
                place = "standard output" if path == "-" else path
                raise ArgumentError(f"--{taken[real]} and --{name} would both be written to {place}")
            if path != "-":
                self._protect(path, real)
            self.outputs[name] = self.enter_context(Output(path))
            self.enter_context(on_stop(self.outputs[name].remove_draft))

    def _protect(self, path: str, real: str) -> None:
        namesakes = (each for each in self._listed if os.path.basename(each) == os.path.basename(real))
        if os.path.isfile(real) and any(os.path.realpath(each) == real for each in (*self._input_files, *namesakes)):
            raise PddError(f"refusing to write to {path}: it is one of the inputs")
        if is_store(os.path.dirname(real)):
            raise PddError(f"refusing to write to {path}: a store holds nothing but its own files")

    def print(self, lines: Iterable[str]) -> None:
        """Text for people, on standard output."""
        encoding = sys.stdout.encoding if sys.stdout else "utf-8"
        text = encodable("".join(line + "\n" for line in lines), encoding)
        self.enter_context(Output("-")).write(text.encode(encoding, "backslashreplace"))

    @cached_property
    def threads(self) -> Runner:
        return self.enter_context(Runner(self.jobs))

    @cached_property
    def cluster(self) -> Runner | None:
        if not self.options.get("scheduler"):
            return None
        from pdd_cli.compute.cluster import ClusterRunner

        return self.enter_context(ClusterRunner(self.options["scheduler"]))

    def readers(self, stack: ExitStack) -> Runner:
        from pdd_cli.compute.processes import ProcessRunner

        if (runner := self.cluster) is None:
            runner = processes = ProcessRunner(self.jobs)
            stack.enter_context(on_stop(processes.stop_workers))
            stack.enter_context(processes)
        runner.prepare = partial(load_kernels, self.jobs)
        return runner

    def load(self, *sides: Sequence["Source | Snapshot"], **more: Any) -> "Collection":
        """If nothing is readable, --skipped is still written: it says why."""
        with ExitStack() as stack:
            readers = self.readers(stack)
            load_kernels(self.jobs)
            from pdd_cli.search.loading import load_collection, require_structures

            advance = stack.enter_context(self.console.progress("Reading"))
            collection = load_collection(sides, self.overrides, self.criteria, readers, advance=advance, **more)
        try:
            require_structures(collection)
        except InputError:
            self.write_skips(collection.skips)
            raise
        return collection

    def write_skips(self, skips: Sequence[Skip]) -> None:
        if output := self.outputs.pop("skipped", None):
            output.write(skip_table(skips))
            output.commit()

    def finish(self, skips: Sequence[Skip], lines: list[str], record: dict[str, Any] | None = None) -> None:
        """Give the outputs their names and print the summary. Under --strict, a skip then fails the run."""
        self.write_skips(skips)
        if "summary" in self.outputs:
            self.outputs["summary"].write(json.dumps(record, indent=2).encode() + b"\n")
        for output in self.outputs.values():
            output.commit()
        if not any(output.hung_up for output in self.outputs.values()):
            self.console.say(lines)
        if skips and self.options.get("strict"):
            raise InputError(
                f"--strict: skipped {counted(len(skips), 'structure')}, first {skips[0].id}: {skips[0].message}"
            )
