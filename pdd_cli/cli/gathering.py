"""Options gathered into typed requests, so that no command passes loose values on."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import click

from pdd_cli.overlays.rules import make_rules
from pdd_cli.search.collection.opening import Layout, make_layout
from pdd_cli.search.criteria import Matching, make_criteria
from pdd_cli.search.fields import Preference, Within, make_preference, parse_within
from pdd_cli.settings import Settings


def gathering(**makers: Callable[..., Any]) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Give a command one argument per maker, in place of the options that the maker's parameters name."""

    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(command)
        def with_requests(**options: Any) -> Any:
            requests = {}
            for name, make in makers.items():
                own = [key for key in inspect.signature(make).parameters if key in options]
                requests[name] = make(**{key: options.pop(key) for key in own})
            return command(**options, **requests)

        return with_requests

    return decorate


@dataclass(frozen=True)
class Running:
    quiet: bool = False
    jobs: int | None = None
    memory: int | None = None
    scheduler: str | None = None


@dataclass(frozen=True)
class Closing:
    """What is written and checked when the work is done."""

    skipped: str | None = None
    summary: str | None = None
    strict: bool = False


@dataclass(frozen=True)
class Reading:
    layout: Layout
    overrides: dict[str, Any]  # the Settings that were asked for
    files_from: str | None


def make_reading(
    k: int | None,
    disorder: str | None,
    hydrogens: bool | None,
    merge_distance: float | None,
    cif_column: str | None,
    id_column: str | None,
    format: str | None,
    include: tuple[str, ...],
    structure_key: str | None,
    files_from: str | None = None,
) -> Reading:
    settings = {"k": k, "disorder": disorder, "hydrogens": hydrogens, "merge_distance": merge_distance}
    overrides: dict[str, Any] = {name: value for name, value in settings.items() if value is not None}
    Settings(**overrides)  # a wrong value fails before any work
    return Reading(make_layout(cif_column, id_column, format, include, structure_key), overrides, files_from)


def is_on_command_line(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) == click.core.ParameterSource.COMMANDLINE


def make_matching(
    threshold: float | None,
    invariant: str,
    metric: float,
    max_shift: float,
    max_strain: float,
    max_volume_change: float,
    mirrors: str,
    ignore_elements: tuple[str, ...],
    exact: bool | None = None,
    match: str | None = None,
    overlay: bool = False,
) -> Matching:
    """`--exact` and `--threshold` each override what a config says about the other."""
    if exact is not None and is_on_command_line("exact") != is_on_command_line("threshold"):
        exact, threshold = (exact, None) if is_on_command_line("exact") else (False, threshold)
    criteria = make_criteria(
        threshold=threshold,
        exact=bool(exact),
        invariant=invariant,
        q=metric,
        match=match or "geometry",
        overlay=make_rules(max_shift, max_strain, max_volume_change, mirrors, ignore_elements),
    )
    return Matching(criteria, replace(criteria, match=match or "sites"), overlay or criteria.by_overlay)


def gather_preference(keep_lowest: str | None, keep_highest: str | None) -> Preference | None:
    """A flag overrides the other option in a config."""
    if is_on_command_line("keep_lowest") != is_on_command_line("keep_highest"):
        keep_lowest, keep_highest = (keep_lowest, None) if is_on_command_line("keep_lowest") else (None, keep_highest)
    return make_preference(keep_lowest, keep_highest)


@dataclass(frozen=True)
class Guarding:
    within: list[Within]
    distinct: str | None


def gather_guarding(within: tuple[str, ...], distinct: str | None) -> Guarding:
    return Guarding(list(map(parse_within, within)), distinct)
