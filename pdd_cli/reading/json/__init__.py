"""JSON and JSON Lines."""

import re

_START = re.compile(rb'\s*+(?:\[\s*+)*+(?:\{\s*+["}]|(?<=\[)[\]"])|\s*+\[\s*+\[\s*+(?:[-\d]|null|true|false)')


def recognises(text: bytes) -> bool:
    return bool(_START.match(text))
