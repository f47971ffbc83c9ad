"""The matches by overlay, by name. A module is loaded when it is first used, since its kernels take time to load."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pdd_cli.search.matches.interface import Match

# Each module has a `MATCH`.
OVERLAY_MATCHES = {"structure": "same_structure", "material": "same_material", "type": "same_type"}


def load_match(name: str) -> "Match":
    return importlib.import_module(f"pdd_cli.search.matches.{OVERLAY_MATCHES[name]}").MATCH
