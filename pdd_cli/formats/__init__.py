"""Formats other than CIF: each is cut into records, and batches of records are parsed into statements."""
