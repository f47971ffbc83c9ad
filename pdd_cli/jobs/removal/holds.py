"""Why a duplicate stays. A hold is one of these codes, or a flag of `doubts`. Summaries show these codes."""

from pdd_cli.jobs.removal.doubts import WAIVABLE, Doubt, doubt_of, why

NO_HOLD = ""
CONTAINER = "container"
INCOMPLETE = "incomplete"
CHANGED = "changed"
REPRESENTATIVE_CHANGED = "representative-changed"
REFERENCE_MISSING = "reference-missing"
NEEDED = "needed"

_EXPLANATIONS = {
    CONTAINER: "an archive, a table or a pipe",
    INCOMPLETE: "holds something that was skipped, damaged or not compared, such as a second structure",
    CHANGED: "has changed or gone since it was read",
    REPRESENTATIVE_CHANGED: "its representative's file has changed or gone",
    REFERENCE_MISSING: "its reference file has changed or gone; if that is elsewhere, give --trust-reference",
    NEEDED: "is also a file of the reference, or one to keep under another name",
}


def hold_for(flag: str) -> str:
    return INCOMPLETE if flag and doubt_of(flag) in (Doubt.UNREAD, Doubt.OUTSIDE) else flag


def explain(hold: str) -> str:
    if hold in _EXPLANATIONS:
        return _EXPLANATIONS[hold]
    waiver = f"; --despite {hold} waives this" if hold in WAIVABLE else ""
    return f"it or its representative {why(hold)}{waiver}"
