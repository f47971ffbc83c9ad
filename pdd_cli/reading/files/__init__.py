"""Folders, lists, archives and compression: where the bytes come from."""
