"""The `.res` files of AIRSS and SHELX."""

import re

from pdd_cli.reading.text import NUMBER

_CELL = re.compile(rb"^[ \t]*+CELL(?:%s){6}" % NUMBER, re.IGNORECASE | re.MULTILINE)


def recognises(text: bytes) -> bool:
    return bool(_CELL.search(text))
