"""The proof of one pair's overlay, under any match."""

import numpy as np

from pdd_cli.overlays.proof import Proof
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.ignoring import ignoring
from pdd_cli.search.matches.interface import Batch, Match
from pdd_cli.search.matches.match_table import load_match


def batch_of(collection: Collection, pair: Array, match: Match, rules: OverlayRules) -> Batch:
    """It has the two crystals as 0 and 1."""
    entries = np.array([pair["a"], pair["b"]])
    parcel = ignoring(collection, rules.ignored_numbers).geometry.parcel(entries)
    compositions = np.array([0, not pair["same_composition"]], np.int64)
    return Batch(parcel.crystals(), parcel, compositions, match.marks(collection, entries), None)


def prove_pair(collection: Collection, pair: Array, criteria: Criteria) -> Proof | None:
    """The overlay that tables show for this pair. Raises Undecided."""
    match = load_match(criteria.match if criteria.by_overlay else "structure")
    rules = criteria.site_rules if pair["same_sites"] and not criteria.by_overlay else criteria.overlay
    return match.judge(batch_of(collection, pair, match, rules), rules).prove(0, 1)
