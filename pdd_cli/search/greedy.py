"""The greedy choice of representatives on a graph of candidates, verifying only the links that bear on it.

A member joins its first leader that matches and is itself kept. So once a member has joined, its other links never
need verifying, and neither do those that it leads. That is why n copies cost n distances.
"""

from typing import NamedTuple

from pdd_cli.runtime.arrays import Bool_1D, Int32_1D, Int64_1D, UInt8_1D
from pdd_cli.runtime.kernels.jit import kernel

UNVERIFIED, NO_MATCH, MATCH, UNDECIDED = range(4)


class Links(NamedTuple):
    """By the priority of the member and then of the leader. A leader comes before its members."""

    leaders: Int32_1D
    members: Int32_1D
    states: UInt8_1D


@kernel
def settle(links: Links, representative: Int32_1D, is_open: Bool_1D, most_asked: int, asked: Int64_1D) -> int:
    """Let each member join whose choice is certain by now. Returns how many links were written to `asked`.

    A member stays open while a link before its first match is unverified, or comes from a leader that is open.
    The first open member waits only for unverified links, so when none is asked for, all is settled.
    """
    count = end = 0
    while end < len(links.members):
        first, member = end, links.members[end]
        while end < len(links.members) and links.members[end] == member:
            end += 1
        waits, own_count = False, 0
        for link in range(first, end if representative[member] == member else first):
            leader, state = links.leaders[link], links.states[link]
            if state == NO_MATCH or state == UNDECIDED or representative[leader] != leader:
                continue
            if state == MATCH and not is_open[leader]:
                if not waits:
                    representative[member] = leader
                break
            waits = True
            if state == UNVERIFIED:
                asked[count] = link
                count += 1
                own_count += 1
                if own_count == most_asked:
                    break
        is_open[member] = waits
    return count
