"""From what a block states to the points of a periodic set."""
