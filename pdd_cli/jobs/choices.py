"""The values that a request may have, where the command must list them before any job is loaded."""

NOVELTY_MATCHES = ("structure", "material")
