"""The Parquet store: its format, reading, crash-safe updating, and its index."""
