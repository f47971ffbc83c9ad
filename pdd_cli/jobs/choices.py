"""What the command and the jobs must know of the matches before any of them is loaded."""

from pdd_cli.search.matches.match_table import OVERLAY_MATCHES

NOVELTY_MATCHES = ("structure", "material")


def modules_of(match: str) -> list[str]:
    """Those with kernels that a match adds to a job."""
    return [f"search.matches.{OVERLAY_MATCHES[match]}"] if match in OVERLAY_MATCHES else []
