"""One module for each thing that a user does, from a typed request to a typed result."""
