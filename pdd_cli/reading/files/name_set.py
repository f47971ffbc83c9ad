"""Millions of names in little memory: a set of their digests, and a sorted listing in compressed runs."""

import heapq
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from hashlib import blake2b
from itertools import islice

_BUCKET_BYTES, _KEPT_BYTES = 2, 12  # of a digest: the first choose a bucket, and the others are kept in it
_RUN = 200_000  # names that are sorted at once, as ordinary strings
_PAGE = 1_000  # names of a run that are unpacked at once


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogatepass")


class NameSet:
    """Takes about 16 bytes a name. Among a billion names, two are confused with a chance under 1 in 10**14."""

    def __init__(self) -> None:
        self._buckets: dict[bytes, bytearray] = defaultdict(bytearray)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def __contains__(self, name: str) -> bool:
        key, kept = self._digest(name)
        return kept in self._buckets.get(key, b"")

    def add(self, name: str) -> bool:
        """True if the name is new."""
        key, kept = self._digest(name)
        bucket = self._buckets[key]
        if kept in bucket:
            return False
        bucket += kept
        self._count += 1
        return True

    @staticmethod
    def _digest(name: str) -> tuple[bytes, bytes]:
        digest = blake2b(_encoded(name), digest_size=_BUCKET_BYTES + _KEPT_BYTES).digest()
        return digest[:_BUCKET_BYTES], digest[_BUCKET_BYTES:]


def _packed(names: list[str]) -> list[bytes]:
    pages = ("\0".join(names[first : first + _PAGE]) for first in range(0, len(names), _PAGE))
    return [zlib.compress(_encoded(page), 1) for page in pages]


def _unpacked(pages: list[bytes]) -> Iterator[str]:
    for page in pages:
        yield from zlib.decompress(page).decode(errors="surrogatepass").split("\0")


def sorted_names(names: Iterable[str]) -> Iterable[str]:
    """File names in order, by a merge sort. All of them are taken in before this returns."""
    names = iter(names)
    runs = []
    while len(run := sorted(islice(names, _RUN))) == _RUN:
        runs.append(_unpacked(_packed(run)))
    return heapq.merge(*runs, run) if runs else run


def packed_runs(names: Iterable[str]) -> list[list[bytes]]:
    """The same sort in two steps, with little to hand from one process to another."""
    names = iter(names)
    return [_packed(run) for run in iter(lambda: sorted(islice(names, _RUN)), [])]


def merged_runs(runs: list[list[bytes]]) -> Iterator[str]:
    return _unpacked(runs[0]) if len(runs) == 1 else heapq.merge(*map(_unpacked, runs))
