"""From point sets to PDDs, their summaries, and distances between them."""
