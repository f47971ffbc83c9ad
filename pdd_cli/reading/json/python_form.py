"""Python's way of printing a dictionary, as pandas leaves it in a CSV, turned into JSON. Nothing is evaluated."""

import ast
import json
import re
import warnings

_START = re.compile(rb"(?:\[\s*+)*+(?:(?:\{\s*+)?'|True|False|None|np\.)")
_STRING = re.compile(rb"""('(?:[^'\\]++|\\.)*+(?:'|\\?\Z)|"(?:[^"\\]++|\\.)*+(?:"|\\?\Z))""", re.DOTALL)
_NUMPY_SCALAR = re.compile(rb"np\.\w{1,12}\(([^(),]*+)\)")
_NUMBER_AS_KEY = re.compile(rb"(?<=[{,])\s*+(-?\d++):")
_WORDS = {
    b"np.True_": b"True",
    b"np.False_": b"False",
    b"True": b"true",
    b"False": b"false",
    b"None": b"null",
    b"nan": b"NaN",
    b"inf": b"Infinity",
    b",)": b")",
    b"(": b"[",
    b")": b"]",
}


def is_python_form(text: bytes) -> bool:
    return bool(_START.match(text))


def _json_string(written: bytes) -> bytes:
    """One that is not valid stays as it is, for the parser of JSON to refuse."""
    if b"\\" not in written and b'"' not in written:
        return written.replace(b"'", b'"')
    try:
        with warnings.catch_warnings(action="ignore"):
            return json.dumps(ast.literal_eval(written.decode(errors="replace"))).encode()
    except (ValueError, SyntaxError):
        return written


def as_json(text: bytes) -> bytes:
    parts = _STRING.split(text.replace(b"\0", b" "))
    between = _NUMBER_AS_KEY.sub(rb'"\1":', _NUMPY_SCALAR.sub(rb"\1", b"\0".join(parts[::2])))
    for word, in_json in _WORDS.items():
        between = between.replace(word, in_json)
    parts[::2], parts[1::2] = between.split(b"\0"), map(_json_string, parts[1::2])
    return b"".join(parts)
