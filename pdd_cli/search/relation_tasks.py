"""Distortions, orderings and solid solutions for the pairs of one task."""

from typing import NamedTuple

import numpy as np

from pdd_cli.overlays.elements import compared_atoms
from pdd_cli.overlays.relations.relate_pairs import find_disordered_forms, find_distortions
from pdd_cli.overlays.rules import OverlayRules
from pdd_cli.runtime.arrays import Array, Bool_1D, Int64_1D, distinct_with_places
from pdd_cli.search.collection.collection import Collection
from pdd_cli.search.collection.geometry import Parcel
from pdd_cli.search.overlayer import limits_of


class RelationTask(NamedTuple):
    """Needs nothing but itself, so it can run on any machine."""

    parcel: Parcel
    is_flagged: Bool_1D  # whether each of its crystals was read as disordered
    a: Int64_1D  # places in the parcel
    b: Int64_1D
    rules: OverlayRules


def make_relation_task(collection: Collection, a: Array, b: Array, rules: OverlayRules) -> RelationTask:
    entries, places = distinct_with_places(np.concatenate([a, b]))
    is_flagged = collection.entries.have_flag("disorder", entries) & (collection.settings.disorder != "major")
    return RelationTask(collection.geometry.parcel(entries), is_flagged, places[: len(a)], places[len(a) :], rules)


def distortions(task: RelationTask) -> Array:
    """One RELATION for each pair. They must have one composition."""
    crystals = compared_atoms(task.parcel.crystals(), task.rules.ignored_numbers)
    return find_distortions(crystals, task.a, task.b, limits_of(task.rules))


def disordered_forms(task: RelationTask) -> Array:
    """One RELATION for each pair. Their atom fractions must agree."""
    parcel, is_flagged, a, b, rules = task
    return find_disordered_forms(
        parcel.crystals(), *parcel.occupancies(), is_flagged, a, b, limits_of(rules), rules.ignored_numbers
    )
