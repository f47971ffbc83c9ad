"""Extended XYZ."""

import re

from pdd_cli.reading.text import NUMBER

_EXTENDED = re.compile(rb"\s*+\d++[ \t]*+\n[^\n]*?(?:lattice|properties)\s*+=", re.IGNORECASE)
_PLAIN = re.compile(rb"\s*+\d++[ \t]*+\n[^\n]*+\n[ \t]*+\w++(?:%s){3}" % NUMBER)


def recognises(text: bytes) -> bool:
    return bool(_EXTENDED.match(text) or _PLAIN.match(text))
