"""What a command holds while it runs: its inputs, its outputs and its workers, all closed at the end."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from typing import TYPE_CHECKING

from pdd_cli.cli.config import config_path
from pdd_cli.cli.console import Console
from pdd_cli.cli.gathering import Closing, Reading, Running
from pdd_cli.cli.outputs import Outputs
from pdd_cli.cli.startup import load_kernels
from pdd_cli.errors import ArgumentError, InputError
from pdd_cli.reading.files.file_list import open_list
from pdd_cli.reading.sources import Source, open_source
from pdd_cli.runtime.cores import usable_cores
from pdd_cli.runtime.memory import make_budget
from pdd_cli.runtime.runners import Runner
from pdd_cli.runtime.stopping import on_stop
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.opening import Input, Layout, LoadRequest, open_inputs

if TYPE_CHECKING:
    from pdd_cli.runtime.cluster import ClusterRunner
    from pdd_cli.search.collection.collection import Collection
    from pdd_cli.search.collection.counting import ReadingProgress


class Session(ExitStack):
    """Open the inputs first, then the outputs, and only then start the work: so every mistake shows at once."""

    def __init__(self, running: Running) -> None:
        super().__init__()
        self.console = Console(running.quiet)
        self.budget = make_budget(running.memory, running.jobs or usable_cores())
        self._scheduler = running.scheduler
        self._inputs: list[Input] = [open_source(config)] if (config := config_path()) else []

    def open_inputs(self, names: Iterable[str], layout: Layout) -> list[Input]:
        inputs = open_inputs(names, layout, self)
        self._inputs += inputs
        return inputs

    def open_sides(
        self, reading: Reading, names: Sequence[str], reference_names: Sequence[str] = ()
    ) -> tuple[list[Input], list[Input]]:
        """The inputs to check, with those of --files-from, and the inputs of the reference."""
        if reading.files_from == "-" and "-" in (*names, *reference_names):
            raise ArgumentError("standard input cannot be both the file list and an input")
        own = self.open_inputs(names, reading.layout)
        if reading.files_from is not None:
            listing = reading.layout.applied_to(open_list(reading.files_from))
            own.append(listing)
            self._inputs += [listing, open_source(reading.files_from)]
        if not own:
            raise ArgumentError("name at least one input, or give --files-from")
        return own, self.open_inputs(reference_names, reading.layout)

    def open_outputs(self, closing: Closing, more_inputs: Sequence[Input] = ()) -> Outputs:
        return Outputs(self, self.console, closing, [*self._inputs, *more_inputs])

    @cached_property
    def _cluster(self) -> "ClusterRunner | None":
        if not self._scheduler:
            return None
        from pdd_cli.runtime.cluster import ClusterRunner
        from pdd_cli.search.collection.stored import close_on_worker

        cluster = self.enter_context(ClusterRunner(self._scheduler))
        self.callback(cluster.run_everywhere, close_on_worker)
        return cluster

    @cached_property
    def workers(self) -> Workers:
        threads = self.enter_context(Runner(self.budget.jobs))
        return Workers(threads, self._cluster or threads, self.budget, self.console.progress)

    @contextmanager
    def readers(self) -> Iterator[Runner]:
        """Reading holds the GIL, so it runs in processes. They end with it, and give their memory back."""
        from pdd_cli.runtime.processes import ProcessRunner

        with ExitStack() as stack:
            runner: Runner | None = self._cluster
            if runner is None:
                runner = processes = ProcessRunner(self.budget.jobs)
                stack.enter_context(on_stop(processes.stop_workers))
                stack.enter_context(processes)
            runner.prepare = partial(load_kernels, self.budget.jobs)
            yield runner

    @contextmanager
    def reading_progress(self, inputs: Sequence[Input]) -> Iterator["ReadingProgress"]:
        """Files are counted first if a bar or a set budget needs their number."""
        from pdd_cli.search.collection.counting import ReadingProgress, expected_files

        sources = [each for each in inputs if isinstance(each, Source)]
        total = expected_files(sources) if self.console.shows_progress or self.budget.is_strict else None
        self.budget.require_room_for((total or 0) + sum(len(each) for each in inputs if not isinstance(each, Source)))
        with self.console.progress("Reading", total) as advance:
            yield ReadingProgress(advance, by_files=total is not None)

    def load(self, request: LoadRequest, outputs: Outputs) -> "Collection":
        """If nothing is readable, --skipped is still written: it says why."""
        with self.readers() as readers:
            load_kernels(self.budget.jobs)
            from pdd_cli.search.collection.loading import load_collection

            with self.reading_progress([*request.own, *request.reference]) as progress:
                collection = load_collection(request, readers, self.budget, progress)
        try:
            collection.require_structures()
        except InputError:
            outputs.write_skips(collection.skips)
            raise
        return collection


def require_one_dump(inputs: Sequence[Input], kept_path: str | None) -> None:
    """--write-kept copies one file, in that file's own format."""
    if kept_path is None:
        return
    from pdd_cli.reading.kept import check_rewritable

    if len(inputs) > 1 or not isinstance(inputs[0], Source):
        raise ArgumentError("--write-kept takes one input file, and no store; for folders there are --keep and --drop")
    check_rewritable(inputs[0], kept_path)
