"""Relations short of being one structure: distortions, orderings and solid solutions."""
