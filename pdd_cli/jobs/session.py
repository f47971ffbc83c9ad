"""What a job holds while it runs: its inputs, its outputs and its workers, all closed at the end.

The command and the library each make one. It is light to import, so that a mistake shows before any kernel is loaded.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

from pdd_cli.errors import InputError
from pdd_cli.jobs.compiling import READING, load_kernels
from pdd_cli.jobs.distinct_file import ReviewedPair, read_reviewed
from pdd_cli.jobs.early_listing import EarlyListing
from pdd_cli.jobs.protection import require_replaceable
from pdd_cli.reading.files.walk import Lister, listing_of
from pdd_cli.reading.sources import Skip, Source, open_source
from pdd_cli.reading.tables.table_limits import pages_within
from pdd_cli.runtime.cores import usable_cores
from pdd_cli.runtime.memory import make_budget
from pdd_cli.runtime.output_file import Output
from pdd_cli.runtime.runners import Runner
from pdd_cli.runtime.stopping import on_stop
from pdd_cli.runtime.workers import Progress, Workers, no_progress
from pdd_cli.search.collection.opening import Input, Layout, LoadRequest, open_inputs

if TYPE_CHECKING:
    from pdd_cli.runtime.cluster import ClusterRunner
    from pdd_cli.search.collection.collection import Collection
    from pdd_cli.search.collection.counting import ReadingProgress


@dataclass(frozen=True)
class Resources:
    jobs: int | None = None
    memory: int | None = None
    scheduler: str | None = None


class Session(ExitStack):
    """Open the inputs first, then the outputs, and only then start the work.

    As it stands, it shows no progress and starts no process, which suits a library.
    """

    shows_progress = False
    starts_processes = False

    def __init__(self, resources: Resources, progress: Progress = no_progress) -> None:
        super().__init__()
        self.budget = make_budget(resources.memory, resources.jobs or usable_cores())
        self.protected: list[Input] = []  # no output may take their place
        self._scheduler, self._progress = resources.scheduler, progress
        self._lister: Lister = listing_of
        if self.budget.is_strict:
            self.enter_context(pages_within(self.budget.total))

    def open_inputs(self, names: Iterable[str], layout: Layout) -> list[Input]:
        inputs = open_inputs(names, layout, self)
        self.protected += inputs
        return inputs

    def list_early(self, request: LoadRequest) -> None:
        """Call it before the job's kernels are imported."""
        if self.starts_processes and self.budget.jobs > 1:
            self._lister = self.enter_context(EarlyListing([*request.own, *request.reference])).listing_of

    def open_reviewed(self, path: str | None) -> list[ReviewedPair] | None:
        """The pairs in a file for `--distinct`."""
        if path is None:
            return None
        pairs = read_reviewed(path)
        self.protected.append(open_source(path))
        return pairs

    def open_output(self, path: str, copy_of: Source | None = None, may_be_cif: bool = False) -> Output:
        """`copy_of` is the input, if this output is to be its kept copy."""
        require_replaceable(path, self.protected, copy_of, may_be_cif)
        output = self.enter_context(Output(path))
        self.enter_context(on_stop(output.remove_draft))
        return output

    def prepare(self, later: Iterable[str] = ()) -> None:
        """Compile what is missing of the kernels that are imported, and of these modules, in other processes."""
        if self.starts_processes:
            load_kernels(self.budget.jobs, self._progress, later)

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
        return Workers(threads, self._cluster or threads, self.budget, self._progress)

    @contextmanager
    def local_readers(self) -> Iterator[Runner]:
        """Reading holds the GIL, so it is quicker in processes. They end with it, and give their memory back."""
        if not self.starts_processes:
            yield self.workers.threads
            return
        from pdd_cli.runtime.processes import ProcessRunner

        processes = ProcessRunner(self.budget.jobs)
        processes.prepare = partial(self.prepare, READING)
        with on_stop(processes.stop_workers), processes:
            yield processes

    @contextmanager
    def readers(self) -> Iterator[Runner]:
        if self._cluster:
            self._cluster.prepare = partial(self.prepare, READING)
            yield self._cluster
        else:
            with self.local_readers() as runner:
                yield runner

    @contextmanager
    def reading_progress(self, inputs: Sequence[Input]) -> Iterator["ReadingProgress"]:
        """Files are counted first if a bar or a set budget needs their number."""
        from pdd_cli.search.collection.counting import ReadingProgress, expected_files

        sources = [each for each in inputs if isinstance(each, Source)]
        total = expected_files(sources) if self.shows_progress or self.budget.is_strict else None
        self.budget.require_room_for((total or 0) + sum(len(each) for each in inputs if not isinstance(each, Source)))
        with self._progress("Reading", total) as advance:
            yield ReadingProgress(advance, by_files=total is not None)

    def accept(self, collection: "Collection") -> None:
        """Raises an error unless the job is to go on with what was read."""
        try:
            collection.require_structures()
        except InputError:
            self.explain_failure(collection.skips)
            raise

    def explain_failure(self, skips: Sequence[Skip]) -> None:
        """Called if nothing is readable, with the skips that say why."""

    def load(self, request: LoadRequest, later: Iterable[str] = ()) -> "Collection":
        """`later` names the modules with kernels that the job will import as it goes."""
        reads_files = any(isinstance(each, Source) for each in (*request.own, *request.reference))
        self.prepare([*later, *(READING if reads_files else ())])
        with self.readers() as readers:
            from pdd_cli.search.collection.loading import load_collection

            with self.reading_progress([*request.own, *request.reference]) as progress:
                collection = load_collection(request, readers, self.budget, progress, self._lister)
        self.accept(collection)
        return collection
