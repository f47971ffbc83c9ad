"""VASP's POSCAR and CONTCAR."""

import re

from pdd_cli.reading.text import NUMBER

_START = re.compile(rb"(?:[ \t]*+\n)*?[^\n]*+\n%s[^\n]*+\n(?:(?:%s){3}[^\n]*+\n){3}" % (NUMBER, NUMBER))


def recognises(text: bytes) -> bool:
    return bool(_START.match(text))
