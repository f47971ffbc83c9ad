"""The ids of a file's records, as reading gives them and as a kept copy finds them again."""

from collections.abc import Callable, Iterable

from pdd_cli.reading.files.name_set import NameSet
from pdd_cli.reading.sources import printable

_FEW_REPEATS = 8  # up to here a free suffix is found by trying each, which needs no memory


class UniqueIds:
    """A repeated name gets `~2`, `~3` and so on."""

    def __init__(self) -> None:
        self._taken = NameSet()
        self._last_suffix: dict[str, int] = {}  # of names that are often repeated

    def claim(self, name: str) -> str:
        name = printable(name)
        unique, suffix = name, self._last_suffix.get(name, 1)
        while not self._taken.add(unique):
            suffix += 1
            unique = f"{name}~{suffix}"
        if suffix > _FEW_REPEATS:
            self._last_suffix[name] = suffix
        return unique


class Sieve:
    """Gives records the ids that reading gave them, so it must see all of them, in the same order."""

    def __init__(self, is_dropped: Callable[[str], bool], spared: Callable[[str], object] | None = None) -> None:
        self._is_dropped, self._spared, self._ids = is_dropped, spared, UniqueIds()
        self.kept = 0

    def keeps(self, names: Iterable[str]) -> bool:
        """A row that holds several structures goes only if all of them do."""
        ids = [self._ids.claim(name) for name in names]
        dropped = list(filter(self._is_dropped, ids))
        is_kept = not dropped or len(dropped) < len(ids)
        if is_kept and self._spared:
            for each in dropped:
                self._spared(each)
        self.kept += is_kept
        return is_kept
