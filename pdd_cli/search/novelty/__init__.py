"""One verdict for each structure: whether a reference has it, a relative of it, or neither."""
