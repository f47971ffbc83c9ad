"""What a job runs on, and how it reports its progress."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from pdd_cli.runtime.memory import Budget
from pdd_cli.runtime.runners import Runner

Advance = Callable[[float], None]
Progress = Callable[[str, float | None], AbstractContextManager[Advance]]  # from a title and the total, if it is known


def no_progress(title: str, total: float | None) -> AbstractContextManager[Advance]:
    return nullcontext(lambda steps: None)


class Workers(NamedTuple):
    threads: Runner  # for work on this machine's scratch files
    anywhere: Runner  # for tasks that can travel: a cluster, or the same threads
    budget: Budget
    progress: Progress = no_progress
