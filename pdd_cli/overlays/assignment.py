"""One-to-one assignment on a sparse bipartite graph, by shortest augmenting paths."""

import math
from typing import NamedTuple

import numpy as np

from pdd_cli.runtime.arrays import Float64_1D, Int64_1D
from pdd_cli.runtime.kernels.jit import helper

_FREE = -1


class Assignment(NamedTuple):
    """The result, and room for finding it."""

    chosen: Int64_1D  # for each row, its edge
    owners: Int64_1D  # for each column, its row
    prices: Float64_1D  # for each column, the dual variable
    lengths: Float64_1D  # for each column, the shortest path to it so far
    last_edges: Int64_1D  # the edge that ends that path
    last_rows: Int64_1D  # and that edge's row
    reached: Int64_1D  # the columns with a path; those whose path is final come first


def make_assignment(room: int) -> Assignment:
    chosen, owners, last_edges, last_rows, reached = np.empty((5, room), np.int64)
    return Assignment(chosen, owners, np.empty(room), np.empty(room), last_edges, last_rows, reached)


@helper
def assign(
    starts: Int64_1D,
    columns: Int64_1D,
    costs: Float64_1D,
    size: int,
    bottleneck: bool,
    room: Assignment,
    work: Int64_1D,
) -> bool:
    """Choose one edge for each row, all to different columns. Returns whether that can be done with the work left.

    Row i has the edges from starts[i] to starts[i + 1], and an infinite cost means no edge. The total cost is least,
    or with `bottleneck` the largest cost. Rows are added one by one along the cheapest path to a free column,
    which keeps the assignment optimal. A row whose cheapest column is free costs only a look at its own edges.
    """
    chosen, owners, prices, lengths, last_edges, last_rows, reached = room
    for column in range(size):
        owners[column] = _FREE
        prices[column] = 0.0
        lengths[column] = math.inf
    for new_row in range(size):
        row, so_far, final, count = new_row, 0.0, 0, 0
        while True:
            for edge in range(starts[row], starts[row + 1]):
                column = columns[edge]
                length = max(so_far, costs[edge]) if bottleneck else so_far + costs[edge] - prices[column]
                if length < lengths[column] - 1e-12:
                    if lengths[column] == math.inf:
                        reached[count] = column
                        count += 1
                    lengths[column] = length
                    last_edges[column] = edge
                    last_rows[column] = row
            work[0] -= starts[row + 1] - starts[row] + count - final
            if final == count or work[0] < 0:
                return False
            for at in range(final + 1, count):
                if lengths[reached[at]] < lengths[reached[final]]:
                    reached[at], reached[final] = reached[final], reached[at]
            column = reached[final]
            final += 1
            row = owners[column]
            if row == _FREE:
                break
            so_far = lengths[column] if bottleneck else lengths[column] - costs[chosen[row]] + prices[column]
        shortest = lengths[column]
        for at in range(count):
            prices[reached[at]] += min(lengths[reached[at]] - shortest, 0.0)
            lengths[reached[at]] = math.inf
        while row != new_row:
            row = last_rows[column]
            vacated = columns[chosen[row]] if row != new_row else _FREE
            chosen[row] = last_edges[column]
            owners[column] = row
            column = vacated
    return True
