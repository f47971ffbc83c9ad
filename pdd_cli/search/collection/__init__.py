"""The structures of a search as tables, whether they come from stores or straight from files."""
