"""From documents to entries with invariants, on all cores or on a cluster."""
