"""Columns and sorting on scratch files, for all that grows with a collection and need not be in memory."""
