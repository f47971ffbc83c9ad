"""Trying fitting pairs for a relation, in tasks that are small enough to hold and short enough to share out."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from pdd_cli.runtime.arrays import Array
from pdd_cli.search.novelty.closest import Closest
from pdd_cli.search.novelty.fitting import FittingPairs
from pdd_cli.search.relation_tasks import RelationTask, make_relation_task
from pdd_cli.search.search import Search

_GATHERED_PAIRS = 50_000  # are sorted together, so that a task's pairs share crystals
_MOST_PAIRS = 2_000  # in a task
_LEAST_SHARED_PAIRS = 100  # fewer are not worth sharing out
_BYTES_PER_ATOM = 700


def _gathered(found: Iterable[FittingPairs]) -> Iterator[FittingPairs]:
    waiting: list[FittingPairs] = []

    def joined() -> FittingPairs:
        candidates, entries, gaps, shares = zip(*waiting, strict=True)
        return FittingPairs(np.concatenate(candidates), np.concatenate(entries), np.concatenate(gaps), sum(shares))

    count = 0
    for pairs in found:
        waiting.append(pairs)
        count += len(pairs.gaps)
        if count >= _GATHERED_PAIRS:
            yield joined()
            waiting, count = [], 0
    if waiting:
        yield joined()


def _pieces(search: Search, pairs: FittingPairs, most_pairs: int) -> Iterator[FittingPairs]:
    """Halve the pairs by the side that has more atoms, until each piece fits in a task."""
    if not len(pairs.gaps):
        return
    atoms = search.collection.entries.atoms
    own, others = (int(atoms[np.unique(side)].sum()) for side in (pairs.candidates, pairs.entries))
    is_small = len(pairs.gaps) <= most_pairs and (own + others) * _BYTES_PER_ATOM <= search.task_bytes
    if is_small or len(pairs.gaps) == 1:
        yield pairs
        return
    order = np.argsort(pairs.candidates if own > others else pairs.entries, kind="stable")
    for half in np.array_split(order, 2):
        piece = FittingPairs(pairs.candidates[half], pairs.entries[half], pairs.gaps[half], pairs.share / 2)
        yield from _pieces(search, piece, most_pairs)


def find_relatives(
    search: Search, title: str, found: Iterable[FittingPairs], relate: Callable[[RelationTask], Array], closest: Closest
) -> None:
    runner, rules = search.workers.anywhere, search.criteria.overlay

    def tasks() -> Iterator[tuple[FittingPairs, RelationTask]]:
        for pairs in _gathered(found):
            most_pairs = min(_MOST_PAIRS, max(_LEAST_SHARED_PAIRS, len(pairs.gaps) // (2 * runner.jobs)))
            for piece in _pieces(search, pairs, most_pairs):
                yield piece, make_relation_task(search.collection, piece.candidates, piece.entries, rules)

    with search.workers.progress(title, 1.0) as advance:
        for piece, future in runner.submit_ahead(relate, tasks()):
            closest.offer(piece.candidates, piece.entries, runner.result(future), piece.gaps)
            advance(piece.share)
