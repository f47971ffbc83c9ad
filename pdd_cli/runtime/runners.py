"""Running tasks on threads, with results in the order of the tasks. Processes and clusters build on this."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from pdd_cli.errors import PddError

Task = TypeVar("Task")
Result = TypeVar("Result")


class WorkerLost(PddError):
    """A worker died while it had a task."""


class Runner:
    """Kernels release the GIL, so threads use every core and share one copy of the data."""

    is_remote = False  # whether tasks run on other machines

    def __init__(self, jobs: int) -> None:
        self.jobs = jobs
        self.prepare: Callable[[], None] = lambda: None  # called once it is certain that there is reading to do
        self._threads = ThreadPoolExecutor(jobs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._threads.shutdown(wait=failure is None, cancel_futures=True)

    def submit(self, function: Callable[[Any], Any], task: Any) -> Future[Any]:
        try:
            return self._threads.submit(function, task)
        except RuntimeError as error:  # no room for a thread's stack
            raise MemoryError from error

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def submit_ahead(
        self, function: Callable[[Task], Any], tasks: Iterable[tuple[Result, Task]]
    ) -> Iterator[tuple[Result, Future[Any]]]:
        """Submit tasks a few ahead of the caller, which bounds memory. Each comes with a tag that stays here."""
        waiting: deque[tuple[Result, Future[Any]]] = deque()
        for tag, task in tasks:
            waiting.append((tag, self.submit(function, task)))
            if len(waiting) > 3 * self.jobs:
                yield waiting.popleft()
        while waiting:
            yield waiting.popleft()

    def map(self, function: Callable[[Task], Result], tasks: Iterable[Task]) -> Iterator[Result]:
        for _, future in self.submit_ahead(function, ((None, task) for task in tasks)):
            yield self.result(future)
