"""One pair, however far apart: its distances, and the proof of its overlay if it has one."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.arrays import Array
from pdd_cli.collection.collection import Collection
from pdd_cli.overlays.proof import Proof, Undecided, prove
from pdd_cli.search.overlays import compared_atoms, limits_of
from pdd_cli.search.search import Search
from pdd_cli.search.tasks import Wanted, make_tasks
from pdd_cli.search.verify import verify
from pdd_cli.settings import Criteria


class Comparison(NamedTuple):
    pair: Array  # one PAIR record
    proof: Proof | None
    is_undecided: bool


def prove_pair(collection: Collection, pair: Array, criteria: Criteria) -> Proof | None:
    """The overlay that tables show for this pair. Raises Undecided."""
    if not pair["same_composition"]:
        return None
    crystals = collection.geometry.crystals(np.array([pair["a"], pair["b"]]))
    rules = criteria.site_rules if pair["same_sites"] and criteria.match != "structure" else criteria.overlay
    return prove(compared_atoms(crystals, rules.ignored_numbers), limits_of(rules))


def compare(search: Search, a: int, b: int) -> Comparison:
    (task,) = make_tasks(search, np.array([a]), np.array([b]), Wanted(), math.inf)
    pair = verify(task).pairs[0]
    try:
        return Comparison(pair, prove_pair(search.collection, pair, search.criteria), bool(pair["is_undecided"]))
    except Undecided:
        return Comparison(pair, None, True)
