"""The matches that rest on an overlay. Each is one module, and one row in `match_table`."""
