"""The proof of one pair's overlay, under any match."""

import numpy as np

from pdd_cli.overlays.proof import Proof
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import Array
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.criteria import Criteria
from pdd_cli.search.ignoring import ignoring
from pdd_cli.search.matches.interface import Batch, Judge
from pdd_cli.search.matches.match_table import load_match


def _judge_of(collection: Collection, pair: Array, match: str, rules: OverlayRules) -> Judge:
    """It has the two crystals as 0 and 1."""
    entries, chosen = np.array([pair["a"], pair["b"]]), load_match(match)
    parcel = ignoring(collection, rules.ignored_numbers).geometry.parcel(entries)
    compositions = np.array([0, not pair["same_composition"]], np.int64)
    return chosen.judge(Batch(parcel.crystals(), parcel, compositions, chosen.marks(collection, entries), None), rules)


def prove_pair(collection: Collection, pair: Array, criteria: Criteria) -> Proof | None:
    """The overlay that tables show for this pair. Raises Undecided."""
    if criteria.by_overlay:
        return _judge_of(collection, pair, criteria.match, criteria.overlay).prove(0, 1)
    rules = criteria.site_rules if pair["same_sites"] else criteria.overlay
    return _judge_of(collection, pair, "structure", rules).prove(0, 1)
