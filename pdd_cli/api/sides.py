"""From what a program passes to a loaded collection, on the same route as the command's."""

import os
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from pdd_cli.api.objects import memory_source
from pdd_cli.api.points import PointSet, is_foreign
from pdd_cli.api.structures import OnSkip, Store, handle_skips
from pdd_cli.errors import ArgumentError
from pdd_cli.reading.sources import printable
from pdd_cli.runtime.cores import usable_cores
from pdd_cli.runtime.memory import make_budget
from pdd_cli.runtime.runners import Runner
from pdd_cli.runtime.workers import Workers
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.loading import load_collection
from pdd_cli.search.collection.opening import Input, Layout, LoadRequest, open_inputs
from pdd_cli.settings import Settings, require_count


def _is_structure(thing: Any) -> bool:
    return isinstance(thing, PointSet) or is_foreign(thing)


def open_side(given: Any, name: str, stack: ExitStack) -> list[Input]:
    """`name` is that of the argument."""
    single = isinstance(given, str | os.PathLike | Store) or _is_structure(given) or not isinstance(given, Iterable)
    things = [] if given is None else [given] if single else list(given)
    inputs: list[Input] = []
    for thing in things:
        if isinstance(thing, Store):
            inputs.append(thing._snapshot)
        elif isinstance(thing, str | os.PathLike):
            inputs += open_inputs([os.fspath(thing)], Layout(), stack)
        elif not _is_structure(thing):
            raise ArgumentError(f"{name} must be paths, stores or structures, not {type(thing).__name__}")
    if structures := list(filter(_is_structure, things)):
        inputs.append(memory_source(f"<{name}>", structures))
    if not inputs:
        raise ArgumentError(f"{name} is empty")
    return inputs


def start_workers(jobs: int | None, stack: ExitStack) -> Workers:
    require_count("jobs", 1 if jobs is None else jobs)
    budget = make_budget(None, jobs or usable_cores())
    threads = stack.enter_context(Runner(budget.jobs))
    return Workers(threads, threads, budget)


def load(
    own: list[Input],
    reference: list[Input],
    settings: Settings | None,
    workers: Workers,
    on_skip: OnSkip,
    sides_overlap: bool = False,
) -> Collection:
    request = LoadRequest(own, reference, asdict(settings) if settings else {}, sides_overlap=sides_overlap)
    collection = load_collection(request, workers.threads, workers.budget)
    read_now = {printable(origin.source.name) for origin in collection.files.origins if not origin.is_stored}
    # A store's skips were reported when it was made, so they raise no error.
    handle_skips([skip for skip in collection.skips if on_skip or skip.source in read_now], on_skip)
    collection.require_structures()
    return collection
