"""What reading a batch of documents gives."""

from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import F1, F2, I1
from pdd_cli.errors import Unreadable
from pdd_cli.geometry.crystals import Crystals
from pdd_cli.inputs.sources import Document
from pdd_cli.settings import Settings

MOMENTS = 10  # the order t of the stored moments
MOMENT_KEYS = 12


def moment_key_places(k: int) -> I1:
    """The places in the flattened moments that the exact search builds its tree on. Part of the store format."""
    places = np.arange(MOMENT_KEYS)
    return places % MOMENTS * k + places * (k - 1) // (MOMENT_KEYS - 1)


class Job(NamedTuple):
    settings: Settings
    moment_keys: bool = False
    moments: bool = False  # implies the keys


class Values(NamedTuple):
    """One row per structure. Moments and their keys have no columns unless the job asks for them."""

    formulas: list[str]
    notes: list[str]
    compositions: I1
    ppc: F1
    ada: F2
    moment_keys: F2
    moments: F2
    crystals: Crystals


class Entries(NamedTuple):
    documents: list[Document]  # those that were read
    values: Values | None  # None if there are none
    skipped: list[tuple[Document, Unreadable]]
