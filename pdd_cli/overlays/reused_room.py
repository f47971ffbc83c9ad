"""Room for small crystals, which each thread makes once. For one small pair, making it takes longer than the search."""

import threading
from collections.abc import Callable
from typing import TypeVar

Room = TypeVar("Room")

_SMALL = 128  # atoms
_rooms = threading.local()


def room_for(make: Callable[[int], Room], atoms: int) -> Room:
    """What it holds is good until the thread's next call with the same `make`."""
    if atoms > _SMALL:
        return make(atoms)
    rooms = vars(_rooms).setdefault("by_maker", {})
    if make not in rooms:
        rooms[make] = make(_SMALL)
    return rooms[make]
