"""Fuzzing the parsers that this project wrote: `python -m fuzz.guided FORMAT` and `python -m fuzz.growth`."""
