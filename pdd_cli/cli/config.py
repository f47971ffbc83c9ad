"""`--config`: a TOML file of option values. Flags override it, and an unknown key is an error."""

import difflib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from pdd_cli.errors import ArgumentError, cause
from pdd_cli.reading.text.normalising import normalise

_PATH_KEY = "pdd.config"
_Options = dict[str, tuple[click.Option, bool]]


def config_path() -> str | None:
    """That of the running command."""
    context = click.get_current_context(silent=True)
    return context.meta.get(_PATH_KEY) if context else None


def _options(command: click.Command) -> _Options:
    """By key: the option, and whether the key is its negative form, as `no-hydrogens` is."""
    return {
        spelling.lstrip("-"): (option, spelling in option.secondary_opts)
        for option in command.params
        if isinstance(option, click.Option) and option.name != "config"
        for spelling in (*option.opts, *option.secondary_opts)
    }


def _value(path: str, key: str, value: Any, option: click.Option, negative: bool, context: click.Context) -> Any:
    """Values pass through the option's own type as text, so they get the same checks as flags."""
    if (
        isinstance(value, bool) != option.is_flag
        or isinstance(value, dict)
        or (isinstance(value, list) and not option.multiple)
    ):
        raise ArgumentError(
            f"{path}: {key} must be {'true or false' if option.is_flag else 'a single number or string'}"
        )
    if option.is_flag:
        return value != negative
    texts = [str(each) for each in (value if isinstance(value, list) else [value])]
    try:
        for text in texts:
            option.type.convert(text, option, context)
    except click.BadParameter as error:
        raise ArgumentError(f"{path}: {key}: {error.message}") from None
    return texts if option.multiple else texts[0]


def _is_for_others(key: str, value: Any, own: _Options, known: Iterable[_Options]) -> bool:
    """Whether it is a choice that only other commands offer, as `match = "sites"` is to `pdd novelty`."""

    def offers(options: _Options) -> bool:
        return key in options and value in getattr(options[key][0].type, "choices", ())

    return not offers(own) and any(map(offers, known))


def load_config(context: click.Context, _: click.Parameter, path: str | None) -> None:
    """A key at the top serves every command that has the option, and one under `[dedup]` only that command."""
    if path is None:
        return
    import tomllib

    context.meta[_PATH_KEY] = path
    try:
        table = tomllib.loads(normalise(Path(path).read_bytes()).decode())
    except (OSError, ValueError) as error:
        raise ArgumentError(f"cannot read the config {path}: {cause(error)}") from None
    group = context.find_root().command
    assert isinstance(group, click.Group)
    known = {name: _options(command) for name, command in group.commands.items()}
    own, anywhere = known[context.command.name or ""], {key for options in known.values() for key in options}
    sections = {name: table.pop(name) for name in known if isinstance(table.get(name), dict)}
    context.default_map = {}
    for name, section in [(None, table), *sections.items()]:
        valid = known[name] if name else anywhere
        for written, value in section.items():
            key = written.strip().replace("_", "-")
            if key not in valid:
                hint = "".join(f"; did you mean {near!r}?" for near in difflib.get_close_matches(key.lower(), valid, 1))
                raise ArgumentError(f"{path}: unknown key {written!r}{f' under [{name}]' if name else ''}{hint}")
            if name is None and _is_for_others(key, value, own, known.values()):
                continue
            if key in own and name in (None, context.command.name):
                context.default_map[own[key][0].name or key] = _value(path, written, value, *own[key], context)
